//! A stack of RDMs over the same conditions.

use ndarray::{Array2, ArrayD, ArrayView, ArrayView2, ArrayViewD, Axis, Dimension};
use rayon::prelude::*;

use super::profile::Profile;
use super::{Normalization, pairs};
use crate::data::{cell, names, zeros};
use crate::error::{refuse, require};
use crate::store::{Record, ResultKind};
use crate::{Error, Result, ScoreAxis};

/// The halves of a matrix may differ by this share of its largest entry, as saved numbers do.
const ASYMMETRY: f64 = 1e-5;
/// Beyond this, sums of squares overflow.
const LARGEST: f64 = 1e100;

/// One representational dissimilarity matrix, or one for each time, searchlight or other slice.
///
/// Below, *S* is the shape that [`axes`](Self::axes) describes, which is empty for a single RDM.
/// A missing pair is NaN.
#[derive(Clone, Debug)]
pub struct Rdms {
    pub(super) name: String,
    /// Cells × pairs, in standard layout.
    pub(super) values: Array2<f64>,
    /// Without names, the conditions are numbered from 1 and matched by position.
    pub(super) has_names: bool,
    /// The axes, the conditions as its classes, and how the RDMs came about.
    pub(super) record: Record,
}

impl Rdms {
    /// Takes *S* × conditions × conditions. Each matrix is symmetric, or has one triangle empty
    /// (all NaN or all 0). The diagonal is not used.
    pub fn new<D: Dimension>(matrices: ArrayView<f64, D>, axes: Vec<ScoreAxis>) -> Result<Self> {
        let (outer, n) = match matrices.shape() {
            [outer @ .., n, m] if n == m && *n >= 2 => (outer, *n),
            shape => refuse!("an RDM is square, with 2 conditions or more, not of shape {shape:?}"),
        };
        let n_cells = outer.iter().product();
        let stack = matrices.to_shape((n_cells, n, n)).expect("the size is the same");
        let mut values = zeros((n_cells, pairs::count(n)))?;
        for (matrix, mut out) in stack.outer_iter().zip(values.outer_iter_mut()) {
            let upper = if is_lower_triangle(matrix)? { matrix.t() } else { matrix.view() };
            out.iter_mut().zip(pairs::all(n)).for_each(|(out, pair)| *out = upper[pair]);
        }
        let mut rdms = Self::assemble(values, outer, axes)?;
        let peaks_on_diagonal = |matrix: ArrayView2<f64>| {
            let least = matrix.diag().fold(f64::INFINITY, |least, value| value.min(least));
            least.is_finite() && least > 0.0 && matrix.iter().all(|&value| value <= least + 1e-9)
        };
        if stack.outer_iter().all(peaks_on_diagonal) {
            rdms.record.warnings.push(
                "Its largest values lie on the diagonal, as similarities do, but it was taken as \
                 dissimilarities."
                    .to_owned(),
            );
        }
        Ok(rdms)
    }

    /// Takes *S* × pairs, in the order of SciPy's and MATLAB's `pdist`.
    pub fn from_condensed<D: Dimension>(
        values: ArrayView<f64, D>,
        axes: Vec<ScoreAxis>,
    ) -> Result<Self> {
        let (&n_pairs, outer) = values.shape().split_last().unwrap_or((&1, &[]));
        let flat = values.to_shape((outer.iter().product(), n_pairs));
        let flat = flat.expect("the size is the same").as_standard_layout().into_owned();
        Self::assemble(flat, outer, axes)
    }

    fn assemble(values: Array2<f64>, shape: &[usize], axes: Vec<ScoreAxis>) -> Result<Self> {
        let Some(n) = pairs::conditions_of(values.ncols()) else {
            refuse!(
                "{} values are not the pairs of any number of conditions: a condensed RDM has \
                 n(n − 1)/2, without the diagonal",
                values.ncols()
            );
        };
        let record = Record { axes, ..Record::new(ResultKind::Rsa) };
        let lengths = record.shape();
        require!(
            lengths == shape,
            "the RDMs are stacked as {shape:?}, but the axes have lengths {lengths:?}"
        );
        if let Some(fault) = record.axes.iter().find_map(ScoreAxis::fault) {
            return Err(Error::Input(fault));
        }
        if let Some(value) = values.iter().find(|value| value.abs() > LARGEST) {
            refuse!("an RDM holds {value:e}: write NaN for a pair that has no dissimilarity");
        }
        let classes = (1..=n).map(|number| number.to_string()).collect();
        let record = Record { classes, ..record };
        Ok(Self { name: "RDM".to_owned(), values, has_names: false, record })
    }

    /// The name that stands for it in messages, and as a model in the scores.
    pub fn named(self, name: impl AsRef<str>) -> Self {
        Self { name: names::tidy(name.as_ref()), ..self }
    }

    /// Names the conditions, in the order of the rows. They are then matched by name.
    pub fn with_conditions<T: ToString>(
        mut self,
        conditions: impl IntoIterator<Item = T>,
    ) -> Result<Self> {
        let given: Vec<String> =
            conditions.into_iter().map(|name| names::tidy(&name.to_string())).collect();
        let n = self.conditions().len();
        require!(given.len() == n, "{n} conditions but {} names", given.len());
        if let Some((a, _)) = pairs::all(n).find(|&(a, b)| cell::same(&given[a], &given[b])) {
            refuse!("two conditions are named {:?}: give each its own name", given[a]);
        }
        (self.record.classes, self.has_names) = (given, true);
        Ok(self)
    }

    /// Normalizes each RDM on its own. One whose pairs are all alike is not stretched.
    pub fn normalized(mut self, normalization: Normalization) -> Self {
        self.values.outer_iter_mut().into_par_iter().for_each(|mut rdm| {
            if normalization == Normalization::Rank {
                let ranks = Profile::new(rdm.view(), true).ranks(|_| true);
                rdm.assign(&ndarray::aview1(&ranks));
            }
            let least = rdm.fold(f64::INFINITY, |least, value| value.min(least));
            let most = rdm.fold(least, |most, value| value.max(most));
            let spread_around = |centre: f64| {
                (centre, pairs::mean_present(rdm.iter().map(|x| (x - centre).powi(2))).sqrt())
            };
            let (offset, spread) = match normalization {
                Normalization::Rank => {
                    (0.0, rdm.iter().filter(|rank| !rank.is_nan()).count() as f64 - 1.0)
                }
                Normalization::Rms => spread_around(0.0),
                Normalization::Zscore if most > least => {
                    spread_around(pairs::mean_present(rdm.iter().copied()))
                }
                _ => (least, most - least),
            };
            rdm.mapv_inplace(|value| (value - offset) / if spread > 0.0 { spread } else { 1.0 });
        });
        self.record.settings.analysis.normalize = Some(normalization);
        self.record.chance = None;
        self
    }

    /// See [`named`](Self::named).
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The conditions in order: their names, or else numbers from 1.
    pub fn conditions(&self) -> &[String] {
        &self.record.classes
    }

    /// What the RDMs run over.
    pub fn axes(&self) -> &[ScoreAxis] {
        &self.record.axes
    }

    /// *S* × pairs, in the order of SciPy's and MATLAB's `pdist`.
    pub fn condensed(&self) -> ArrayViewD<'_, f64> {
        let shape = [self.record.shape(), vec![self.values.ncols()]].concat();
        self.values.view().into_shape_with_order(shape).expect("the cells fill the axes")
    }

    /// *S* × conditions × conditions, with 0 on the diagonal. Fails if that does not fit in memory.
    pub fn to_square(&self) -> Result<ArrayD<f64>> {
        let n = self.conditions().len();
        let mut stack = zeros((self.values.nrows(), n, n))?;
        let cells = stack.axis_iter_mut(Axis(0)).into_par_iter().zip(self.values.outer_iter());
        cells.for_each(|(mut matrix, rdm)| {
            for ((a, b), &value) in pairs::all(n).zip(rdm) {
                (matrix[[a, b]], matrix[[b, a]]) = (value, value);
            }
        });
        let shape = [self.record.shape(), vec![n, n]].concat();
        Ok(stack.into_shape_with_order(shape).expect("the cells fill the axes"))
    }
}

/// Whether only the lower triangle holds the values. Refuses halves that disagree.
fn is_lower_triangle(matrix: ArrayView2<f64>) -> Result<bool> {
    let all = || pairs::all(matrix.nrows());
    let is_blank = |half: ArrayView2<f64>| all().all(|pair| half[pair].is_nan());
    let is_zero = |half: ArrayView2<f64>| all().all(|pair| half[pair] == 0.0);
    if is_blank(matrix.t()) || is_blank(matrix.view()) {
        return Ok(is_blank(matrix.view()));
    }
    if is_zero(matrix.t()) || is_zero(matrix.view()) {
        return Ok(is_zero(matrix.view()));
    }
    let slack = ASYMMETRY * matrix.fold(0.0, |size, value| value.abs().max(size));
    let differs = |&(a, b): &(usize, usize)| {
        let (upper, lower) = (matrix[[a, b]], matrix[[b, a]]);
        upper.is_nan() != lower.is_nan() || (upper - lower).abs() > slack
    };
    let Some((a, b)) = all().find(differs) else { return Ok(false) };
    refuse!(
        "the RDM is not symmetric: row {}, column {} holds {}, and its mirror image {}. Average \
         the matrix with its transpose, or leave one triangle empty",
        a + 1,
        b + 1,
        matrix[[a, b]],
        matrix[[b, a]]
    )
}
