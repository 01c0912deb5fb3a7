//! The condensed form of an RDM: its upper triangle, row by row, as in SciPy's `pdist`.

/// The pairs (a, b) of `n` conditions with a < b, in order.
pub(super) fn all(n: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..n).flat_map(move |a| (a + 1..n).map(move |b| (a, b)))
}

pub(super) fn count(n: usize) -> usize {
    n * n.saturating_sub(1) / 2
}

/// The number of conditions that have this many pairs.
pub(super) fn conditions_of(n_pairs: usize) -> Option<usize> {
    let n = (2 * n_pairs).isqrt() + 1;
    (n_pairs > 0 && count(n) == n_pairs).then_some(n)
}

/// The place of the pair of two different conditions, in either order.
pub(super) fn place(n: usize, a: usize, b: usize) -> usize {
    let (low, high) = (a.min(b), a.max(b));
    low * (2 * n - low - 1) / 2 + high - low - 1
}

/// For each pair (a, b), the place of the pair `(order[a], order[b])`.
pub(super) fn reordered(order: &[usize]) -> Vec<usize> {
    let n = order.len();
    let mut places = Vec::with_capacity(count(n));
    all(n).for_each(|(a, b)| places.push(place(n, order[a], order[b])));
    places
}

/// The mean of the dissimilarities that are not missing; NaN if all are.
pub(super) fn mean_present(values: impl IntoIterator<Item = f64>) -> f64 {
    let present = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = present.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
