//! The header: fixed-width text, first for the file and then field by field for all signals.

use crate::data::names;
use crate::error::{refuse, require};
use crate::io::binary::bytes::Bytes;
use crate::io::binary::element::{Element, Number};
use crate::io::channel_types::kind_of_name;
use crate::io::context::ReadContext;
use crate::io::formats::units;
use crate::io::text;
use crate::options::input_keys::UNIT;
use crate::{Channel, ChannelKind, Result};

pub(crate) struct EdfHeader {
    pub element: Element,
    pub signals: Vec<Signal>,
    pub n_records: usize,
    pub record_len: usize,
    pub record_duration: f64,
    pub has_gaps: bool,
    /// Seconds since 1970.
    pub date: Option<f64>,
}

pub(crate) struct Signal {
    pub channel: Channel,
    pub is_annotations: bool,
    /// Whether its values are kept without a unit, and held and not interpolated between samples.
    pub holds_codes: bool,
    /// Whether those are the bits of a trigger port.
    pub is_status: bool,
    /// Its unit, if that is blank or none that is known.
    unknown_unit: Option<String>,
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
            let signal = Signal::new(&field, record_len, element, context)?;
            record_len += signal.per_record * element.size();
            signals.push(signal);
        }
        settle_units(&mut signals, context)?;
        let mut header = Self {
            element,
            signals,
            n_records: 0,
            record_len,
            record_duration: number(&fixed[244..252], "a record's duration")?,
            has_gaps: fixed[195..197] == *b"+D",
            date: date_of(&words(&fixed[168..184])),
        };
        // A count of −1 means that the recorder never closed the file.
        let claimed = number(&fixed[236..244], "the number of records")?;
        let start = header.offset_of(0);
        bytes.check(start, record_len as u64)?;
        header.n_records = ((bytes.len() - start) / record_len as u64) as usize;
        let held = header.n_records;
        if (held as f64) < claimed {
            context.warn(format!(
                "the file is cut off: it has {held} of the {claimed} records that its header counts"
            ));
        } else if claimed > 0.0 && held as f64 > claimed {
            context.warn(format!("the header counts {claimed} records; read all {held} there are"));
        }
        Ok(header)
    }

    pub fn offset_of(&self, record: usize) -> u64 {
        256 * (self.signals.len() as u64 + 1) + record as u64 * self.record_len as u64
    }
}

/// From `dd.mm.yyhh.mm.ss`, whose years begin in 1985.
fn date_of(field: &str) -> Option<f64> {
    let part = |at: usize| field.get(at..at + 2);
    let century = if part(6)? < "85" { 20 } else { 19 };
    text::date_time(&format!(
        "{century}{}-{}-{} {}:{}:{}",
        part(6)?,
        part(3)?,
        part(0)?,
        part(8)?,
        part(11)?,
        part(14)?
    ))
}

/// Gives the user's unit to the brain signals that lack a known one, or warns of them.
fn settle_units(signals: &mut [Signal], context: &mut ReadContext) -> Result<()> {
    let given = units::given(context.options)?;
    let all = Vec::from_iter(signals.iter().map(|signal| signal.channel.name.clone()));
    let all = Vec::from_iter(all.iter().map(String::as_str));
    let may_be_brain = |signal: &Signal| {
        !signal.is_annotations
            && !signal.holds_codes
            && kind_of_name(&signal.channel.name, &all).is_none()
    };
    let has_volts =
        signals.iter().any(|signal| may_be_brain(signal) && signal.unknown_unit.is_none());
    let (mut channels, mut words) = (Vec::new(), std::collections::BTreeSet::new());
    for (signal, name) in signals.iter_mut().zip(&all).filter(|(signal, _)| may_be_brain(signal)) {
        // Beside channels in volts, another unit belongs to another kind of sensor.
        let Some(unit) = signal
            .unknown_unit
            .clone()
            .filter(|unit| !has_volts || unit.is_empty() || unit.ends_with('V'))
        else {
            continue;
        };
        signal.channel.kind = ChannelKind::Eeg;
        (signal.gain, signal.shift) =
            (signal.gain * given.unwrap_or(1.0), signal.shift * given.unwrap_or(1.0));
        channels.push(*name);
        words.insert(if unit.is_empty() {
            "blank".to_owned()
        } else {
            format!("unknown ({unit:?})")
        });
    }
    require!(given.is_none() || !channels.is_empty(), "the file has its own units; drop {UNIT}");
    if given.is_none() && !channels.is_empty() {
        context.warn(format!(
            "the unit of {} is {}, so the values were taken as volts; if they are not, give {UNIT} uV or the like",
            names::list(channels),
            Vec::from_iter(words).join(" or ")
        ));
    }
    Ok(())
}

impl Signal {
    /// `field` takes where a field would start if there were one signal, and its width.
    fn new<'a>(
        field: &dyn Fn(usize, usize) -> &'a [u8],
        offset: usize,
        element: Element,
        context: &ReadContext,
    ) -> Result<Self> {
        let (name, unit) = (words(field(0, 16)), words(field(96, 8)));
        let number =
            |start, what: &str| number(field(start, 8), &format!("the {what} of {name:?}"));
        let per_record = number(216, "sample count")?;
        require!((1.0..1e8).contains(&per_record), "{name:?} has {per_record} samples in a record");
        let is_annotations = name == "EDF Annotations" || name == "BDF Annotations";
        let scale = units::to_si(&unit);
        let kind = if scale.is_some() { ChannelKind::Eeg } else { ChannelKind::Misc };
        let given =
            context.options.channel_types.iter().any(|(given, kind)| {
                *kind != ChannelKind::Stim && given.eq_ignore_ascii_case(&name)
            });
        let trigger =
            kind_of_name(&name, &[]).filter(|named| named.kind == ChannelKind::Stim && !given);
        let holds_codes = trigger.is_some() || context.is_named_trigger(&name);
        let is_status = trigger.is_some_and(|named| named.is_plain);
        let (mut gain, mut shift) = (1.0, 0.0);
        if !(is_annotations || (is_status && element.number == Number::I24)) {
            let (low, high) = (number(104, "physical minimum")?, number(112, "physical maximum")?);
            let (least, most) = (number(120, "digital minimum")?, number(128, "digital maximum")?);
            let range = |range: f64| if range == 0.0 { 1.0 } else { range };
            let scale = scale.filter(|_| !holds_codes).unwrap_or(1.0);
            let step = range(high - low) / range(most - least);
            (gain, shift) = (step * scale, (low - least * step) * scale);
        }
        let (channel, per_record) = (Channel::new(&name, kind), per_record as usize);
        let unknown_unit = scale.is_none().then_some(unit);
        Ok(Self {
            channel,
            is_annotations,
            holds_codes,
            is_status,
            unknown_unit,
            per_record,
            offset,
            gain,
            shift,
        })
    }
}
