use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// What a model's raw outputs mean. The number is that of the classes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    /// One output: the prediction.
    Regression,
    /// One output, positive for the second class.
    Binary,
    /// One output a class: its log probability, up to a constant.
    Softmax(usize),
    /// One output a class.
    OneVsRest(usize),
    /// One output for each of [`class_pairs`], positive for the pair's second class.
    OneVsOne(usize),
}

/// (0, 1), (0, 2), … (1, 2), …
pub(crate) fn class_pairs(n_classes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n_classes).flat_map(move |first| (first + 1..n_classes).map(move |second| (first, second)))
}

/// The first of the largest.
fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let better = |best: (usize, f64), next: (usize, f64)| if next.1 > best.1 { next } else { best };
    values.into_iter().enumerate().reduce(better).map_or(0, |(index, _)| index)
}

impl Link {
    pub fn n_outputs(self) -> usize {
        match self {
            Self::Regression | Self::Binary => 1,
            Self::Softmax(n) | Self::OneVsRest(n) => n,
            Self::OneVsOne(n) => n * (n - 1) / 2,
        }
    }

    /// The class that one trial's outputs stand for. The first class wins a tie.
    pub fn predict(self, outputs: ArrayView1<f64>) -> usize {
        match self {
            Self::Regression | Self::Binary => usize::from(outputs[0] > 0.0),
            Self::Softmax(_) | Self::OneVsRest(_) => argmax(outputs.iter().copied()),
            Self::OneVsOne(_) => argmax(self.decision_values(outputs).round()),
        }
    }

    /// One trial's decision value, or one for each of several classes. One-vs-one gives a class
    /// its votes plus its summed margins squeezed into ±1/3, as scikit-learn does.
    pub fn decision_values(self, outputs: ArrayView1<f64>) -> Array1<f64> {
        let Self::OneVsOne(n_classes) = self else { return outputs.to_owned() };
        let mut votes = Array1::<f64>::zeros(n_classes);
        let mut margins = Array1::<f64>::zeros(n_classes);
        for ((first, second), &output) in class_pairs(n_classes).zip(outputs) {
            votes[if output > 0.0 { second } else { first }] += 1.0;
            margins[second] += output;
            margins[first] -= output;
        }
        votes + margins.mapv(|margin| margin / (3.0 * (margin.abs() + 1.0)))
    }

    /// What ranks trials for each class against the rest. Log odds rank as probabilities do, and
    /// do not round to a tie near 1.
    pub fn evidence(self, outputs: ArrayView1<f64>) -> Array1<f64> {
        let Self::Softmax(n_classes) = self else { return self.decision_values(outputs) };
        let best = |but: usize| {
            (0..n_classes).filter(|&k| k != but).max_by(|&a, &b| outputs[a].total_cmp(&outputs[b]))
        };
        let leader = best(n_classes).unwrap_or(0);
        let (top, second) = (outputs[leader], outputs[best(leader).unwrap_or(0)]);
        // All but the leader, beside the runner-up. Then no term overflows, and no sum cancels.
        let share = |class: usize| (outputs[class] - second).exp();
        let rest: f64 = (0..n_classes).filter(|&class| class != leader).map(share).sum();
        let gap = (second - top).exp();
        Array1::from_shape_fn(n_classes, |class| match class == leader {
            true => top - second - rest.ln(),
            false => outputs[class] - top - ((rest - share(class)) * gap).ln_1p(),
        })
    }

    /// How much one trial's outputs favour `second` over `first`, where `first < second`.
    pub fn contrast(self, outputs: ArrayView1<f64>, first: usize, second: usize) -> f64 {
        match self {
            Self::Regression | Self::Binary => outputs[0],
            Self::Softmax(_) | Self::OneVsRest(_) => outputs[second] - outputs[first],
            Self::OneVsOne(n) => outputs[first * (2 * n - first - 1) / 2 + second - first - 1],
        }
    }
}

/// outputs = φ(x)·weights + intercepts, where φ is x itself or its kernel with `support`.
#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    /// (Features or support vectors) × outputs.
    pub weights: Array2<f64>,
    pub intercepts: Array1<f64>,
    /// The RBF's γ, and the training trials × features.
    pub support: Option<(f64, Array2<f64>)>,
    pub converged: bool,
}

impl Fitted {
    pub fn linear(weights: Array2<f64>, intercepts: Array1<f64>) -> Self {
        Self { weights, intercepts, support: None, converged: true }
    }

    /// Trials × features to trials × outputs.
    pub fn outputs(&self, x: ArrayView2<f64>) -> Array2<f64> {
        let products = match &self.support {
            Some((gamma, support)) => rbf_kernel(x, support.view(), *gamma).dot(&self.weights),
            None => x.dot(&self.weights),
        };
        products + &self.intercepts
    }
}

/// K[i, j] = exp(−γ‖a_i − b_j‖²).
pub(crate) fn rbf_kernel(a: ArrayView2<f64>, b: ArrayView2<f64>, gamma: f64) -> Array2<f64> {
    // Centred, so that the expansion of the square does not cancel under a DC offset.
    let centre = b.sum_axis(Axis(0)) / b.nrows() as f64;
    let (a, b) = (&a - &centre, &b - &centre);
    let (norms_a, norms_b) = (a.pow2().sum_axis(Axis(1)), b.pow2().sum_axis(Axis(1)));
    let mut kernel = a.dot(&b.t());
    for ((i, j), value) in kernel.indexed_iter_mut() {
        *value = (-gamma * (norms_a[i] + norms_b[j] - 2.0 * *value).max(0.0)).exp();
    }
    kernel
}
