//! A FIF file's measurement info: its channels and sampling rate.

use std::collections::HashSet;

use super::codes::{block, tag};
use super::projector::Projector;
use super::tree::{Tag, TagBlock};
use crate::data::names::tidy;
use crate::error::{refuse, require};
use crate::io::binary::element::Number;
use crate::io::text;
use crate::{Channel, ChannelKind, Result};

pub(crate) struct Info {
    pub sfreq: f64,
    pub channels: Vec<Channel>,
    /// From stored values to SI units. Continuous data is multiplied by `ranges` as well.
    pub calibrations: Vec<f64>,
    pub ranges: Vec<f64>,
    pub projector: Projector,
    /// Seconds since 1970.
    pub date: Option<f64>,
}

impl Info {
    pub fn read(root: &TagBlock) -> Result<Self> {
        let Some(info) = root.find(block::MEAS_INFO) else {
            refuse!("the file is damaged: it lacks the measurement info");
        };
        let to_head = device_to_head(info)?;
        let mut long_names = info.children(block::CH_INFO);
        let (mut channels, mut calibrations, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
        for description in info.tags(tag::CH_INFO) {
            let raw = description.raw()?;
            require!(raw.len() >= 96, "the file is damaged: a channel's description is too short");
            let (integers, floats) =
                (Number::I32.big().to_vec(&raw), Number::F32.big().to_vec(&raw));
            let name = match long_names.next().and_then(|more| more.tag(tag::CH_LONG_NAME)) {
                Some(name) => name.text()?,
                None => text::utf8_or_windows(raw[80..96].split(|&b| b == 0).next().unwrap_or(&[])),
            };
            let mut channel = Channel::new(tidy(&name), kind_of(integers[2], integers[18]));
            let mut position = [floats[6], floats[7], floats[8]];
            if position.iter().all(|x| x.is_finite()) && position != [0.0; 3] {
                if let (ChannelKind::Mag | ChannelKind::Grad, Some(m)) = (channel.kind, &to_head) {
                    let rotated =
                        |i: usize| (0..3).map(|j| m[3 * i + j] * position[j]).sum::<f64>();
                    position = std::array::from_fn(|i| rotated(i) + m[9 + i]);
                }
                channel.position = Some(position);
            }
            channels.push(channel);
            ranges.push(floats[3]);
            calibrations.push(floats[4]);
        }
        require!(!channels.is_empty(), "the file describes no channels");
        let lists = info.children(block::BAD_CHANNELS).filter_map(|bad| bad.tag(tag::NAME_LIST));
        let bads = lists.last().map(Tag::names).transpose()?.unwrap_or_default();
        let bads: HashSet<String> = bads.iter().map(|name| tidy(name)).collect();
        channels.iter_mut().for_each(|channel| channel.bad = is_listed(channel, &bads));
        Ok(Self {
            sfreq: info.required(tag::SFREQ, "the sampling rate")?.number()?,
            projector: Projector::read(info, &channels)?,
            date: date_of(info)?,
            channels,
            calibrations,
            ranges,
        })
    }
}

/// Lists hold a long name in full, or cut to the 15 letters of the fixed-size description.
fn is_listed(channel: &Channel, names: &HashSet<String>) -> bool {
    names.contains(&channel.name) || channel.name.get(..15).is_some_and(|cut| names.contains(cut))
}

pub(crate) fn date_of(block: &TagBlock) -> Result<Option<f64>> {
    Ok(match block.tag(tag::MEAS_DATE).map(Tag::numbers).transpose()?.as_deref() {
        // MNE writes this pair for an unknown date.
        Some(&[0.0, 2147483647.0]) => None,
        Some(&[seconds, microseconds]) => Some(seconds + microseconds * 1e-6),
        Some(&[seconds]) => Some(seconds),
        _ => None,
    })
}

fn kind_of(code: f64, unit: f64) -> ChannelKind {
    const TESLA_PER_METRE: f64 = 201.0;
    match code as i32 {
        1 if unit == TESLA_PER_METRE => ChannelKind::Grad,
        1 => ChannelKind::Mag,
        2 => ChannelKind::Eeg,
        3 => ChannelKind::Stim,
        202 => ChannelKind::Eog,
        402 => ChannelKind::Ecg,
        // Depth and cortical electrodes, and fNIRS.
        802 | 803 | 902 | 1100 => ChannelKind::Unknown,
        _ => ChannelKind::Misc,
    }
}

/// A rotation by rows, then a translation.
fn device_to_head(info: &TagBlock) -> Result<Option<Vec<f64>>> {
    for transform in info.tags(tag::COORD_TRANS) {
        let raw = transform.raw()?;
        if raw.len() >= 56 && raw.starts_with(&[0, 0, 0, 1, 0, 0, 0, 4]) {
            let matrix = Number::F32.big().to_vec(&raw[8..56]);
            return Ok(matrix.iter().all(|x| x.is_finite()).then_some(matrix));
        }
    }
    Ok(None)
}
