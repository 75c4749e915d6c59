//! Progress on standard error.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressStyle};
use tvp_report::rounded;
use tvp_solve::{Observer, Progress};

use crate::{signals::is_interrupted, terminal};

/// A bar on a terminal, and elsewhere a line now and then.
pub struct Display {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl Display {
    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(100).with_style(style.progress_chars("=> "));
        bar.enable_steady_tick(Duration::from_millis(200));
        Self { bar, last_line: Mutex::new(Instant::now()) }
    }
}

impl Observer for Display {
    fn iteration(&self, progress: &Progress) {
        let Progress { iterations, objective, .. } = *progress;
        let mut message = match objective.is_finite() {
            true => format!("iteration {iterations}, objective {}", rounded(objective, 10)),
            false => format!("iteration {iterations}, no control yet"),
        };
        if let Some(bound) = progress.lower_bound {
            message += &format!(", bound {}", rounded(bound, 10));
            let percent = 100.0 * (objective - bound) / objective.abs();
            message.extend(percent.is_finite().then(|| format!(", gap {}%", rounded(percent.max(0.0), 3))));
        }
        if let Ok(mut last_line) = self.last_line.lock()
            && self.bar.is_hidden()
            && last_line.elapsed() > Duration::from_secs(5)
        {
            *last_line = Instant::now();
            terminal::tell(&message);
        }
        // A run of unknown length creeps towards the end.
        let share = progress.share_done.unwrap_or(1.0 - 30.0 / (30.0 + progress.iterations as f64));
        self.bar.set_position((100.0 * share) as u64);
        self.bar.set_message(message);
    }

    fn should_stop(&self) -> bool {
        is_interrupted()
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
