//! The peak of resident memory, where Linux reports it.

use std::fs;

/// The peak of the whole process while `job` runs, as text, and the result of the job.
pub fn peak<T>(job: impl FnOnce() -> T) -> (String, T) {
    // This value resets the peak: see proc_pid_clear_refs(5).
    let reset = fs::write("/proc/self/clear_refs", "5");
    let result = job();
    let status = reset.and_then(|()| fs::read_to_string("/proc/self/status")).unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    let bytes = line.and_then(|count| count.trim().parse().ok()).map(|kib: f64| 1024.0 * kib);
    (bytes.map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6)), result)
}
