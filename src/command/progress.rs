//! The progress bar.

use std::io::IsTerminal;
use std::sync::{Mutex, Once, OnceLock};
use std::time::{Duration, Instant};

use crate::Progress;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const STEPS: u64 = 10_000;
/// Between lines in a log, where a bar cannot be redrawn.
const LOG_INTERVAL: Duration = Duration::from_secs(10);

/// A run's pace is known after this long,
const TRIAL_PERIOD: Duration = Duration::from_secs(3);
/// and its length is announced if that will be more than this.
const LONG_RUN: Duration = Duration::from_secs(60);

/// Runs `work`, which gets the callback to report to, and clears the bar afterwards. `advice` is
/// given if the run turns out long.
pub fn show<T>(
    advice: Option<String>,
    work: impl FnOnce(Box<dyn Fn(Progress) + Send + Sync>) -> T,
) -> T {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left");
    let bar = ProgressBar::new(STEPS).with_style(style.expect("the template is valid"));
    let (started, is_terminal) = (Instant::now(), std::io::stderr().is_terminal());
    let (shared, next_line) = (bar.clone(), Mutex::new(LOG_INTERVAL));
    let (announcement, forecast, first_report) = (Once::new(), Once::new(), OnceLock::new());
    let outcome = work(Box::new(move |progress| {
        let (done, resumed) = (progress.fraction(), progress.resumed());
        let position = |share: f64| (share * STEPS as f64) as u64;
        if resumed > 0.0 {
            announcement.call_once(|| {
                shared.suspend(|| {
                    eprintln!("Resuming from a checkpoint, at {:.0}%", 100.0 * resumed)
                });
                shared.set_position(position(resumed));
                shared.reset_eta();
            });
        }
        // The set-up before the first report says nothing of the pace.
        let (since, first) = *first_report.get_or_init(|| (Instant::now(), done));
        if since.elapsed() >= TRIAL_PERIOD && done - first.max(resumed) > 1e-9 {
            forecast.call_once(|| {
                let left = since.elapsed().mul_f64((1.0 - done) / (done - first.max(resumed)));
                if left >= LONG_RUN {
                    let advice =
                        advice.as_ref().map(|advice| format!(" {advice}")).unwrap_or_default();
                    shared.suspend(|| {
                        eprintln!("This will take about {}.{advice}", HumanDuration(left))
                    });
                }
            });
        }
        if is_terminal {
            return shared.set_position(position(done));
        }
        let (elapsed, Ok(mut next_line)) = (started.elapsed(), next_line.lock()) else { return };
        if elapsed >= *next_line && done - resumed > 1e-9 {
            *next_line = elapsed + LOG_INTERVAL.max(elapsed / 10);
            eprintln!(
                "{:.0}% done, {} left",
                100.0 * done,
                HumanDuration(elapsed.mul_f64((1.0 - done) / (done - resumed)))
            );
        }
    }));
    bar.finish_and_clear();
    outcome
}
