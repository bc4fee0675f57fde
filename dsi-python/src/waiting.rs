//! Two ways to work without the GIL and still notice Ctrl-C, whose handler Python runs only on its
//! main thread.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dsi_engine::Run;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// A look at the signals may wait for the GIL for Python's switch interval of 5 ms.
const POLL: Duration = Duration::from_millis(100);
/// That of a main thread on Linux, for which the limits on models were chosen.
const STACK_BYTES: usize = 8 << 20;

/// For [`on_pool`]: a thread for each core, unless `RAYON_NUM_THREADS` says otherwise.
pub const ALL_CORES: usize = 0;

/// Does `work` on a pool of `threads`. A signal sets its flag and ends the wait at once, even in
/// the middle of a long step.
///
/// Each call has its own pool, because a child of `fork` would inherit a lasting one without its
/// threads.
pub fn on_pool<T: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Arc<AtomicBool>) -> T + Send + 'static,
) -> PyResult<T> {
    let (flag, (sender, receiver)) = (Arc::new(AtomicBool::new(false)), channel());
    py.detach(move || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let pool = pool.build().map_err(|error| {
            PyRuntimeError::new_err(format!("dsi cannot start a thread: {error}"))
        })?;
        let shared = Arc::clone(&flag);
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(shared)))));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(Ok(result)) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => {
                    check_signals().inspect_err(|_| flag.store(true, Ordering::Relaxed))?;
                }
                _ => return Err(PyRuntimeError::new_err("dsi has met a fault of its own")),
            }
        }
    })
}

/// Does `work` on this thread, and looks at the signals between the steps of `run`. That suits
/// short steps, and saves starting a thread, which takes as long as a small run.
pub fn in_place<T: Send>(
    py: Python<'_>,
    run: Run,
    work: impl FnOnce(&Run) -> T + Send,
) -> PyResult<T> {
    let watch = Arc::new(Mutex::new((Instant::now(), Ok(()))));
    let shared = Arc::clone(&watch);
    let run = run.interrupt_when(move || {
        let Ok(mut watch) = shared.lock() else { return true };
        if watch.1.is_ok() && watch.0.elapsed() > POLL {
            *watch = (Instant::now(), check_signals());
        }
        watch.1.is_err()
    });
    let result = py.detach(|| work(&run));
    watch.lock().map_or(Ok(()), |mut watch| std::mem::replace(&mut watch.1, Ok(())))?;
    Ok(result)
}

/// An interpreter that is shutting down has no signals to give.
fn check_signals() -> PyResult<()> {
    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
}
