//! The header: fixed-width text, first for the file and then field by field for all signals.

use crate::data::names;
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::{Element, Number};
use crate::io::context::ReadContext;
use crate::io::formats::{sensors, units};
use crate::io::text;
use crate::{Channel, ChannelKind, Result};

pub(crate) struct EdfHeader {
    pub element: Element,
    pub signals: Vec<Signal>,
    pub n_records: usize,
    pub record_len: usize,
    pub record_duration: f64,
    pub has_gaps: bool,
}

pub(crate) struct Signal {
    pub channel: Channel,
    pub is_annotations: bool,
    pub per_record: usize,
    /// Where its bytes start in a record.
    pub offset: usize,
    /// SI units are `stored * gain + shift`.
    pub gain: f64,
    pub shift: f64,
}

fn words(field: &[u8]) -> String {
    names::tidy(&text::utf8_or_windows(field.split(|&byte| byte == 0).next().unwrap_or(field)))
}

fn number(field: &[u8], what: &str) -> Result<f64> {
    match text::number(&words(field)).filter(|value| value.is_finite()) {
        Some(value) => Ok(value),
        None => refuse!("the header is damaged: {what} is {:?}", words(field)),
    }
}

impl EdfHeader {
    pub fn read(bytes: &Bytes, context: &mut ReadContext) -> Result<Self> {
        let fixed: [u8; 256] = bytes.array(0)?;
        let element = if fixed[0] == 0xff { Number::I24 } else { Number::I16 }.little();
        let n_signals = number(&fixed[252..], "the number of signals")? as usize;
        require!((1..=9999).contains(&n_signals), "the header lists {n_signals} signals");
        let fields = bytes.read(256, 256 * n_signals as u64)?;
        let (mut signals, mut record_len) = (Vec::new(), 0);
        for index in 0..n_signals {
            let field =
                |start: usize, len: usize| &fields[start * n_signals + index * len..][..len];
            let signal = Signal::new(&field, record_len, element)?;
            record_len += signal.per_record * element.size();
            signals.push(signal);
        }
        let mut header = Self {
            element,
            signals,
            n_records: 0,
            record_len,
            record_duration: number(&fixed[244..252], "a record's duration")?,
            has_gaps: fixed[195..197] == *b"+D",
        };
        // A count of −1 means that the recorder never closed the file.
        let claimed = number(&fixed[236..244], "the number of records")?;
        let start = header.offset_of(0);
        bytes.check(start, (claimed.max(1.0) as u64).saturating_mul(record_len as u64))?;
        header.n_records = ((bytes.len() - start) / record_len as u64) as usize;
        if claimed > 0.0 && header.n_records as f64 > claimed {
            let held = header.n_records;
            context.warn(format!("the header counts {claimed} records; read all {held} there are"));
        }
        Ok(header)
    }

    pub fn offset_of(&self, record: usize) -> u64 {
        256 * (self.signals.len() as u64 + 1) + record as u64 * self.record_len as u64
    }
}

impl Signal {
    /// `field` takes where a field would start if there were one signal, and its width.
    fn new<'a>(
        field: &dyn Fn(usize, usize) -> &'a [u8],
        offset: usize,
        element: Element,
    ) -> Result<Self> {
        let (name, unit) = (words(field(0, 16)), words(field(96, 8)));
        let number =
            |start, what: &str| number(field(start, 8), &format!("the {what} of {name:?}"));
        let per_record = number(216, "sample count")?;
        require!((1.0..1e8).contains(&per_record), "{name:?} has {per_record} samples in a record");
        let is_annotations = name == "EDF Annotations" || name == "BDF Annotations";
        let scale = units::to_si(&unit);
        let otherwise =
            if scale.is_some() || unit.is_empty() { ChannelKind::Eeg } else { ChannelKind::Misc };
        let kind = sensors::kind_of_name(&name).unwrap_or(otherwise);
        let (mut gain, mut shift) = (1.0, 0.0);
        let is_status = kind == ChannelKind::Stim && element.number == Number::I24;
        if !is_annotations && !is_status {
            let (low, high) = (number(104, "physical minimum")?, number(112, "physical maximum")?);
            let (least, most) = (number(120, "digital minimum")?, number(128, "digital maximum")?);
            let range = |range: f64| if range == 0.0 { 1.0 } else { range };
            let scale = scale.filter(|_| kind != ChannelKind::Stim).unwrap_or(1.0);
            let step = range(high - low) / range(most - least);
            (gain, shift) = (step * scale, (low - least * step) * scale);
        }
        let (channel, per_record) = (Channel::new(&name, kind), per_record as usize);
        Ok(Self { channel, is_annotations, per_record, offset, gain, shift })
    }
}
