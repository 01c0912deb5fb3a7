//! Pictures of one RDM: the conditions as points in a plane, and as a tree.
//!
//! Each function takes conditions × conditions: symmetric distances, with none missing.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

use super::pairs;
use crate::Result;
use crate::linalg::eigh;

const TSNE_STEPS: usize = 500;
const MOMENTUM: f64 = 0.8;
const MAX_PERPLEXITY: f64 = 30.0;

/// Classical scaling: the two leading eigenvectors of −½·J·D²·J, each times the root of its
/// eigenvalue. Gives conditions × 2.
pub(super) fn mds(distances: ArrayView2<f64>) -> Result<Array2<f64>> {
    let n = distances.nrows();
    let squares = distances.pow2();
    let means = squares.sum_axis(Axis(0)) / n as f64;
    let grand = means.sum() / n as f64;
    let products = |(a, b): (usize, usize)| -0.5 * (squares[[a, b]] - means[a] - means[b] + grand);
    let (values, vectors) = eigh(Array2::from_shape_fn((n, n), products).view())?;
    let mut points = vectors.slice(s![.., ..2]).to_owned();
    for (mut axis, value) in points.columns_mut().into_iter().zip(values) {
        let farthest = axis.fold(0.0, |far: f64, &x| if x.abs() > far.abs() { x } else { far });
        axis *= value.max(0.0).sqrt().copysign(farthest);
    }
    Ok(points)
}

/// Exact t-SNE (van der Maaten and Hinton 2008), started from the MDS map so that it needs no
/// seed. Early exaggeration is left out, as it draws a hundred points into one. Gives conditions × 2.
pub(super) fn tsne(distances: ArrayView2<f64>, start: ArrayView2<f64>) -> Array2<f64> {
    let n = distances.nrows();
    let perplexity = MAX_PERPLEXITY.min((n as f64 - 1.0) / 3.0);
    let choices: Vec<Array1<f64>> =
        (0..n).map(|own| neighbour_chances(distances.row(own), own, perplexity)).collect();
    let affinity = |(a, b): (usize, usize)| (choices[a][b] + choices[b][a]) / (2 * n) as f64;
    let affinities: Vec<f64> = pairs::all(n).map(affinity).collect();

    let size = 10.0 * start.column(0).std(0.0).max(f64::MIN_POSITIVE);
    let mut points: Vec<[f64; 2]> =
        start.outer_iter().map(|point| [point[0] / size, point[1] / size]).collect();
    let (mut velocities, mut gains) = (vec![[0.0; 2]; n], vec![[1.0f64; 2]; n]);
    let rate = n as f64 / 12.0;
    for _ in 0..TSNE_STEPS {
        let (mut attraction, mut repulsion) = (vec![[0.0; 2]; n], vec![[0.0; 2]; n]);
        let mut total = 0.0;
        for ((a, b), affinity) in pairs::all(n).zip(&affinities) {
            let apart = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
            let kernel = 1.0 / (1.0 + apart[0] * apart[0] + apart[1] * apart[1]);
            total += 2.0 * kernel;
            for (axis, apart) in apart.into_iter().enumerate() {
                attraction[a][axis] += affinity * kernel * apart;
                attraction[b][axis] -= affinity * kernel * apart;
                repulsion[a][axis] += kernel * kernel * apart;
                repulsion[b][axis] -= kernel * kernel * apart;
            }
        }
        for (point, axis) in (0..n).flat_map(|point| [(point, 0), (point, 1)]) {
            let slope = 4.0 * (attraction[point][axis] - repulsion[point][axis] / total);
            let (velocity, gain) = (&mut velocities[point][axis], &mut gains[point][axis]);
            *gain = if slope * *velocity < 0.0 { *gain + 0.2 } else { (*gain * 0.8).max(0.01) };
            *velocity = MOMENTUM * *velocity - rate * *gain * slope;
            points[point][axis] += *velocity;
        }
    }
    Array2::from(points)
}

/// A Gaussian's chance of picking each other condition, at the width that has this perplexity.
fn neighbour_chances(distances: ArrayView1<f64>, own: usize, perplexity: f64) -> Array1<f64> {
    let mut squares = (&distances / distances.sum().max(f64::MIN_POSITIVE)).pow2();
    squares[own] = f64::INFINITY;
    squares -= squares.fold(f64::INFINITY, |least, square| square.min(least));
    let (mut low, mut high, mut chances) = (-10.0f64, 50.0, Array1::zeros(0));
    for _ in 0..40 {
        let log_sharpness = (low + high) / 2.0;
        chances = (&squares * -log_sharpness.exp()).exp();
        chances /= chances.sum();
        let entropy: f64 = chances.iter().filter(|&&p| p > 0.0).map(|p| -p * p.ln()).sum();
        *(if entropy > perplexity.ln() { &mut low } else { &mut high }) = log_sharpness;
    }
    chances
}

/// Average linkage, as SciPy lays it out: a row for each merge, with its two clusters, their
/// distance and their size. Merge i makes cluster n + i.
pub(super) fn linkage(distances: ArrayView2<f64>) -> Array2<f64> {
    let (n, mut between) = (distances.nrows(), distances.to_owned());
    // Each cluster's row in `between`, its number and its size.
    let mut open: Vec<(usize, usize, f64)> = (0..n).map(|row| (row, row, 1.0)).collect();
    let mut merges = Vec::new();
    while open.len() > 1 {
        let gap = |(a, b): (usize, usize)| (between[[open[a].0, open[b].0]], a, b);
        let nearest = pairs::all(open.len()).map(gap).min_by(|x, y| x.0.total_cmp(&y.0));
        let (height, a, b) = nearest.expect("two clusters are a pair");
        let (gone, kept) = (open.remove(b), open[a]);
        let size = kept.2 + gone.2;
        let mean = (&between.row(kept.0) * kept.2 + &between.row(gone.0) * gone.2) / size;
        between.row_mut(kept.0).assign(&mean);
        between.column_mut(kept.0).assign(&mean);
        open[a] = (kept.0, n + merges.len(), size);
        merges.push([kept.1.min(gone.1) as f64, kept.1.max(gone.1) as f64, height, size]);
    }
    Array2::from(merges)
}
