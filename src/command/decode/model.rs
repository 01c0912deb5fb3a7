//! The options that choose what is fitted, and how it is scored.

use crate::{Decoder, Error, Lda, Logistic, Metric, Model, Result, Ridge, Scale, Svm, Transform};
use clap::ValueEnum;

#[derive(clap::Args)]
#[command(next_help_heading = "Model (a comma list of values is tuned within each training fold)")]
pub struct ModelOptions {
    /// The classifier, or ridge for a continuous target too
    #[arg(long, value_enum, default_value = "lda")]
    model: Name,
    /// LDA's shrinkage, from 0 to 1 [default: auto, by Ledoit-Wolf]
    #[arg(long, value_name = "auto|X", allow_hyphen_values = true, value_delimiter = ',')]
    shrinkage: Vec<String>,
    /// Inverse penalty of logistic regression and SVMs [default: 1]
    #[arg(
        short = 'C',
        long = "cost",
        value_name = "X",
        allow_hyphen_values = true,
        value_delimiter = ','
    )]
    cost: Vec<f64>,
    /// Width of the RBF kernel [default: scale]
    #[arg(long, value_name = "scale|X", allow_hyphen_values = true, value_delimiter = ',')]
    gamma: Vec<String>,
    /// Penalty of ridge [default: 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true, value_delimiter = ',')]
    alpha: Vec<f64>,
    /// Give every class the same weight, whatever its size
    #[arg(long)]
    balanced: bool,
    /// zscore, minmax, robust, channel, type or none; fitted on each training fold [default: zscore
    /// for a classifier]
    #[arg(long, value_name = "NAME")]
    pub scale: Option<Scale>,
    /// pca, ica, anova, csp, spoc, xdawn, ems, psd, band or tangent; may repeat
    #[arg(long, value_name = "NAME[:N]")]
    transform: Vec<Transform>,
    /// auc, accuracy, balanced-accuracy, r2, correlation or mae [default: auc, or r2]
    #[arg(long, value_name = "NAME")]
    metric: Option<Metric>,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
enum Name {
    Lda,
    Logistic,
    Svm,
    RbfSvm,
    Ridge,
}

/// The numbers of an option, which are none if it is the `word` for its default.
fn numbers(option: &str, word: &str, values: &[String]) -> Result<Vec<f64>> {
    let parse = |text: &String| {
        text.trim().parse().map_err(|_| {
            Error::Input(format!("{option} takes `{word}` alone, or numbers, not {text:?}"))
        })
    };
    if values == [word] { Ok(Vec::new()) } else { values.iter().map(parse).collect() }
}

fn tuned<M>(model: M, values: Vec<f64>, tune: impl FnOnce(M, Vec<f64>) -> M) -> M {
    if values.is_empty() { model } else { tune(model, values) }
}

impl ModelOptions {
    pub fn needs_continuous_target(&self) -> bool {
        self.metric.is_some_and(Metric::is_for_regression)
    }

    /// Whether anything but the scaler differs from its default.
    pub fn is_given(&self) -> bool {
        let has_setting = !self.shrinkage.is_empty() || self.balanced;
        self.model != Name::Lda || has_setting || self.metric.is_some()
    }

    pub fn decoder(&self) -> Result<Decoder> {
        let decoder = Decoder::new(self.model()?).scale(self.scale.unwrap_or_default());
        let decoder = self.metric.into_iter().fold(decoder, Decoder::metric);
        Ok(self.transform.iter().cloned().fold(decoder, Decoder::transform))
    }

    fn model(&self) -> Result<Model> {
        let shrinkage = numbers("--shrinkage", "auto", &self.shrinkage)?;
        let gamma = numbers("--gamma", "scale", &self.gamma)?;
        let (cost, alpha) = (self.cost.clone(), self.alpha.clone());
        let owners: [(&str, &[f64], &[Name]); 4] = [
            ("--shrinkage", &shrinkage, &[Name::Lda]),
            ("-C", &cost, &[Name::Logistic, Name::Svm, Name::RbfSvm]),
            ("--gamma", &gamma, &[Name::RbfSvm]),
            ("--alpha", &alpha, &[Name::Ridge]),
        ];
        for (option, values, models) in owners {
            if !values.is_empty() && !models.contains(&self.model) {
                let names: Vec<_> = models
                    .iter()
                    .filter_map(Name::to_possible_value)
                    .map(|v| v.get_name().to_owned())
                    .collect();
                return Err(Error::Input(format!(
                    "{option} has no effect on this model: it belongs to --model {}",
                    names.join(" or ")
                )));
            }
        }
        let svm = |svm: Svm| tuned(svm.balanced(self.balanced), cost.clone(), Svm::tune_c);
        Ok(match self.model {
            Name::Lda => {
                tuned(Lda::default().balanced(self.balanced), shrinkage, Lda::tune_shrinkage).into()
            }
            Name::Logistic => {
                tuned(Logistic::default().balanced(self.balanced), cost, Logistic::tune_c).into()
            }
            Name::Svm => svm(Svm::linear()).into(),
            Name::RbfSvm => tuned(svm(Svm::rbf()), gamma, Svm::tune_gamma).into(),
            Name::Ridge => {
                tuned(Ridge::default().balanced(self.balanced), alpha, Ridge::tune_alpha).into()
            }
        })
    }
}
