//! Puts off INT, TERM and HUP until the results so far are written, and then dies of them, so that a
//! shell sees the signal and a script stops.

use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// How long a run gets to end by itself. One step on a large grid can take minutes.
const GRACE: Duration = Duration::from_millis(500);

/// The signal that has come, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Whether a signal asks the run to stop.
pub fn is_pending() -> bool {
    PENDING.load(Ordering::Relaxed) != 0
}

/// Does `work`, which fills `results` and should end soon after a signal. If it does not, `close`
/// gets the results as they stand, and the process ends.
pub fn protect<T: Send, R>(
    results: &Mutex<T>,
    close: impl FnOnce(&mut T) + Send,
    work: impl FnOnce() -> R,
) -> R {
    defer();
    let (working, done) = channel::<()>();
    let watch = move || {
        let mut was_pending = false;
        while done.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout) {
            if std::mem::replace(&mut was_pending, is_pending()) {
                let mut results = lock(results);
                close(&mut results);
                return resume();
            }
        }
    };
    thread::scope(|scope| {
        // Where no thread can be started, the work still ends by itself.
        _ = thread::Builder::new().spawn_scoped(scope, watch);
        // Its end, also by a panic, wakes the watch.
        let _working = working;
        work()
    })
}

/// The results of [`protect`].
pub fn lock<T>(results: &Mutex<T>) -> MutexGuard<'_, T> {
    results.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, a signal waits for [`resume`]. One that is ignored, as under `nohup`, stays so.
#[cfg_attr(unix, expect(unsafe_code))]
pub fn defer() {
    #[cfg(unix)]
    {
        /// Writing can block for good, as on a pipe that nobody reads.
        const DEADLINE_SECONDS: u32 = 20;
        extern "C" fn note(signal: libc::c_int) {
            if PENDING.swap(signal, Ordering::Relaxed) == 0 {
                // SAFETY: `alarm` may be called in a handler.
                unsafe { libc::alarm(DEADLINE_SECONDS) };
            }
        }
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // SAFETY: the handler touches only an atomic and the alarm.
            unsafe {
                if libc::signal(signal, note as *const () as libc::sighandler_t) == libc::SIG_IGN {
                    libc::signal(signal, libc::SIG_IGN);
                }
            }
        }
    }
}

/// Ends the process by the signal that was put off, if any.
#[cfg_attr(unix, expect(unsafe_code))]
pub fn resume() {
    #[cfg(unix)]
    if let signal @ 1.. = PENDING.load(Ordering::Relaxed) {
        // SAFETY: neither call touches memory.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
