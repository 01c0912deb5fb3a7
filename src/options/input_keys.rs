//! The options of reading, preprocessing and saving that messages name.

use super::Key;

pub(crate) const AXES: Key = Key::new("axes").not_in_python();
pub(crate) const BAND: Key = Key::new("band").not_in_python();
pub(crate) const BANDS: Key = Key::new("bands").not_in_python();
pub(crate) const CAUSAL: Key = Key::new("causal").not_in_python();
pub(crate) const CHANNELS: Key = Key::new("channels");
pub(crate) const CHANNEL_TYPES: Key = Key::new("channel_types").method("channel_type");
pub(crate) const CLASSES: Key = Key::new("classes");
pub(crate) const COMMON_WINDOW: Key = Key::new("common_window").not_in_python();
pub(crate) const CYCLES: Key = Key::new("cycles").not_in_python();
pub(crate) const ENCODING: Key = Key::new("encoding").not_in_python();
pub(crate) const EVENTS: Key = Key::new("events");
pub(crate) const FEATURES: Key = Key::new("features").method("read_features").not_in_python();
pub(crate) const FORCE: Key = Key::new("force");
pub(crate) const FREQS: Key = Key::new("freqs").method("frequencies").not_in_python();
pub(crate) const KEEP_REJECTED: Key = Key::new("keep_rejected");
pub(crate) const LABELS: Key = Key::new("labels").keyword("y").method("label_file");
pub(crate) const POWER: Key = Key::new("power").not_in_python();
pub(crate) const REJECT: Key = Key::new("reject").not_in_python();
pub(crate) const RESAMPLE: Key = Key::new("resample").not_in_python();
pub(crate) const SELECT: Key = Key::new("select").not_in_python();
pub(crate) const SFREQ: Key = Key::new("sfreq");
pub(crate) const SHEET: Key = Key::new("sheet").not_in_python();
pub(crate) const TARGET: Key = Key::new("target").keyword("y");
pub(crate) const TMIN: Key = Key::new("tmin");
pub(crate) const TRIGGER_MASK: Key = Key::new("trigger_mask");
pub(crate) const UNIT: Key = Key::new("unit").not_in_python();
pub(crate) const VARIABLE: Key = Key::new("variable").not_in_python();
pub(crate) const WINDOW: Key = Key::new("window");
