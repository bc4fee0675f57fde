//! Maps machine code and runs it. This is the engine's only unsafe code.
//!
//! The memory is writable while it is filled and executable afterwards, never both. The code
//! touches only the addresses of its graph, and each run checks those against the arrays.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, transmute};
use std::ops::Range;

use dsi_codegen::program::Op;
use dsi_runtime::Table;
use dsi_runtime::model::Input;
use dsi_runtime::scalar::Arithmetic;
use memmap2::{Mmap, MmapMut};

use super::allocate::assemble;
use super::graph::{CONSTANTS, FRAME, Graph, OUT, SOURCES, Stream, VECTOR};
use crate::backend::tape::compute;

/// Enough for the taps of a dozen fields on a plane. A routine that reads more is interpreted.
const MAX_STREAMS: usize = 128;
/// Bounds the bytes of code and of each stream, so that jumps and displacements reach.
const MAX_BYTES: usize = 1 << 26;
/// The vectors of a frame on the stack, which then stays within a page and needs no probes.
/// A routine that spills more can afford an allocation.
const STACK_FRAME: usize = 64;

/// What a vector register holds, at the alignment that it is fastest with.
#[derive(Clone, Copy)]
#[cfg_attr(target_arch = "aarch64", repr(C, align(16)))]
#[cfg_attr(not(target_arch = "aarch64"), repr(C, align(32)))]
struct Vector([f64; VECTOR]);
const _: () = assert!(size_of::<Vector>() == 8 * VECTOR);

/// What the code is given: the first float of each stream, and what its calls need.
#[repr(C)]
struct Arguments<'a> {
    streams: [MaybeUninit<*const f64>; MAX_STREAMS],
    code: &'a Code,
    tables: &'a [Table<'a>],
}

/// A compiled [`Graph`].
pub struct Code {
    map: Mmap,
    lanes: usize,
    /// In vectors.
    frame: usize,
    constants: Vec<Vector>,
    streams: Vec<Stream>,
    calls: Vec<Op>,
}

macro_rules! with_convention {
    ($convention:literal) => {
        type Entry = unsafe extern $convention fn(&Arguments<'_>, usize, usize);

        /// Carries out a call on the first two vectors of the frame, lane by lane.
        unsafe extern $convention fn callback(arguments: &Arguments<'_>, index: usize) {
            let (lanes, op) = (arguments.code.lanes, arguments.code.calls[index]);
            let input = Input { tables: arguments.tables, ..Input::at(0.0, &[]) };
            // SAFETY: only the code calls this, within `run`, once it has written both vectors.
            let frame = unsafe {
                let first = arguments.streams[FRAME].assume_init().cast_mut();
                std::slice::from_raw_parts_mut(first, 2 * lanes)
            };
            for lane in 0..lanes {
                let mut operands = [frame[lane], frame[lanes + lane]];
                compute(&mut operands[..], 0, op, &input);
                frame[lane] = operands[0];
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
with_convention!("sysv64");
#[cfg(not(target_arch = "x86_64"))]
with_convention!("C");

impl Code {
    /// None if the graph is too large, or the processor or the system cannot run it.
    pub fn new(graph: Graph) -> Option<Self> {
        let fits = |stream: &Stream| 8 * stream.extent.max(stream.advance) < MAX_BYTES;
        if graph.streams.len() > MAX_STREAMS || !graph.streams.iter().all(fits) {
            return None;
        }
        let (bytes, frame) = assemble(&graph, callback as *const () as usize);
        if bytes.len().max(8 * frame) >= MAX_BYTES || !super::target::is_supported() {
            return None;
        }
        let mut map = MmapMut::map_anon(bytes.len()).ok()?;
        map.copy_from_slice(&bytes);
        let map = map.make_exec().ok()?;
        #[cfg(all(target_arch = "aarch64", any(target_os = "linux", target_os = "macos")))]
        {
            unsafe extern "C" {
                fn __clear_cache(start: *const u8, end: *const u8);
            }
            // SAFETY: the range is mapped. The instruction cache does not see stores by itself.
            unsafe { __clear_cache(map.as_ptr_range().start, map.as_ptr_range().end) };
        }
        let Graph { lanes, mut streams, calls, mut constants, .. } = graph;
        streams
            .iter_mut()
            .filter(|stream| stream.extent == 0)
            .for_each(|unused| unused.advance = 0);
        constants.resize(constants.len().next_multiple_of(VECTOR), 0.0);
        let constants = constants.as_chunks().0.iter().copied().map(Vector).collect();
        Some(Self { map, lanes, frame: frame.div_ceil(VECTOR), constants, streams, calls })
    }

    /// Runs it on `nodes`, which must fill whole vectors. `source` gives each of the `sources`.
    /// Returns the first vector of the frame, or does nothing if an array is too short.
    #[inline(always)]
    pub fn run<'a>(
        &self,
        nodes: Range<usize>,
        (sources, source): (usize, impl Fn(usize) -> &'a [f64]),
        tables: &[Table<'_>],
        out: &mut [f64],
    ) -> Option<[f64; VECTOR]> {
        assert!(!nodes.is_empty() && nodes.len() & (self.lanes - 1) == 0 && nodes.end < 1 << 31);
        assert!(self.streams.len() == SOURCES + sources);
        let last = nodes.end - self.lanes;
        let needed = |k: usize| self.streams[k].extent + last * self.streams[k].advance;
        let streams = [const { MaybeUninit::uninit() }; MAX_STREAMS];
        let mut arguments = Arguments { streams, code: self, tables };
        let mut fits = needed(OUT) <= out.len();
        for k in 0..sources {
            let floats = source(k);
            fits &= needed(SOURCES + k) <= floats.len();
            arguments.streams[SOURCES + k].write(floats.as_ptr());
        }
        fits.then_some(())?;
        let (mut stack, mut heap) = ([const { MaybeUninit::uninit() }; STACK_FRAME], Vec::new());
        let frame: &mut [MaybeUninit<Vector>] = if self.frame <= STACK_FRAME {
            &mut stack
        } else {
            heap.reserve(self.frame);
            heap.spare_capacity_mut()
        };
        frame[0].write(Vector([0.0; VECTOR]));
        arguments.streams[FRAME].write(frame.as_mut_ptr().cast());
        arguments.streams[CONSTANTS].write(self.constants.as_ptr().cast());
        arguments.streams[OUT].write(out.as_mut_ptr());
        // SAFETY: the map holds a function of this type, for a processor that `new` has detected.
        // Each stream has the floats that it touches up to the last node. It writes only to the
        // frame and to `out`, and reads nothing of the frame that it has not written.
        unsafe {
            transmute::<*const u8, Entry>(self.map.as_ptr())(&arguments, nodes.start, nodes.end);
            Some(frame[0].assume_init().0)
        }
    }
}

/// The floats that these numbers consist of. Empty unless they consist of `f64`.
#[inline(always)]
pub fn floats<A: Arithmetic>(numbers: &[A]) -> &[f64] {
    const { assert!(A::F64_LANES == 0 || size_of::<A>() == 8 * A::F64_LANES && align_of::<A>() >= 8) };
    match numbers.len() * A::F64_LANES {
        0 => &[],
        // SAFETY: by the contract of that constant, an `A` is so many floats.
        count => unsafe { std::slice::from_raw_parts(numbers.as_ptr().cast(), count) },
    }
}

/// The same, to be changed.
#[inline(always)]
pub fn floats_mut<A: Arithmetic>(numbers: &mut [A]) -> &mut [f64] {
    match floats(numbers).len() {
        0 => &mut [],
        // SAFETY: as above, and any floats make an `A`.
        count => unsafe { std::slice::from_raw_parts_mut(numbers.as_mut_ptr().cast(), count) },
    }
}
