use std::collections::BTreeSet;

/// What is to be decoded: a class or a number for each trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Labels {
    pub(crate) targets: Targets,
    /// Empty for a continuous target.
    pub(crate) class_names: Vec<String>,
}

/// Labels without their names, as models see them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Targets {
    Classes { ids: Vec<u32>, n_classes: usize },
    Continuous(Vec<f64>),
}

impl Targets {
    pub fn len(&self) -> usize {
        match self {
            Self::Classes { ids, .. } => ids.len(),
            Self::Continuous(values) => values.len(),
        }
    }

    /// Zero for a continuous target.
    pub fn n_classes(&self) -> usize {
        match self {
            Self::Classes { n_classes, .. } => *n_classes,
            Self::Continuous(_) => 0,
        }
    }

    /// Empty for a continuous target.
    pub fn class_ids(&self) -> &[u32] {
        match self {
            Self::Classes { ids, .. } => ids,
            Self::Continuous(_) => &[],
        }
    }

    /// A trial's class number or value.
    pub fn value(&self, trial: usize) -> f64 {
        match self {
            Self::Classes { ids, .. } => f64::from(ids[trial]),
            Self::Continuous(values) => values[trial],
        }
    }

    pub fn class_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.n_classes()];
        self.class_ids().iter().for_each(|&id| counts[id as usize] += 1);
        counts
    }

    /// Both must be of one kind, with the same classes.
    pub(super) fn followed_by(mut self, other: Self) -> Self {
        match &mut self {
            Self::Classes { ids, .. } => ids.extend(other.class_ids()),
            Self::Continuous(values) => values.extend((0..other.len()).map(|at| other.value(at))),
        }
        self
    }

    pub fn select(&self, trials: &[usize]) -> Self {
        match self {
            Self::Classes { ids, n_classes } => Self::Classes {
                ids: trials.iter().map(|&trial| ids[trial]).collect(),
                n_classes: *n_classes,
            },
            Self::Continuous(values) => {
                Self::Continuous(trials.iter().map(|&trial| values[trial]).collect())
            }
        }
    }
}

impl Labels {
    /// One class per trial. Classes are sorted, as numbers if they all are numbers.
    pub fn classes<T: ToString>(labels: impl IntoIterator<Item = T>) -> Self {
        let labels: Vec<String> = labels.into_iter().map(|label| label.to_string()).collect();
        let mut names: Vec<&String> = labels.iter().collect::<BTreeSet<_>>().into_iter().collect();
        let number = |name: &str| name.parse::<f64>().unwrap_or(f64::NAN);
        if names.iter().all(|name| !number(name).is_nan()) {
            names.sort_by(|a, b| number(a).total_cmp(&number(b)));
        }
        let id_of: std::collections::HashMap<_, _> = names.iter().copied().zip(0..).collect();
        let ids = labels.iter().map(|label| id_of[label]).collect();
        Self {
            targets: Targets::Classes { ids, n_classes: names.len() },
            class_names: names.into_iter().cloned().collect(),
        }
    }

    /// One number per trial, for regression.
    pub fn continuous(values: impl IntoIterator<Item = f64>) -> Self {
        Self { targets: Targets::Continuous(values.into_iter().collect()), class_names: Vec::new() }
    }

    pub(crate) fn select(&self, trials: &[usize]) -> Self {
        Self { targets: self.targets.select(trials), class_names: self.class_names.clone() }
    }

    /// The classes in order; empty for a continuous target.
    pub fn class_names(&self) -> &[String] {
        &self.class_names
    }

    /// Each trial's place in [`class_names`](Self::class_names); empty for a continuous target.
    pub fn class_ids(&self) -> &[u32] {
        self.targets.class_ids()
    }
}
