//! Physical units.

use crate::Result;
use crate::error::refuse;
use crate::io::Reader;

/// The factor from a unit of voltage or magnetic field to SI.
pub(crate) fn to_si(unit: &str) -> Option<f64> {
    let (unit, per_length) = match unit.trim().split_once('/') {
        None => (unit.trim(), 1.0),
        Some((unit, "m")) => (unit, 1.0),
        Some((unit, "cm")) => (unit, 1e2),
        Some((unit, "mm")) => (unit, 1e3),
        Some(_) => return None,
    };
    let prefix = match unit.strip_suffix(['V', 'v', 'T'])? {
        "" => 1.0,
        "m" => 1e-3,
        // The last two are µ in Shift JIS and in UTF-8, read as Windows-1252.
        "u" | "U" | "µ" | "μ" | "micro" | "ƒÊ" | "Âµ" => 1e-6,
        "n" => 1e-9,
        "p" => 1e-12,
        "f" => 1e-15,
        _ => return None,
    };
    Some(prefix * per_length)
}

/// The factor of the unit that the user gave, if any.
pub(crate) fn given(options: &Reader) -> Result<Option<f64>> {
    let Some(unit) = &options.unit else { return Ok(None) };
    match to_si(unit) {
        Some(scale) => Ok(Some(scale)),
        None => refuse!("{unit:?} is not a known unit; use V, mV, uV, nV, T, pT, fT or fT/cm"),
    }
}

/// No scalp signal comes near a tenth of a volt, and every one passes a tenth of a microvolt.
pub(crate) fn seem_microvolts<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    let present = values.into_iter().filter(|value| value.is_finite() && **value != 0.0);
    present.map(|value| if value.abs() > 0.1 { 1 } else { -1 }).sum::<i64>() > 0
}
