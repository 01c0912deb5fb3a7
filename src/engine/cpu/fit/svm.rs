//! Support vector machines on a kernel matrix that all label sets and class pairs share.

use std::sync::OnceLock;

use super::super::kernel::{Lanes, Left, Matrix, dispatch};
use super::pair::Pair;
use super::splitting::Splitting;
use super::{Solution, column_sums, small_pairs};
use crate::Result;
use crate::control::Control;
use crate::model::{Estimator, class_pairs};

/// exp(−γ‖x − z‖²) − 1 against a training set. The coefficients add up to zero, so the constant
/// changes no model, and without it a small γ keeps its digits.
pub(in super::super) struct Rbf {
    gamma: f32,
    z_t: Matrix,
    lengths: Vec<f32>,
    /// Of the training set with itself.
    pub(super) kernel: Matrix,
    pub(super) splitting: OnceLock<Option<Splitting>>,
}

impl Rbf {
    pub(super) fn new(z: &Matrix, gram: &Matrix, gamma: f32) -> Self {
        let mut lengths: Vec<f32> = (0..z.n_rows()).map(|i| gram.row(i)[i]).collect();
        lengths.resize(gram.stride(), 0.0);
        let mut rbf = Self {
            gamma,
            z_t: z.transposed(),
            lengths,
            kernel: Matrix::default(),
            splitting: OnceLock::new(),
        };
        rbf.kernel = rbf.of_products(gram.clone(), &rbf.lengths);
        rbf
    }

    /// Trials × dimensions to trials × training trials.
    pub fn apply(&self, x: &Matrix) -> Matrix {
        self.of_products(Left::of(x).times(&self.z_t), &x.row_norms())
    }

    fn of_products(&self, mut products: Matrix, lengths: &[f32]) -> Matrix {
        dispatch!(simd => for (row, &length) in lengths.iter().enumerate().take(products.n_rows()) {
            for vector in 0..products.n_vectors(simd) {
                let (zero, others) = (Lanes::splat(simd, 0.0), Lanes::read(simd, &self.lengths, vector));
                let distance = (others + length - products.get(simd, row, vector) * 2.0).max(zero);
                let x = distance * -self.gamma;
                let series = x * (x * (x * (x * (x / 120.0 + 1.0 / 24.0) + 1.0 / 6.0) + 0.5) + 1.0);
                products.set(row, vector, x.if_above(zero - 0.1, series, x.exp() - 1.0));
            }
        });
        products
    }
}

/// Whether problems are first brought near their solutions, and with whose help.
#[derive(Clone, Copy)]
pub(super) enum HeadStart<'a> {
    None,
    /// Two classes: every label set has the same trials.
    Shared(&'a Splitting),
    EachPair,
}

/// For each pair of classes: (weights on `z`, or else dual coefficients, then the intercept) ×
/// columns.
pub(super) fn fit(
    kernel: &Matrix,
    z: Option<&Matrix>,
    labels: &Matrix,
    n_classes: usize,
    (estimator, c): (Estimator, f64),
    head_start: HeadStart,
    control: &Control,
) -> Result<Solution> {
    let n = labels.n_rows();
    let depth = z.map_or(n, Matrix::n_columns);
    let mut solution = Solution::zeros(class_pairs(n_classes).count(), depth, labels.n_columns());
    let (mut pair, mut part) = (Pair::default(), Matrix::default());
    let (mut trials, mut sums) = (Vec::new(), vec![0.0; depth]);
    let mut shared = Vec::new();
    if let HeadStart::Shared(splitting) = head_start {
        let costs = Vec::from_iter(
            column_sums(labels)
                .row(0)
                .iter()
                .map(|&count| estimator.class_weights(&[n - count as usize, count as usize])),
        );
        let limit = |trial: usize, column: usize| match labels.row(trial)[column] {
            0.0 => (-c * costs[column][0]) as f32,
            _ => (c * costs[column][1]) as f32,
        };
        shared = splitting.approach(
            &Matrix::from_fn(n, labels.n_columns(), limit),
            c as f32,
            control,
        )?;
    }
    for column in 0..labels.n_columns() {
        let class = |trial: usize| labels.row(trial)[column] as usize;
        let mut members = vec![Vec::new(); n_classes];
        (0..n).for_each(|trial| members[class(trial)].push(trial));
        if members.iter().any(Vec::is_empty) {
            continue;
        }
        let weights = estimator.class_weights(&members.iter().map(Vec::len).collect::<Vec<_>>());
        let costs: Vec<f64> = weights.iter().map(|weight| c * weight).collect();
        let solved =
            if n_classes > 2 { small_pairs::solve(kernel, &members, &costs) } else { None };
        let mut converged = true;
        let pairs = class_pairs(n_classes).zip(&mut solution.weights);
        for (number, ((first, second), plane)) in pairs.enumerate() {
            trials.clear();
            match n_classes {
                2 => trials.extend(0..n),
                _ => trials.extend(members[first].iter().chain(&members[second])),
            }
            if let Some(solved) = &solved {
                pair.coefficients.clear();
                pair.coefficients
                    .extend((0..trials.len()).map(|i| f64::from(solved.row(i)[number])));
                pair.intercept = solved.row(solved.n_rows() - 1)[number];
            } else {
                let kernel =
                    if n_classes == 2 { kernel } else { part_of(kernel, &trials, &mut part) };
                let limit = |&trial: &usize| {
                    if class(trial) == second { costs[second] } else { -costs[first] }
                };
                let of_pair = z
                    .filter(|_| matches!(head_start, HeadStart::EachPair))
                    .filter(|z| 2 * z.n_columns() < trials.len());
                let own = of_pair
                    .and_then(|z| Splitting::new(kernel, Some(&z.select_rows(&trials)), true))
                    .map(|splitting| {
                        splitting.approach(
                            &Matrix::from_fn(trials.len(), 1, |i, _| limit(&trials[i]) as f32),
                            c as f32,
                            control,
                        )
                    })
                    .transpose()?;
                let near = own.as_ref().map_or(shared.get(column), |own| own.first());
                converged &=
                    pair.solve(kernel, trials.iter().map(limit), near.map(Vec::as_slice), control)?;
            }
            sums.fill(0.0);
            for (&trial, &a) in trials.iter().zip(&pair.coefficients).filter(|(_, a)| **a != 0.0) {
                match z {
                    Some(z) => sums
                        .iter_mut()
                        .zip(z.row(trial))
                        .for_each(|(sum, &x)| *sum += a * f64::from(x)),
                    None => sums[trial] = a,
                }
            }
            let stride = plane.stride();
            let cells = plane.values_mut()[column..].iter_mut().step_by(stride);
            cells.zip(&sums).for_each(|(cell, &sum)| *cell = sum as f32);
            plane.row_mut(depth)[column] = pair.intercept;
        }
        solution.n_unconverged += u64::from(!converged);
    }
    Ok(solution)
}

/// The rows and columns `trials` of the kernel, written to `part`.
fn part_of<'a>(kernel: &Matrix, trials: &[usize], part: &'a mut Matrix) -> &'a Matrix {
    part.reset(trials.len(), trials.len());
    for (row, &i) in trials.iter().enumerate() {
        let source = kernel.row(i);
        part.row_mut(row).iter_mut().zip(trials).for_each(|(out, &j)| *out = source[j]);
    }
    part
}
