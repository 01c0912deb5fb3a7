//! A fitted chain as named arrays, and back. The names are part of the fitted decoder's file.

use std::sync::Arc;

use ndarray::Array1;

use super::stages::Summary;
use crate::Result;
use crate::io::containers::archive::damaged;
use crate::io::containers::packed::{Packer, Unpacker};
use crate::transform::features::reduce::{FeatureMap, Reduction};
use crate::transform::spatial::any_filter::{Spatial, SpatialMap};
use crate::transform::spatial::ems::EmsMap;
use crate::transform::spatial::filters::Filters;
use crate::transform::spatial::power::PowerMap;
use crate::transform::spatial::subspace::Subspace;
use crate::transform::spatial::tangent::TangentMap;
use crate::transform::{Chain, Csp, FittedChain, Projection, Scaler, Selection, Spoc, Tangent};

impl FittedChain {
    pub fn pack(&self, out: &mut Packer) {
        self.spatial.iter().for_each(|map| map.pack(out));
        self.tangent.iter().for_each(|map| map.pack(out));
        for (number, map) in self.maps.iter().enumerate() {
            map.pack(&format!("map{number}"), out);
        }
    }

    /// For a slice of `n_channels`. Also returns the number of features that the chain gives.
    pub fn unpack(from: &Unpacker, chain: &Chain, mut n_channels: usize) -> Result<(Self, usize)> {
        let (stages, mut n_times) = (chain.stages.clone(), chain.width);
        let (mut spatial, mut tangent) = (None, None);
        if let Some(settings) = &stages.spatial {
            let map = SpatialMap::unpack(from, settings, n_channels, n_times)?;
            n_channels = if let SpatialMap::Ems(_) = map { 1 } else { map.patterns().nrows() };
            n_times = if settings.gives_time_courses() { n_times } else { 1 };
            spatial = Some(Arc::new(map));
        }
        let mut n_features = match &stages.summary {
            Summary::Samples => n_channels * n_times,
            Summary::Spectrum(spectrum) => n_channels * spectrum.bins.len(),
            Summary::Tangent(settings) => tangent
                .insert(Arc::new(TangentMap::unpack(from, settings, n_channels)?))
                .n_features(),
        };
        let mut maps = vec![Arc::new(FeatureMap::Scale(Scaler::unpack(from, "map0", n_features)?))];
        for (number, reduction) in (1..).zip(&stages.reductions) {
            let map;
            (map, n_features) =
                FeatureMap::unpack(from, &format!("map{number}"), reduction, n_features)?;
            maps.push(Arc::new(map));
        }
        Ok((Self { stages, spatial, tangent, maps }, n_features))
    }
}

impl Scaler {
    fn pack(&self, name: &str, out: &mut Packer) {
        out.put(&format!("{name}.offset"), &self.offset);
        out.put(&format!("{name}.gain"), &self.gain);
    }

    fn unpack(from: &Unpacker, name: &str, n_features: usize) -> Result<Self> {
        let part = |part| from.vector(&format!("{name}.{part}"), n_features);
        Ok(Self { offset: part("offset")?, gain: part("gain")? })
    }
}

impl SpatialMap {
    fn pack(&self, out: &mut Packer) {
        out.put("spatial.patterns", self.patterns());
        match self {
            Self::Power(PowerMap { filters, .. }) | Self::Xdawn(filters) => {
                out.put("spatial.filters", &filters.filters);
                out.put("spatial.values", &filters.values);
            }
            Self::Ems(map) => out.put("spatial.filters", &map.filters),
        }
        if let Self::Power(map) = self {
            map.scaler.pack("spatial", out);
        }
    }

    fn unpack(
        from: &Unpacker,
        settings: &Spatial,
        n_channels: usize,
        width: usize,
    ) -> Result<Self> {
        let count = match settings {
            Spatial::Ems => width,
            _ => from.len("spatial.filters")?.max(1),
        };
        let filters = from.matrix("spatial.filters", count, n_channels)?;
        let patterns = from.matrix("spatial.patterns", count, n_channels)?;
        let values = || from.vector("spatial.values", count);
        Ok(match settings {
            Spatial::Csp(Csp { power, .. }) | Spatial::Spoc(Spoc { power }) => {
                Self::Power(PowerMap {
                    filters: Filters { filters, patterns, values: values()? },
                    output: power.output,
                    scaler: Scaler::unpack(from, "spatial", count)?,
                })
            }
            Spatial::Xdawn(_) => Self::Xdawn(Filters { filters, patterns, values: values()? }),
            Spatial::Ems => Self::Ems(EmsMap { filters, patterns }),
        })
    }
}

impl TangentMap {
    fn pack(&self, out: &mut Packer) {
        out.put("tangent.gains", &self.space.gains);
        self.space.axes.iter().for_each(|axes| out.put("tangent.axes", axes));
        out.put("tangent.whitener", &self.whitener);
    }

    fn unpack(from: &Unpacker, settings: &Tangent, n_channels: usize) -> Result<Self> {
        let rank = from.len("tangent.whitener")?;
        let axes = (rank != n_channels).then(|| from.matrix("tangent.axes", rank, n_channels));
        let gains = from.vector("tangent.gains", n_channels)?;
        Ok(Self {
            estimate: settings.estimate,
            space: Subspace { gains, axes: axes.transpose()? },
            whitener: from.matrix("tangent.whitener", rank, rank)?,
        })
    }
}

impl FeatureMap {
    fn pack(&self, name: &str, out: &mut Packer) {
        let part = |part: &str| format!("{name}.{part}");
        match self {
            Self::Scale(scaler) => scaler.pack(name, out),
            Self::Project(projection) => {
                out.put(&part("mean"), &projection.mean);
                out.put(&part("filters"), &projection.filters);
                out.put(&part("patterns"), &projection.patterns);
                out.put(&part("converged"), &ndarray::arr1(&[projection.converged.into()]));
            }
            Self::Select(selection) => {
                out.put(&part("statistics"), &selection.statistics);
                let selected = selection.selected.iter().map(|&feature| feature as f64);
                out.put(&part("selected"), &Array1::from_iter(selected));
            }
        }
    }

    /// Takes the number of features that go in, and returns the number that come out.
    fn unpack(from: &Unpacker, name: &str, step: &Reduction, n: usize) -> Result<(Self, usize)> {
        let part = |part: &str| format!("{name}.{part}");
        if let Reduction::Anova(_) = step {
            let count = from.len(&part("selected"))?.max(1);
            let selected = from.vector(&part("selected"), count)?.mapv(|f| f as usize).to_vec();
            if selected.iter().any(|&feature| feature >= n) {
                return Err(damaged("a selected feature does not exist"));
            }
            let statistics = from.vector(&part("statistics"), n)?;
            return Ok((Self::Select(Selection { statistics, selected }), count));
        }
        let count = from.len(&part("filters"))?.max(1);
        let projection = Projection {
            mean: from.vector(&part("mean"), n)?,
            filters: from.matrix(&part("filters"), count, n)?,
            patterns: from.matrix(&part("patterns"), count, n)?,
            converged: from.vector(&part("converged"), 1)?[0] != 0.0,
        };
        Ok((Self::Project(projection), count))
    }
}
