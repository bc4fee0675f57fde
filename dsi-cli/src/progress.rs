//! A progress bar on stderr: only on a terminal, and only once a run has taken a while.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

const DELAY: Duration = Duration::from_millis(500);
const TICKS: u64 = 1000;
/// Reading the clock costs as much as a small step. After so many updates, most are dropped.
const EAGER_UPDATES: u64 = 4096;
const UPDATE_STRIDE: u64 = 64;

/// The bar, which clears itself when its last copy is dropped.
#[derive(Clone)]
pub struct Progress(Option<Arc<Shown>>);

struct Shown {
    bar: ProgressBar,
    start: Instant,
    updates: AtomicU64,
}

impl Progress {
    /// Starts the clock.
    pub fn start() -> Self {
        // Hidden on a pipe or a dumb terminal, where each update would cost time and show nothing.
        Self((!ProgressDrawTarget::stderr().is_hidden()).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}");
            let bar = ProgressBar::with_draw_target(Some(TICKS), ProgressDrawTarget::hidden())
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_finish(ProgressFinish::AndClear);
            Arc::new(Shown { bar, start: Instant::now(), updates: AtomicU64::new(0) })
        }))
    }

    /// Takes the bar away while copies are still held.
    pub fn clear(&self) {
        self.0.iter().for_each(|shown| shown.bar.finish_and_clear());
    }

    /// Shows a count of cases in place of the bar, where their number is not known.
    pub fn set_count(&self, count: u64) {
        let Some(Shown { bar, .. }) = self.0.as_deref() else { return };
        if let Ok(style) = ProgressStyle::with_template("{msg} cases {elapsed}") {
            bar.set_style(style);
        }
        bar.set_message(count.to_string());
        self.set(0.0);
    }

    /// Shows the fraction that is done.
    pub fn set(&self, fraction: f64) {
        let Some(Shown { bar, start, updates }) = self.0.as_deref() else { return };
        let count = updates.fetch_add(1, Ordering::Relaxed);
        if (count > EAGER_UPDATES && count % UPDATE_STRIDE > 0) || start.elapsed() < DELAY {
            return;
        }
        if bar.is_hidden() {
            bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        bar.set_position((fraction * TICKS as f64) as u64);
    }
}

/// Writes to stdout, without mixing the output with the bar.
impl Write for Progress {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || io::stdout().write_all(bytes).map(|()| bytes.len());
        self.0.as_ref().map_or_else(write, |shown| shown.bar.suspend(write))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
