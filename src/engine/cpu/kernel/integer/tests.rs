use super::*;
use crate::random::{Purpose, Stream};

/// Every kernel that this processor can run.
fn kernels() -> Vec<IntegerKernel> {
    let mut kernels = vec![IntegerKernel::best()];
    #[cfg(target_arch = "x86_64")]
    {
        kernels.extend(pulp::x86::V3::try_new().map(IntegerKernel::Avx2));
        let without_vnni = pulp::x86::V4::try_new().map(avx512::Support::without_vnni);
        kernels.extend(without_vnni.map(IntegerKernel::Avx512));
    }
    kernels.dedup_by_key(|kernel| format!("{kernel:?}"));
    kernels
}

fn product(kernel: IntegerKernel, a: &Matrix, b: &Matrix) -> Matrix {
    let depth = padded_depth(a.n_columns());
    let mut rounded = vec![0; a.n_rows() * depth];
    let steps: Vec<f32> =
        rounded.chunks_mut(depth).enumerate().map(|(i, out)| round_row(a, i, out)).collect();
    let mut rows = IntegerRows { kernel, ..Default::default() };
    // A larger packing first leaves stale values, which must not matter.
    rows.pack([(&[-7; 400][..], 1.0); 100].into_iter());
    rows.pack(rounded.chunks(depth).zip(steps));
    let mut out = Matrix::zeros(a.n_rows(), b.n_columns());
    rows.multiply(&IntegerColumns::for_kernel(kernel, b), None, &mut out, 0);
    out
}

/// `bound` is the error that is allowed, as a share of the product of the two vectors' lengths.
fn check(a: &Matrix, b: &Matrix, bound: f64) {
    let plain = product(IntegerKernel::Plain, a, b).to_f64();
    for kernel in kernels() {
        assert_eq!(product(kernel, a, b).to_f64(), plain, "{kernel:?}");
    }
    let (a, b) = (a.to_f64(), b.to_f64());
    for ((i, j), exact) in a.dot(&b).indexed_iter() {
        let lengths = (a.row(i).pow2().sum() * b.column(j).pow2().sum()).sqrt();
        assert!((plain[[i, j]] - exact).abs() <= bound * lengths, "{} {exact}", plain[[i, j]]);
    }
}

fn drawn(n_rows: usize, n_columns: usize, draw: impl Fn(&mut Stream) -> f32) -> Matrix {
    let mut stream = Stream::new(n_columns as u64, Purpose::Simulation, n_rows as u32);
    let values: Vec<f32> = (0..n_rows * n_columns).map(|_| draw(&mut stream)).collect();
    Matrix::from_fn(n_rows, n_columns, |i, j| values[i * n_columns + j])
}

const SHAPES: [(usize, usize, usize); 8] = [
    (1, 1, 1),
    (2, 8, 16),
    (3, 9, 17),
    (7, 32, 33),
    (18, 64, 48),
    (80, 306, 48),
    (83, 61, 9),
    (171, 30, 100),
];

#[test]
fn every_kernel_gives_the_bits_of_the_plain_one_and_is_near_the_exact_product() {
    for (m, k, n) in SHAPES {
        let normal = |stream: &mut Stream| stream.normal() as f32;
        check(&drawn(m, k, normal), &drawn(k, n, |stream| normal(stream) * 1e-25), 2e-4);
    }
}

#[test]
fn no_sum_overflows_where_all_entries_are_equally_large_or_zero() {
    for (m, k, n) in SHAPES {
        let sign = |stream: &mut Stream| 2.0 * stream.below(2) as f32 - 1.0;
        // Equal entries all round the same way, by up to half a step in each of the two vectors.
        let bound = f64::from(step_for(1.0, (k as f32).sqrt(), k));
        check(&drawn(m, k, sign), &drawn(k, n, sign), bound);
        for value in [1.0, -1.0, 0.0] {
            check(&drawn(m, k, |_| 3.0), &drawn(k, n, |_| value), bound);
        }
    }
}
