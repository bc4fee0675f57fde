//! Refuses at once what would fail only after a long time.

use dsi_runtime::grid::Mesh;
use dsi_runtime::model::ModelInfo;

use crate::drivers::{Case, Solver};
use crate::error::Error;
use crate::request::stepping::MAX_PARTS;

/// Measured bytes for each unknown: of a run's vectors, and on a line of each Radau stage with its
/// share of the band.
const VECTORS: f64 = 240.0;
const STAGE: f64 = 60.0;
/// The same for each stage's factors on a plane, per log₂ of the nodes across it. It is less than any
/// model was seen to need, since factors that do not fit fail cleanly by themselves.
const FILL: f64 = 200.0;
/// Less than this is not worth a look.
const SMALL: f64 = 1e8;

/// Fails if a run on this mesh would need more memory than the process can have.
pub fn check_memory(info: &ModelInfo, mesh: &Mesh) -> Result<(), Error> {
    let across = mesh.nodes[0].min(mesh.nodes[1]) as f64;
    let stage = match across > 1.0 {
        true if info.grid().explicit => 0.0,
        // A narrow strip is a band.
        true => (FILL * across.log2()).min(size_of::<f64>() as f64 * across * mesh.fields as f64),
        false => STAGE,
    };
    let bytes = mesh.unknowns() as f64 * (VECTORS + stage * info.stages as f64);
    if bytes < SMALL || has_memory(bytes) {
        return Ok(());
    }
    let message = format!(
        "there is not enough memory for this grid, which needs {:.1} GB or more",
        bytes / 1e9
    );
    Err(Error::input(message).help("use fewer nodes".into()))
}

/// Reserving touches no page, so it is instant. It does not see the limit of a container on Linux.
fn has_memory(bytes: f64) -> bool {
    let limit = std::fs::read_to_string("/sys/fs/cgroup/memory.max").unwrap_or_default();
    let mut room = Vec::<u8>::new();
    let is_reserved = room.try_reserve_exact(bytes as usize).is_ok();
    std::hint::black_box(&room);
    is_reserved && bytes <= limit.trim().parse().unwrap_or(f64::INFINITY)
}

/// Fails if an event would fire more often than a run has steps. With `stop`, the span is only a bound.
pub fn check_schedules(solver: Solver<'_>, case: &Case) -> Result<(), Error> {
    let info = solver.info();
    let endless = solver.schedules(case).position(|(_, count)| count > MAX_PARTS);
    match endless.filter(|_| !info.events.iter().any(|event| event.stops)) {
        Some(event) => Err(Error::input(format_args!(
            "the event `{}` cuts the span into more than {MAX_PARTS:e} parts",
            &info.event_texts[event]
        ))),
        None => Ok(()),
    }
}
