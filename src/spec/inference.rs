//! One participant's permutation test.

use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{refuse, require};
use crate::options::{Key, OptionValue, choices, options, refuse_value};
use crate::{Error, Result};

const MAX_PERMUTATIONS: usize = 100_000_000;

options! {
    /// The test that decoding and RSA share.
    struct InferenceSpec, "Statistics" {
        /// Permutations of the labels (in rsa, of the conditions), for p-values
        permutations: usize = 0, [value_name = "N"];
        /// Seed of the folds and permutations
        seed: u64 = 0, [value_name = "S"];
        /// Score past which cells join a cluster [default: from pilot permutations]
        cluster_threshold: Option<f64> = None,
            [value_name = "SCORE", allow_hyphen_values = true, requires = "permutations"];
        /// Also correct by threshold-free cluster enhancement
        tfce: bool = false, [requires = "permutations"];
        /// Also keep every permutation and its scores
        keep_null: bool = false, [requires = "permutations"], spelled(flag = "save-null");
    }
}

impl InferenceSpec {
    pub fn check(&self) -> Result<()> {
        require!(
            self.permutations <= MAX_PERMUTATIONS,
            "{} is more than the limit of {MAX_PERMUTATIONS}",
            Self::permutations.set_to(self.permutations)
        );
        require!(
            self.cluster_threshold.is_none_or(f64::is_finite),
            "{} must be a finite score",
            Self::cluster_threshold
        );
        Ok(())
    }
}

options! {
    /// What only a decoding's test has.
    struct LabelTestSpec, "Statistics" {
        /// How labels are permuted
        shuffle: Shuffling = Shuffling::default(), [value_name = "HOW"];
        /// What a significant score of generalization or cross-decoding shows [default: training-time
        /// for generalization; shared-code for cross-decoding, from 8 features on]
        claim: Option<Claim> = None, [];
    }
}

choices! {
    /// How a permutation moves the labels.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Shuffling {
        /// Into a random order, which suits trials that were randomised.
        #[default]
        Random = "random",
        /// By a circular shift within each group, which suits slow targets and labels in blocks.
        Shift = "shift",
    }
}

choices! {
    /// What a significant score shows, where models are tested at another time or on another data set.
    #[non_exhaustive]
    pub enum Claim {
        /// The training time holds information, and its models score better than chance here.
        TrainingTime = "training-time",
        /// Training and testing share a code. This is stricter, and has no power with a few features.
        SharedCode = "shared-code",
        /// The training time or the testing time holds information. Models that were trained on
        /// noise can be significant where the testing time has a strong effect.
        EitherTime = "either-time",
    }
}

options! {
    /// Which of the permutations this run scores.
    struct ShardSpec, "Machine" {
        /// Run only part I (from 1) of N of the permutations; merge joins the parts
        shard: Option<Shard> = None, [value_name = "I/N", requires = "permutations"];
    }
}

/// Part `number`, from 1, of `count`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    pub fn check(self, n_permutations: usize) -> Result<()> {
        let Self { number, count } = self;
        require!(
            (1..=count).contains(&number),
            "there is no shard {number} of {count}: {} takes a part from 1 and the number of parts",
            ShardSpec::shard
        );
        require!(
            count <= n_permutations,
            "shards split the permutations, and {n_permutations} are too few for {count}: use more \
             permutations or fewer shards"
        );
        Ok(())
    }

    /// Its own among all permutations.
    pub fn range(self, n_permutations: usize) -> Range<usize> {
        let end =
            |number: usize| (number as u64 * n_permutations as u64 / self.count as u64) as usize;
        end(self.number - 1)..end(self.number)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(i, n)| (i.trim().parse(), n.trim().parse())) {
            Some((Ok(number), Ok(count))) => Ok(Self { number, count }),
            _ => refuse!("give a part from 1 and the number of parts, such as 2/8"),
        }
    }
}

impl OptionValue for Shard {
    fn python_type() -> String {
        "tuple[int, int]".into()
    }

    fn from_json(key: Key, value: &Value) -> Result<Self> {
        match Vec::<usize>::from_json(key, value).as_deref() {
            Ok(&[number, count]) => Ok(Self { number, count }),
            _ => refuse_value(key, "a part from 1 and the number of parts, such as (2, 8)", value),
        }
    }
}
