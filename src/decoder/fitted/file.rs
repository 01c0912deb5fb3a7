//! A fitted decoder's file.

use std::path::Path;

use ndarray::{Array1, IxDyn, arr1, aview1};
use serde::{Deserialize, Serialize};

use super::{FittedDecoder, Slicing, WeightMaps};
use crate::engine::FittedPipeline;
use crate::io::containers::archive::{Archive, ArchiveWriter, Format, damaged};
use crate::io::containers::packed::{Packer, Places, Unpacker};
use crate::model::{Fitted, ModelName};
use crate::plan::Slices;
use crate::transform::{Chain, ChainContext, FittedChain, RecordedTransform};
use crate::{Channel, Metric, Result, Scale, ScoreAxis, Transform};

const FORMAT: Format = Format { kind: "fitted decoder", version: 1 };

#[derive(Serialize, Deserialize)]
struct DecoderHeader {
    model: ModelName,
    metric: Metric,
    scale: Scale,
    transforms: Vec<Transform>,
    classes: Vec<String>,
    channels: Vec<Channel>,
    /// Whether new epochs are matched to the channels by name.
    is_named: bool,
    times: Vec<f64>,
    sfreq: Option<f64>,
    axes: Vec<ScoreAxis>,
    /// The channels of each searchlight or frequency, or all in one group.
    groups: Vec<Vec<usize>>,
    window_samples: usize,
    step: usize,
    window_starts: Vec<usize>,
    generalize: bool,
    /// Of the arrays `weights` and `patterns`, where there are any.
    map_shape: Option<Vec<usize>>,
    n_values: usize,
    /// For each slice, where its arrays lie in the array `values`.
    slices: Vec<Places>,
}

impl FittedDecoder {
    /// Writes one versioned file, which later releases read too. It is a `.npz` archive.
    ///
    /// A file that is there is replaced, but only once the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let (mut packer, slices) = (Packer::default(), &self.slicing.slices);
        let places = self.pipelines.iter().map(|pipeline| {
            pack(pipeline, &mut packer);
            std::mem::take(&mut packer.places)
        });
        let header = DecoderHeader {
            slices: places.collect(),
            n_values: packer.values.len(),
            model: self.model,
            metric: self.metric,
            scale: self.chain.scale,
            transforms: self
                .transforms
                .iter()
                .map(|step| RecordedTransform::of(step).transform)
                .collect(),
            classes: self.class_names.clone(),
            channels: self.channels.clone(),
            is_named: self.is_named,
            times: self.times.clone(),
            sfreq: self.sfreq,
            axes: self.slicing.axes.clone(),
            groups: slices.groups.clone(),
            window_samples: slices.width,
            step: self.step,
            window_starts: slices.train_starts.clone(),
            generalize: slices.generalize,
            map_shape: self.weights().map(|weights| weights.shape().to_vec()),
        };
        ArchiveWriter::write(path.as_ref(), FORMAT, &header, |archive| {
            archive.add("values", aview1(&packer.values))?;
            self.maps.iter().try_for_each(|maps| {
                archive.add("weights", maps.weights.view())?;
                archive.add("patterns", maps.patterns.view())
            })
        })
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
    }

    fn read(path: &Path) -> Result<Self> {
        let (mut archive, header): (_, DecoderHeader) = Archive::open(path, FORMAT)?;
        let (slicing, n_classes) = (header.slicing()?, header.classes.len());
        if n_classes == 1 || n_classes == 0 && !header.model.traits().fits_continuous_targets {
            return Err(damaged("its model does not suit its classes"));
        }
        let context = ChainContext {
            samples: None,
            channels: &header.channels,
            sfreq: header.sfreq,
            n_train_times: header.times.len(),
            width: header.window_samples,
            n_classes: header.classes.len(),
            seed: 0,
        };
        let chain = Chain::new(header.scale, &header.transforms, &context)?;
        let values: Array1<f64> = archive.array("values", header.n_values)?;
        let values = values.as_slice().expect("a new array is contiguous");
        let n_outputs = header.model.link(header.classes.len()).n_outputs();
        let pipelines = header.slices.iter().enumerate().map(|(slice, places)| {
            let n_channels = slicing.slices.get(slice).0.len();
            unpack(&Unpacker { values, places }, &chain, n_channels, n_outputs)
        });
        let maps = header.map_shape.as_deref().map(|shape| {
            let weights = archive.array("weights", IxDyn(shape))?;
            Result::<_>::Ok(WeightMaps {
                weights,
                patterns: archive.array("patterns", IxDyn(shape))?,
            })
        });
        Ok(Self {
            pipelines: pipelines.collect::<Result<_>>()?,
            maps: maps.transpose()?,
            metric: header.metric,
            step: header.step,
            class_names: header.classes,
            channels: header.channels,
            is_named: header.is_named,
            times: header.times,
            sfreq: header.sfreq,
            slicing,
            chain,
            transforms: header.transforms,
            model: header.model,
        })
    }
}

impl DecoderHeader {
    fn slicing(&self) -> Result<Slicing> {
        let slices = Slices {
            groups: self.groups.clone(),
            width: self.window_samples,
            train_starts: self.window_starts.clone(),
            test_starts: self.window_starts.clone(),
            generalize: self.generalize,
        };
        let slicing = Slicing { slices, axes: self.axes.clone(), warnings: Vec::new() };
        let has_channels = |group: &Vec<usize>| {
            !group.is_empty() && group.iter().all(|&row| row < self.channels.len())
        };
        let has_times =
            |start: &usize| start.saturating_add(self.window_samples) <= self.times.len();
        let n_slices = slicing.slice_shape().into_iter().fold(1, usize::saturating_mul);
        let is_sound = self.axes.iter().all(|axis| axis.fault().is_none())
            && self.groups.iter().all(has_channels)
            && self.window_starts.iter().all(has_times)
            && self.window_samples.min(self.step) > 0
            && [slicing.slices.len(), self.slices.len()] == [n_slices; 2];
        if is_sound { Ok(slicing) } else { Err(damaged("its slices do not fit its axes")) }
    }
}

fn pack(FittedPipeline { chain, model, .. }: &FittedPipeline, out: &mut Packer) {
    chain.pack(out);
    out.put("weights", &model.weights);
    out.put("intercepts", &model.intercepts);
    out.put("converged", &arr1(&[model.converged.into()]));
    if let Some((gamma, support)) = &model.support {
        out.put("gamma", &arr1(&[*gamma]));
        out.put("support", support);
    }
}

fn unpack(
    from: &Unpacker,
    chain: &Chain,
    n_channels: usize,
    n_outputs: usize,
) -> Result<FittedPipeline> {
    let (chain, n_features) = FittedChain::unpack(from, chain, n_channels)?;
    let support = match from.has("support") {
        true => Some((from.vector("gamma", 1)?[0], from.rows("support", n_features)?)),
        false => None,
    };
    let n_rows = support.as_ref().map_or(n_features, |(_, support)| support.nrows());
    let model = Fitted {
        weights: from.matrix("weights", n_rows, n_outputs)?,
        intercepts: from.vector("intercepts", n_outputs)?,
        converged: from.vector("converged", 1)?[0] != 0.0,
        support,
    };
    Ok(FittedPipeline { chain, model, candidate: 0 })
}
