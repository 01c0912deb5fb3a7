//! LDA on a tridiagonal form, which costs a fraction of the principal axes.
//!
//! The primal form is Z'Z = Q·T·Q', with the sums r = (ZQ)'y of a class's members y. The dual form
//! is ZZ' = Q·T·Q' with r = Q'y. There every table has one more factor T, as f(Z'Z)·Z' = Z'·f(ZZ').

use pulp::Simd;

use super::{ChunkClasses, Settings, complete, count_classes, doubtful_columns};
use crate::engine::cpu::fit::{MAX_CONDITION, Solution, carry, ledoit_wolf};
use crate::engine::cpu::kernel::{Lanes, Left, Matrix, Members, Product, Tridiagonal, dispatch};

/// The label-free work.
pub(in super::super) struct TridiagonalForm {
    settings: Settings,
    form: Tridiagonal,
    is_dual: bool,
    /// ZQ or Q: trials × size.
    rotated: Matrix,
    /// ZZ', if class sums of its rows are the cheaper way to [`ChunkClasses::products`].
    kernel: Option<Matrix>,
    /// From the basis to the weights, or to the outputs for the test trials.
    map: Matrix,
    lengths: Vec<f32>,
}

/// What one chunk's label sets have, for each class but the first.
#[derive(Default)]
pub(in super::super) struct Sums {
    counts: Vec<Matrix>,
    rotated: Vec<Matrix>,
    products: Vec<Matrix>,
}

impl TridiagonalForm {
    /// None if the shrinkage may be too weak for f32.
    pub fn new(z: &Matrix, tests: Option<&Matrix>, settings: Settings) -> Option<Self> {
        let (n, d, c) = (z.n_rows(), z.n_columns(), settings.n_features as f64);
        let is_automatic = settings.shrinkage.is_none();
        // Automatic shrinkage needs ZZ' anyway, which makes up for a slightly larger form.
        let is_dual = if is_automatic { 4 * n <= 5 * d } else { n <= d };
        let z_t = (is_dual || (is_automatic && n < 3 * d)).then(|| z.transposed());
        let kernel = z_t.as_ref().map(|z_t| Product::gram(z_t).mirrored());
        let form = Tridiagonal::new(match &kernel {
            Some(kernel) if is_dual => kernel.clone(),
            _ => Product::gram(z).mirrored(),
        });

        let (lengths, (trace, norm)) = (z.row_norms(), form.trace_and_norm());
        let fourth = lengths.iter().map(|&length| f64::from(length).powi(2)).sum();
        let gamma =
            settings.shrinkage.unwrap_or_else(|| ledoit_wolf(n as f64, c, trace, norm, fourth));
        let least = f64::from(form.upper_bound() / MAX_CONDITION) - gamma * trace / c;
        if !form.is_above(least) {
            return None;
        }

        let mut basis = form.basis();
        let (rotated, map) = match z_t.filter(|_| is_dual) {
            Some(z_t) => {
                // Only now do the classes' sums add up to zero.
                basis.centre_columns();
                let rows = tests.map(|tests| Left::of(tests).times(&z_t)).unwrap_or(z_t);
                let map = Left::of(&rows).times(&basis);
                (basis, map)
            }
            None => {
                let rotated = Left::of(z).times(&basis);
                (rotated, tests.map(|tests| Left::of(tests).times(&basis)).unwrap_or(basis))
            }
        };
        let kernel = kernel.filter(|_| is_automatic);
        Some(Self { settings, form, is_dual, rotated, kernel, map, lengths })
    }

    /// One for each chunk of `labels`, whose rows `train` are those of Z.
    pub fn sums(&self, labels: &[Matrix], train: &[usize]) -> Vec<Sums> {
        let mut chunks: Vec<Sums> = labels.iter().map(|_| Sums::default()).collect();
        for class in 1..self.settings.n_classes {
            let members = Members::new(labels, train, class);
            let rotated = members.sums(&self.rotated, 0);
            let mut products = self.kernel.iter().flat_map(|kernel| members.sums(kernel, 0));
            for ((chunk, rotated), counts) in chunks.iter_mut().zip(rotated).zip(&members.counts) {
                chunk.counts.push(counts.clone());
                chunk.rotated.push(rotated);
                chunk.products.extend(products.next());
            }
        }
        chunks
    }

    /// `labels` is training trials × columns. Also returns the [`doubtful_columns`].
    pub fn fit(&self, labels: &Matrix, sums: Sums) -> (Solution, Vec<usize>) {
        let Sums { counts, rotated, mut products } = sums;
        if self.settings.shrinkage.is_none() {
            if products.is_empty() {
                products.extend(rotated.iter().map(|sum| Left::of(&self.rotated).times(sum)));
            }
            complete(&mut products);
        }
        let (settings, totals, lengths) =
            (self.settings, self.form.trace_and_norm(), &self.lengths);
        let counts = count_classes(labels.n_rows(), counts.iter());
        let classes = ChunkClasses { settings, totals, lengths, labels, counts, products };
        let mut planes = classes.zero_planes(self.form.diagonal.len());
        let mut trust = Matrix::zeros(1, labels.n_columns());
        dispatch!(simd => {
            let mut work = Work::new(simd, rotated.len(), self.form.diagonal.len());
            for vector in 0..labels.n_vectors(simd) {
                work.load(simd, &self.form, &rotated, vector);
                trust.set(0, vector, self.solve(simd, vector, &classes, &mut work, &mut planes));
            }
        });
        classes.add_priors(&mut planes);
        let weights = planes.iter().map(|plane| carry(Left::of(&self.map), plane)).collect();
        (Solution { weights, n_unconverged: 0 }, doubtful_columns(&trust))
    }

    /// Writes the weights on the basis, without the priors. Returns 1 in the lanes that can be
    /// trusted.
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        simd: S,
        vector: usize,
        classes: &ChunkClasses,
        work: &mut Work<S>,
        out: &mut [Matrix],
    ) -> Lanes<S> {
        let (k, size, zero) = (self.settings.n_classes, work.size, Lanes::splat(simd, 0.0));
        let left = if self.is_dual { &work.scattered } else { &work.sums };
        let plain = table(simd, size, left, &work.sums);
        let scattered = table(simd, size, left, &work.scattered);
        let [kept, ridge, trusted] = classes.shrink(simd, vector, &plain, &scattered);
        work.solve(simd, &self.form, kept, ridge);
        let left = if self.is_dual { &work.scattered } else { &work.sums };
        let mixing = super::mix(
            &classes.counts,
            simd,
            vector,
            &table(simd, size, left, &work.solved),
            kept,
            trusted,
        );
        for (output, plane) in out.iter_mut().enumerate() {
            let own = if k == 2 { 0..2 } else { output..output + 1 };
            for (other, solved) in work.solved.chunks_exact(size).enumerate() {
                let mut factor = zero;
                for class in own.clone() {
                    factor += mixing.factors[class * k + other + 1] - mixing.factors[class * k];
                }
                for (j, &value) in solved.iter().enumerate() {
                    plane.set(j, vector, value.mul_add(factor, plane.get(simd, j, vector)));
                }
            }
            for class in own {
                plane.set(size, vector, plane.get(simd, size, vector) + mixing.intercepts[class]);
            }
        }
        mixing.trusted
    }
}

/// One vector of label sets. The first three hold `size` values for each class but the first.
struct Work<S: Simd> {
    /// r
    sums: Vec<Lanes<S>>,
    /// T·r
    scattered: Vec<Lanes<S>>,
    /// D⁻¹·r
    solved: Vec<Lanes<S>>,
    /// For each row of D = L·P·L', the entry of L below the diagonal, and 1/P.
    factors: Vec<(Lanes<S>, Lanes<S>)>,
    size: usize,
}

impl<S: Simd> Work<S> {
    #[inline(always)]
    fn new(simd: S, n_sums: usize, size: usize) -> Self {
        let zero = Lanes::splat(simd, 0.0);
        let (sums, factors) = (vec![zero; n_sums * size], vec![(zero, zero); size]);
        Self { scattered: sums.clone(), solved: sums.clone(), sums, factors, size }
    }

    #[inline(always)]
    fn load(&mut self, simd: S, form: &Tridiagonal, sums: &[Matrix], vector: usize) {
        let own =
            self.sums.chunks_exact_mut(self.size).zip(self.scattered.chunks_exact_mut(self.size));
        for ((r, t), sums) in own.zip(sums) {
            for (j, &value) in sums.vectors(simd, vector).enumerate() {
                r[j] = Lanes(simd, value);
                t[j] = r[j] * form.diagonal[j];
                if j > 0 {
                    t[j] += r[j - 1] * form.beside[j];
                    t[j - 1] += r[j] * form.beside[j];
                }
            }
        }
    }

    /// For D = kept·T + ridge·I.
    #[inline(always)]
    fn solve(&mut self, simd: S, form: &Tridiagonal, kept: Lanes<S>, ridge: Lanes<S>) {
        let zero = Lanes::splat(simd, 0.0);
        let mut inverse = zero;
        for ((factors, &diagonal), &beside) in
            self.factors.iter_mut().zip(&form.diagonal).zip(&form.beside)
        {
            let beside = kept * beside;
            let below = beside * inverse;
            inverse = (kept * diagonal + ridge - below * beside).recip();
            *factors = (below, inverse);
        }
        for (x, r) in self.solved.chunks_exact_mut(self.size).zip(self.sums.chunks_exact(self.size))
        {
            let mut last = zero;
            for ((x, &r), &(below, inverse)) in x.iter_mut().zip(r).zip(&self.factors) {
                last = r - below * last;
                *x = last * inverse;
            }
            let mut carried = zero;
            for (x, &(below, _)) in x.iter_mut().zip(&self.factors).rev() {
                *x -= carried;
                carried = below * *x;
            }
        }
    }
}

/// Classes × classes: the symmetric products of two sets of vectors that lack the first class.
#[inline(always)]
fn table<S: Simd>(simd: S, size: usize, left: &[Lanes<S>], right: &[Lanes<S>]) -> Vec<Lanes<S>> {
    let (k, zero) = (left.len() / size + 1, Lanes::splat(simd, 0.0));
    let mut table = vec![zero; k * k];
    for (a, left) in (1..).zip(left.chunks_exact(size)) {
        for (b, right) in (1..=a).zip(right.chunks_exact(size)) {
            let mut sum = zero;
            for (&left, &right) in left.iter().zip(right) {
                sum = left.mul_add(right, sum);
            }
            (table[a * k + b], table[b * k + a]) = (sum, sum);
        }
    }
    // The first class's vector is minus the sum of the others.
    for a in 1..k {
        for b in 1..k {
            let entry = table[a * k + b];
            table[a * k] -= entry;
            table[0] += entry;
        }
    }
    table
}
