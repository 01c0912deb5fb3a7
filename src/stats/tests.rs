//! The streaming test against the definitions, written out slowly.

use ndarray::{Array2, array, s};
use proptest::prelude::*;

use super::tfce::Enhancer;
use super::*;
use crate::engine::Tally;

fn time(len: usize) -> ScoreAxis {
    ScoreAxis::line(AxisKind::Time, "s", (0..len).map(|index| index as f64).collect())
}

fn touch(axes: &[ScoreAxis], a: usize, b: usize) -> bool {
    let pairs = unravel(axes, a).into_iter().zip(unravel(axes, b)).zip(axes);
    let differing: Vec<_> = pairs.filter(|((a, b), _)| a != b).collect();
    let lists = |axis: &ScoreAxis, a: usize, b: usize| {
        axis.neighbours.get(a).is_some_and(|list| list.contains(&b))
    };
    matches!(differing[..], [((a, b), axis)] if (axis.is_line() && a.abs_diff(b) == 1) || lists(axis, a, b) || lists(axis, b, a))
}

/// For each cell, the cells of its cluster among those above `level`.
fn flood(touching: &[Vec<usize>], map: &[i32], level: i32) -> Vec<Vec<usize>> {
    let mut clusters = vec![Vec::new(); map.len()];
    for start in (0..map.len()).filter(|&cell| map[cell] > level) {
        let mut cells = vec![start];
        let mut next = 0;
        while clusters[start].is_empty() && next < cells.len() {
            let fresh: Vec<usize> = touching[cells[next]]
                .iter()
                .copied()
                .filter(|other| map[*other] > level && !cells.contains(other))
                .collect();
            cells.extend(fresh);
            next += 1;
        }
        if clusters[start].is_empty() {
            cells.iter().for_each(|&cell| clusters[cell] = cells.clone());
        }
    }
    clusters
}

/// Axes of every kind, and maps of whole numbers from 0 to 9, which are full of ties.
fn cases() -> impl Strategy<Value = (Vec<ScoreAxis>, Vec<Vec<i32>>)> {
    let named = |len: usize| ScoreAxis::named(AxisKind::Channel, vec![String::new(); len]);
    let graph = prop::collection::vec(prop::collection::vec(0..4usize, 0..2), 4)
        .prop_map(move |lists| named(4).with_neighbours(lists));
    let axis = prop_oneof![(1..5usize).prop_map(time), graph, Just(named(2))];
    let long_rows =
        (1..3usize, 60..135usize).prop_map(|(rows, columns)| vec![time(rows), time(columns)]);
    prop_oneof![3 => prop::collection::vec(axis, 0..4), 1 => long_rows].prop_flat_map(|axes| {
        let n_cells = axes.iter().map(ScoreAxis::len).product::<usize>();
        (Just(axes), prop::collection::vec(prop::collection::vec(0..10, n_cells), 8))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn p_values_follow_their_definitions_although_rounding_differs((axes, maps) in cases()) {
        let n_cells = maps[0].len();
        let touching: Vec<Vec<usize>> = (0..n_cells).map(|a| (0..n_cells).filter(|&b| touch(&axes, a, b)).collect()).collect();
        // In tenths, chance is 4 and the threshold 5.
        let masses = |map: &Vec<i32>| -> Vec<f64> {
            flood(&touching, map, 5).iter().map(|cells| cells.iter().map(|&cell| f64::from(map[cell] - 4)).sum()).collect()
        };
        let enhanced = |map: &Vec<i32>| -> Vec<f64> {
            let strips: Vec<_> = (0..5i32).map(|height| (flood(&touching, map, 4 + height), (height + 1).pow(3) - height.pow(3))).collect();
            (0..n_cells).map(|cell| strips.iter().map(|(clusters, strip)| (clusters[cell].len() as f64).sqrt() * f64::from(*strip)).sum()).collect()
        };
        let by_maximum = |measure: &dyn Fn(&Vec<i32>) -> Vec<f64>| -> Vec<f64> {
            let maxima: Vec<f64> = maps.iter().map(|map| measure(map).into_iter().fold(0.0, f64::max)).collect();
            measure(&maps[0]).iter().map(|own| maxima.iter().filter(|&&most| most >= own - 1e-9).count() as f64 / 8.0).collect()
        };

        let observed: Vec<f64> = maps[0].iter().map(|&tenths| f64::from(tenths) / 10.0).collect();
        let nudged = |(map, cell): (usize, usize)| {
            let score = maps[map + 1][cell] as f32 / 10.0;
            [score.next_down(), score, score.next_up()][(map + cell) % 3]
        };
        let null_maps = Array2::from_shape_fn((7, n_cells), nudged);
        let mut null = Null::new(&observed, 0.4, 0.5, Grid::new(&axes), true);
        null.add(null_maps.slice(s![..3, ..]), None);
        null.add(null_maps.slice(s![3.., ..]), None);
        let found = null.finish();

        let uncorrected = (0..n_cells).map(|cell| maps.iter().filter(|map| map[cell] >= maps[0][cell]).count() as f64 / 8.0);
        prop_assert_eq!(found.p_uncorrected, uncorrected.collect::<Vec<_>>());
        prop_assert_eq!(found.p_max, by_maximum(&|map| map.iter().map(|&tenths| f64::from(tenths)).collect()));
        prop_assert_eq!(found.p_cluster, by_maximum(&masses));
        prop_assert_eq!(found.p_tfce.unwrap(), by_maximum(&enhanced));
    }
}

#[test]
fn the_tfce_integral_is_the_limit_of_small_steps() {
    let (grid, map) = (Grid::new(&[time(2), time(3)]), [0.3, 1.7, -1.0, 2.2, 0.9, 1.1]);
    let mut enhancer = Enhancer::default();
    enhancer.integrate(&grid, &map, 0.0);
    let exact = enhancer.scores();
    enhancer.sum_steps(&grid, &map, 1e-4);
    assert!(
        exact[3] > 3.5
            && exact.iter().zip(enhancer.scores()).all(|(exact, sum)| (exact - sum).abs() < 1e-3)
    );
}

#[test]
fn a_cluster_reports_its_mass_peak_and_extent() {
    let mut null =
        Null::new(&[0.5, 0.7, 0.9, 0.5, 0.5, 0.8], 0.5, 0.6, Grid::new(&[time(2), time(3)]), false);
    null.add(
        Array2::from_elem((19, 6), 0.5).view(),
        Some(Tally { exceed: vec![19, 0, 0, 19, 19, 0], maxima: vec![0.5; 19] }),
    );
    let found = null.finish();
    let [cluster] = found.clusters.as_slice() else { panic!("{:?}", found.clusters) };
    assert!((cluster.mass() - 0.9).abs() < 1e-6);
    assert_eq!((cluster.p(), cluster.n_cells(), cluster.peak()), (0.05, 3, [0, 2].as_slice()));
    assert_eq!(
        cluster.extent().iter().map(Extent::range).collect::<Vec<_>>(),
        [Some([0.0, 1.0]), Some([1.0, 2.0])]
    );
    assert_eq!(found.p_uncorrected, found.p_max);
}

#[test]
fn an_undefined_score_is_never_significant() {
    let mut null = Null::new(&[f64::NAN, 0.9], 0.5, 0.6, Grid::new(&[time(2)]), true);
    null.add(array![[0.5, 0.5], [f32::NAN, 0.5], [0.5, 0.5]].view(), None);
    let found = null.finish();
    for p in [found.p_uncorrected, found.p_max, found.p_cluster, found.p_tfce.unwrap()] {
        assert_eq!(p, [1.0, 0.25]);
    }
}

#[test]
fn the_pilot_threshold_is_the_interpolated_95th_percentile() {
    let maps = Array2::from_shape_fn((4, 5), |(map, cell)| ((map * 5 + cell) * 7 % 20) as f32);
    assert!((pilot_threshold(maps.view()) - 18.05).abs() < 1e-9);
}
