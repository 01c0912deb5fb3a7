//! Sensors seen from above, and values spread between them.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::report::draw::Point;
use crate::{Channel, ChannelKind};

/// Pixels along each side of a map.
pub(super) const SIDE: usize = 64;
/// How rounded the surface is at a sensor, in head radii.
const SOFTNESS: f64 = 0.15;

/// Where one or more sensors sit: planar gradiometers come in pairs.
pub(super) struct Site {
    /// The equator has radius 1, and the nose is at y = 1.
    pub at: Point,
    /// Indices into the channels that the layout was made from.
    pub members: Vec<usize>,
}

/// The sensors of one kind. A surface through their values is the sum of a constant and of
/// multiquadrics, √(distance² + softness²), one at each site.
pub(super) struct SensorMap {
    pub sites: Vec<Site>,
    /// The radius of the disc that holds the head and all sites.
    pub reach: f64,
    equations: faer::linalg::solvers::PartialPivLu<f64>,
    /// Sites × pixels, top row first.
    basis: Vec<f32>,
}

impl SensorMap {
    /// None with fewer than three known places.
    pub fn new(channels: &[Channel], kind: ChannelKind) -> Option<Self> {
        let placed = channels.iter().enumerate().filter(|(_, channel)| channel.kind == kind);
        let placed = placed.filter_map(|(index, channel)| Some((index, channel.position?)));
        let (members, positions): (Vec<usize>, Vec<[f64; 3]>) = placed
            .filter(|(_, at)| at.iter().all(|part| part.is_finite()) && *at != [0.0; 3])
            .unzip();
        let mut sites: Vec<Site> = Vec::new();
        for (member, at) in members.into_iter().zip(flatten(&positions)) {
            match sites.iter_mut().find(|site| distance_squared(site.at, at) < 1e-4) {
                Some(site) => site.members.push(member),
                None => sites.push(Site { at, members: vec![member] }),
            }
        }
        let n = sites.len();
        if n < 3 || sites.iter().any(|site| !site.at.iter().all(|part| part.is_finite())) {
            return None;
        }
        let reach =
            sites.iter().map(|site| 1.04 * site.at[0].hypot(site.at[1])).fold(1.0, f64::max);
        let equations = Mat::from_fn(n + 1, n + 1, |a, b| match (sites.get(a), sites.get(b)) {
            (Some(a), Some(b)) => multiquadric(a.at, b.at),
            (None, None) => 0.0,
            _ => 1.0,
        });
        let centre = |pixel: usize| reach * ((2 * pixel + 1) as f64 / SIDE as f64 - 1.0);
        let pixels: Vec<Point> =
            (0..SIDE * SIDE).map(|pixel| [centre(pixel % SIDE), -centre(pixel / SIDE)]).collect();
        let mut basis = Vec::with_capacity(n * pixels.len());
        for site in &sites {
            basis.extend(pixels.iter().map(|&pixel| multiquadric(site.at, pixel) as f32));
        }
        Some(Self { equations: equations.partial_piv_lu(), sites, reach, basis })
    }

    /// The surface through a value at each site, at each pixel.
    pub fn surface(&self, values: &[f64]) -> Vec<f64> {
        let n = self.sites.len();
        let weights = self
            .equations
            .solve(Mat::from_fn(n + 1, 1, |site, _| values.get(site).copied().unwrap_or(0.0)));
        let mut surface = vec![weights[(n, 0)]; SIDE * SIDE];
        for (site, basis) in self.basis.chunks(SIDE * SIDE).enumerate() {
            let weight = weights[(site, 0)];
            surface.iter_mut().zip(basis).for_each(|(sum, &part)| *sum += weight * f64::from(part));
        }
        // Beyond the outer sensors the surface runs on, to values that nobody measured.
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        let high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        surface
            .iter()
            .map(|value| if value.is_nan() { *value } else { value.max(low).min(high) })
            .collect()
    }
}

fn distance_squared(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)
}

fn multiquadric(a: Point, b: Point) -> f64 {
    (distance_squared(a, b) + SOFTNESS * SOFTNESS).sqrt()
}

/// The azimuthal equidistant projection from the top of the sphere that fits the positions.
fn flatten(positions: &[[f64; 3]]) -> Vec<Point> {
    let size = positions.iter().map(|[x, y, _]| x.hypot(*y)).fold(f64::MIN_POSITIVE, f64::max);
    if positions.iter().all(|position| position[2] == 0.0) {
        return positions.iter().map(|[x, y, _]| [0.95 * x / size, 0.95 * y / size]).collect();
    }
    let positions: Vec<[f64; 3]> =
        positions.iter().map(|position| position.map(|part| part / size)).collect();
    let centre = sphere_centre(&positions);
    let project = |position: &[f64; 3]| {
        let [x, y, z] = std::array::from_fn(|axis| position[axis] - centre[axis]);
        let (radius, angle) = (x.hypot(y).atan2(z) / std::f64::consts::FRAC_PI_2, y.atan2(x));
        [radius * angle.cos(), radius * angle.sin()]
    };
    positions.iter().map(project).collect()
}

/// Least squares for |p|² = 2 p·centre + k. A slight pull towards the origin settles the centre
/// where the sensors alone do not, as with the four of a headband.
fn sphere_centre(positions: &[[f64; 3]]) -> [f64; 3] {
    let mut normal = Mat::from_fn(4, 4, |a, b| if a == b && a < 3 { 0.2 } else { 0.0 });
    let mut right = Mat::<f64>::zeros(4, 1);
    for &[x, y, z] in positions {
        let row = [2.0 * x, 2.0 * y, 2.0 * z, 1.0];
        for a in 0..4 {
            (0..4).for_each(|b| normal[(a, b)] += row[a] * row[b]);
            right[(a, 0)] += row[a] * (x * x + y * y + z * z);
        }
    }
    let solution = normal.partial_piv_lu().solve(right);
    std::array::from_fn(|axis| solution[(axis, 0)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nose_is_up_and_the_right_ear_is_right() {
        let places = [
            [0.0, 0.09, 0.0],
            [0.09, 0.0, 0.0],
            [0.0, -0.09, 0.0],
            [-0.09, 0.0, 0.0],
            [0.0, 0.0, 0.09],
        ];
        let channels = places.map(|at| Channel::new("", ChannelKind::Eeg).with_position(at));
        let layout = SensorMap::new(&channels, ChannelKind::Eeg).unwrap();
        let hottest = |site: usize| {
            let surface =
                layout.surface(&std::array::from_fn::<_, 5, _>(|other| f64::from(other == site)));
            let middles = [
                SIDE / 2,
                SIDE * SIDE / 2 + SIDE - 1,
                SIDE * SIDE - SIDE / 2,
                SIDE * SIDE / 2,
                SIDE * (SIDE + 1) / 2,
            ];
            middles.iter().position(|&pixel| surface[pixel] > 0.9)
        };
        // Top, right, bottom, left and centre of the picture.
        assert_eq!([0, 1, 2, 3, 4].map(hottest), [0, 1, 2, 3, 4].map(Some));
    }
}
