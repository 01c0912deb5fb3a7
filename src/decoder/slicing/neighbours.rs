//! Which sensors are next to each other.

use crate::error::require;
use crate::spec::NeighbourRule;
use crate::{Channel, Result};

/// By default, sensors are neighbours up to this many times the usual distance to the nearest:
/// on a square or hexagonal grid, the first ring.
const FIRST_RING: f64 = 1.6;
/// Sensors closer than this, in metres, share a site, as a Neuromag triplet does.
const SAME_SITE: f64 = 1e-3;

/// For each sensor, the indices of others.
pub(crate) type Lists = Vec<Vec<usize>>;

/// Each searchlight's other members, and the sensors that touch in a cluster.
pub(crate) fn resolve(
    rule: Option<&NeighbourRule>,
    sensors: &[&Channel],
    warnings: &mut Vec<String>,
) -> Result<(Lists, Lists)> {
    let unplaced = sensors.iter().filter(|sensor| sensor.position().is_none()).count();
    let distances: Vec<Vec<(f64, usize)>> =
        (0..sensors.len()).map(|i| by_distance(sensors, i)).collect();
    let pick = |keep: &dyn Fn(usize, usize, f64) -> bool| -> Lists {
        let of_sensor = |(i, others): (usize, &Vec<(f64, usize)>)| {
            let kept = others.iter().enumerate().filter(|(rank, other)| keep(i, *rank, other.0));
            kept.map(|(_, other)| other.1).collect()
        };
        distances.iter().enumerate().map(of_sensor).collect()
    };
    let spacing = |others: &Vec<(f64, usize)>| others.iter().map(|o| o.0).find(|&d| d > SAME_SITE);
    let mut spacings: Vec<f64> = distances.iter().filter_map(spacing).collect();
    spacings.sort_unstable_by(f64::total_cmp);
    let usual = spacings.get(spacings.len() / 2).copied().unwrap_or(SAME_SITE);
    let ring = pick(&|i, _, d| d <= FIRST_RING * spacing(&distances[i]).unwrap_or(0.0).max(usual));
    let members = match rule {
        Some(NeighbourRule::Named(pairs)) => {
            return named(pairs, sensors, warnings).map(|lists| (lists.clone(), lists));
        }
        None => ring.clone(),
        Some(NeighbourRule::Nearest(count)) => pick(&|_, rank, _| rank < *count),
        Some(NeighbourRule::Within(metres)) => pick(&|_, _, distance| distance <= *metres),
    };
    require!(
        unplaced < sensors.len() || matches!(rule, None | Some(NeighbourRule::Nearest(0))),
        "the channels have no positions to find neighbours from: list the neighbours by name"
    );
    if unplaced > 0 {
        warnings.push(format!(
            "{unplaced} of {} channels have no position, so each of them is decoded alone and \
                 joins no other in a cluster. List the neighbours by name to change that.",
            sensors.len()
        ));
    }
    Ok((members, ring))
}

/// The other sensors that have a position, nearest first.
fn by_distance(sensors: &[&Channel], index: usize) -> Vec<(f64, usize)> {
    let distance = |other: usize| {
        let (a, b) = (sensors[index].position()?, sensors[other].position()?);
        Some((a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt(), other))
    };
    let mut others: Vec<_> =
        (0..sensors.len()).filter(|&other| other != index).filter_map(distance).collect();
    others.sort_by(|a, b| a.0.total_cmp(&b.0));
    others
}

fn named(
    pairs: &[(String, String)],
    sensors: &[&Channel],
    warnings: &mut Vec<String>,
) -> Result<Lists> {
    let index_of: std::collections::HashMap<&str, usize> =
        sensors.iter().map(|s| s.name()).zip(0..).collect();
    let mut lists = vec![Vec::new(); sensors.len()];
    for (a, b) in pairs.iter().filter(|(a, b)| a != b) {
        if let (Some(&a), Some(&b)) = (index_of.get(a.as_str()), index_of.get(b.as_str())) {
            lists[a].push(b);
            lists[b].push(a);
        }
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
    }
    let alone: Vec<&str> =
        sensors.iter().zip(&lists).filter(|(_, l)| l.is_empty()).map(|(s, _)| s.name()).collect();
    require!(
        alone.len() < sensors.len(),
        "no pair of neighbours names two of the data's channels, which are spelt like {:?}",
        sensors[0].name()
    );
    if !alone.is_empty() {
        warnings.push(format!(
            "No neighbour is listed for {}, so each is decoded alone.",
            alone.join(", ")
        ));
    }
    Ok(lists)
}
