//! Machine code for straight-line programs, with the interpreter's bits.
//!
//! A program is lowered to a `graph` of SIMD operations, `allocate` gives those registers and
//! hands them to the processor's assembler, and `code` maps and runs the result.

#[cfg(target_arch = "aarch64")]
#[path = "aarch64.rs"]
mod target;
#[cfg(not(target_arch = "aarch64"))]
#[path = "x86_64.rs"]
mod target;

mod allocate;
mod code;
mod factors;
mod graph;
mod routine;
mod rows;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{LazyLock, OnceLock};

pub use factors::NativeFactors;
pub use routine::NativeRoutine;
pub use rows::NativeRows;

/// Compiling takes about as long as interpreting each operation this many times, and mapping the
/// code as long as interpreting this many operations.
const COMPILING: usize = 100;
const MAPPING: usize = 20_000;

static ENABLED: LazyLock<bool> = LazyLock::new(|| {
    let interprets =
        std::env::var_os("DSI_INTERPRET").is_some_and(|on| on != "0" && !on.is_empty());
    !interprets && target::is_supported()
});

/// Code that is compiled once interpreting has cost as much as compiling will (ski rental).
struct Tiered<T> {
    interpreted: AtomicUsize,
    /// None if it cannot be compiled, or the system refuses executable memory.
    code: OnceLock<Option<T>>,
}

impl<T> Default for Tiered<T> {
    fn default() -> Self {
        Self { interpreted: AtomicUsize::new(0), code: OnceLock::new() }
    }
}

impl<T> Tiered<T> {
    /// The code, if it has repaid itself by this run of so many `operations`.
    #[inline(always)]
    fn get(&self, operations: usize, compile: impl FnOnce() -> Option<T>) -> Option<&T> {
        match self.code.get() {
            Some(code) => code.as_ref(),
            None => self.warm_up(operations, compile),
        }
    }

    #[cold]
    #[inline(never)]
    fn warm_up(&self, operations: usize, compile: impl FnOnce() -> Option<T>) -> Option<&T> {
        // Threads may lose each other's counts, which only delays the compiling.
        let interpreted = self.interpreted.load(Relaxed) + operations;
        self.interpreted.store(interpreted, Relaxed);
        if interpreted < MAPPING + COMPILING * operations {
            return None;
        }
        self.code.get_or_init(|| ENABLED.then(compile).flatten()).as_ref()
    }

    /// Counts work that the interpreter has done besides.
    fn count(&self, operations: usize) {
        self.interpreted.fetch_add(operations, Relaxed);
    }

    fn is_compiled(&self) -> bool {
        matches!(self.code.get(), Some(Some(_)))
    }
}
