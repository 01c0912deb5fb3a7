//! What each column of a table of samples is for.

use crate::Result;
use crate::data::names;
use crate::error::{refuse, require};
use crate::io::context::ReadContext;
use crate::io::events;
use crate::io::text::{self, ROW_NAMES, Row};
use crate::options::input_keys::{EVENTS, LABELS};

const MARKER_STARTS: [&str; 8] =
    ["marker", "stim", "sti ", "trig", "event", "label", "status", "elements"];
/// Of several marker columns, Emotiv's with the codes.
const BEST_MARKERS: [&str; 2] = ["markervalueint", "marker"];
const COUNTER_STARTS: [&str; 5] = ["index", "sample", "counter", "packet", "unnamed"];
const TRIAL_COUNTERS: [&str; 2] = ["trial", "epoch"];
const LABEL_COLUMNS: [&str; 3] = ["condition", "class", "target"];
const OTHER_DESIGN: [&str; 5] = ["block", "run", "session", "subject", "participant"];

pub(super) struct ColumnRoles {
    pub names: Vec<String>,
    pub time: Option<usize>,
    pub marker: Option<usize>,
    /// It numbers the trials.
    pub trial: Option<usize>,
    /// These describe each event, and are no channels.
    pub design: Vec<usize>,
    pub signals: Vec<usize>,
}

/// A number, or a date and time in seconds.
pub(super) fn time_of(cell: &str) -> Option<f64> {
    text::number(cell).or_else(|| text::date_time(cell))
}

impl ColumnRoles {
    pub fn new(
        names: Vec<String>,
        sample: &[&Row],
        has_rate: bool,
        context: &ReadContext,
    ) -> Result<Self> {
        let lower: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
        let matching = |is_it: &dyn Fn(&str) -> bool| {
            Vec::from_iter((0..names.len()).filter(|&at| is_it(&lower[at])))
        };
        let starting =
            |words: &[&str]| matching(&|name| words.iter().any(|word| name.starts_with(word)));
        // As in `trial`, `trial_id` or `TrialNumber`.
        let numbering = |words: &[&str]| {
            let is_number = |rest: &str| {
                ["", "s", "id", "no", "nr", "num", "number", "index", "idx"]
                    .contains(&rest.trim_start_matches(['_', ' ', '.', '-']))
            };
            matching(&|name| {
                words.iter().any(|word| name.strip_prefix(word).is_some_and(is_number))
            })
        };
        let has = |column: usize, parse: fn(&str) -> Option<f64>| {
            sample.iter().any(|row| parse(row.cell(column)).is_some())
        };
        let clocks = matching(&|name| {
            name.starts_with("time") || name == "t" || name.ends_with("timestamp")
        });
        let time = clocks.iter().copied().find(|&column| has(column, time_of));
        let (markers, trials, labels) =
            (starting(&MARKER_STARTS), numbering(&TRIAL_COUNTERS), numbering(&LABEL_COLUMNS));
        let listed = || names.iter().map(String::as_str);
        require!(
            matching(&|name| name == "channel" || name == "value").len() < 2,
            "the table has a row for each channel and time; save it with a column for each channel"
        );
        let has_file = events::named_file(context, listed()).is_some();
        let best = BEST_MARKERS
            .iter()
            .find_map(|best| lower.iter().position(|name| name == best))
            .filter(|_| lower.iter().any(|name| name == "markertype" || name == "marker_hardware"));
        let is_recording = has_rate || (time.is_some() && sample.len() >= 20);
        let marker = match (&context.options.events, &markers[..], &labels[..]) {
            _ if has_file => None,
            (Some(wanted), ..) => match listed().position(|name| name == names::tidy(wanted)) {
                Some(column) => Some(column),
                None => return Err(names::unknown("column or file", wanted, listed())),
            },
            // MNE's epochs have their labels in `condition`, and may have a trigger channel too.
            (None, _, [only])
                if !trials.is_empty()
                    && lower[*only] == "condition"
                    && lower[trials[0]] == "epoch" =>
            {
                Some(*only)
            }
            (None, [only], _) | (None, [], [only]) => Some(*only),
            _ if best.is_some() => best,
            (None, [], []) if is_recording => None,
            _ => refuse!(
                "this table has the columns {}; if it is a recording, name its marker column with \
                 {EVENTS}, and if it holds labels, give it with {LABELS}",
                names::list(listed())
            ),
        };
        let counters = starting(&COUNTER_STARTS);
        let is_typed = |column: &usize| {
            context.options.channel_types.iter().any(|(name, _)| *name == names[*column])
        };
        let is_dropped = |column: &usize| {
            clocks.contains(column)
                || counters.contains(column)
                || names[*column] == ROW_NAMES
                || marker == Some(*column)
        };
        let described = [&markers, &trials, &labels, &numbering(&OTHER_DESIGN)]
            .map(|list| list.clone())
            .concat();
        let is_signal = |column: &usize| {
            is_typed(column) || (has(*column, text::number) && !described.contains(column))
        };
        let (signals, design): (Vec<usize>, Vec<usize>) =
            (0..names.len()).filter(|at| is_typed(at) || !is_dropped(at)).partition(is_signal);
        require!(
            !signals.is_empty(),
            "the table has no columns of numbers; give labels with {LABELS}"
        );
        Ok(Self { time, marker, trial: trials.first().copied(), design, signals, names })
    }
}
