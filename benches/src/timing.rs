//! Timing on a busy machine. Noise only ever adds time, so the least time is the estimate, and jobs
//! take turns so that a slow spell hits them alike.

use std::time::{Duration, Instant};

/// A quick job repeats for this long in each turn, so that its caches are warm.
const TURN: Duration = Duration::from_millis(1);

/// The seconds that `job` takes, and its result.
pub fn once<T>(job: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = std::hint::black_box(job());
    (start.elapsed().as_secs_f64(), result)
}

/// The least seconds of `run(job)` for each job, over as many rounds as start within `budget`, and
/// at least one.
pub fn interleaved<J, T>(jobs: &[J], budget: Duration, mut run: impl FnMut(&J) -> T) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; jobs.len()];
    let start = Instant::now();
    loop {
        for (job, least) in jobs.iter().zip(&mut least) {
            let turn = Instant::now();
            loop {
                *least = least.min(once(|| run(std::hint::black_box(job))).0);
                if turn.elapsed() >= TURN {
                    break;
                }
            }
        }
        if jobs.is_empty() || start.elapsed() >= budget {
            return least;
        }
    }
}
