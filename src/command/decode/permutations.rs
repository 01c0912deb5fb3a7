//! The options of a permutation test, which `decode` and `rsa` share.

use crate::Decoder;

#[derive(clap::Args)]
#[command(next_help_heading = "Statistics")]
pub struct PermutationOptions {
    /// Permutations of the labels (in rsa, of the conditions), for p-values
    #[arg(long, value_name = "N", default_value_t = 0)]
    permutations: usize,
    /// Seed of the folds and permutations
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Score past which cells join a cluster [default: from pilot permutations]
    #[arg(long, value_name = "SCORE", allow_hyphen_values = true, requires = "permutations")]
    cluster_threshold: Option<f64>,
    /// Also correct by threshold-free cluster enhancement
    #[arg(long, requires = "permutations")]
    tfce: bool,
    /// Also write every permutation and its scores
    #[arg(long, requires = "permutations")]
    save_null: bool,
}

impl PermutationOptions {
    pub fn apply(&self, decoder: Decoder) -> Decoder {
        let decoder = self.cluster_threshold.into_iter().fold(decoder, Decoder::cluster_threshold);
        let decoder = decoder.permutations(self.permutations).seed(self.seed);
        decoder.tfce(self.tfce).keep_null(self.save_null)
    }
}
