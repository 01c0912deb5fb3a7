//! The warnings that describe a part of a run, which merging its shards must put right.

use super::{NullName, Record, ResultKind};
use crate::Claim;
use crate::spec::Shard;

/// Results store these words, and a merge finds them again by them, so they must not change.
#[derive(Clone, Copy)]
enum PartWarning {
    Shard(Shard),
    ShardOfTimes(Shard),
    Unconverged(u64),
    OlderRule,
}

impl PartWarning {
    fn text(self) -> String {
        match self {
            Self::Shard(Shard { number, count }) => format!(
                "This is shard {number} of {count}, with its own permutations only. Merge all shards for the result."
            ),
            Self::ShardOfTimes(Shard { number, count }) => format!(
                "This is shard {number} of {count}, with its own times only. Merge all shards for the result."
            ),
            Self::OlderRule => "A checkpoint or a shard began under the older rule of a single null, and the \
                result keeps that rule. Under it a score can be significant for an effect at the testing time \
                alone, or be missed with few channels. Run it afresh for the present test."
                .to_owned(),
            Self::Unconverged(count) => format!(
                "{count} fits did not converge, so their scores are approximate. A smaller C helps, as does scaling the features."
            ),
        }
    }
}

impl Record {
    /// Sets the count, and its warning in place of any earlier one.
    pub fn set_unconverged(&mut self, count: u64) {
        let earlier = self.details.unconverged_fits.replace(count);
        let now = (count > 0).then_some(PartWarning::Unconverged(count));
        self.replace_warning(earlier.map(PartWarning::Unconverged), now);
    }

    /// Makes it a shard's record, with a warning, or that of a whole.
    pub fn set_shard(&mut self, label: Option<super::ShardLabel>) {
        let kind = if self.kind == ResultKind::Rsa {
            PartWarning::ShardOfTimes
        } else {
            PartWarning::Shard
        };
        let warning = |label: &super::ShardLabel| kind(label.shard);
        self.replace_warning(self.details.shard.as_ref().map(warning), label.as_ref().map(warning));
        self.details.shard = label;
    }

    /// Notes the claim that was tested. None stands for the older rule, with a warning.
    pub fn set_claim(&mut self, claim: Option<Claim>, nulls: Vec<NullName>) {
        self.details.claim = claim.or(self.settings.analysis.claim_of_one_null());
        self.details.nulls = nulls;
        self.replace_warning(
            Some(PartWarning::OlderRule),
            claim.is_none().then_some(PartWarning::OlderRule),
        );
    }

    pub fn keeps_older_rule(&self) -> bool {
        self.warnings.contains(&PartWarning::OlderRule.text())
    }

    fn replace_warning(&mut self, old: Option<PartWarning>, new: Option<PartWarning>) {
        let old = old.map(PartWarning::text);
        self.warnings.retain(|warning| Some(warning) != old.as_ref());
        self.warnings.extend(new.map(PartWarning::text));
    }
}
