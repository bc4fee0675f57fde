//! A routine as machine code, for one float and for SIMD lanes.

use dsi_codegen::program::{Argument, Program};
use dsi_runtime::model::Input;
use dsi_runtime::scalar::Arithmetic;

use super::Tiered;
use super::code::{Code, floats, floats_mut};
use super::graph::{Graph, VECTOR};

#[derive(Default)]
pub struct NativeRoutine {
    program: Program,
    /// For 1, 2, 4 and 8 lanes.
    code: [Tiered<Code>; 4],
}

pub(super) const ARRAYS: usize = 8;

/// The array and the index of an argument, as [`NativeRoutine::run`] lists them.
fn locate(argument: Argument) -> (usize, usize) {
    match argument {
        Argument::Memory(index) => (0, index),
        Argument::State(index) => (1, index),
        Argument::Rate(index) => (2, index),
        Argument::Knot(index) => (4, index),
        Argument::Coordinate(index) => (7, index),
        Argument::Origin(index) => (6, index),
        Argument::Tolerance(index) => (5, index),
        Argument::Time => (3, 0),
        Argument::Step => (3, 1),
        Argument::Whole => (3, 2),
    }
}

/// For numbers of so many floats, each of which is a node. A routine that stores is run too seldom
/// to be worth it.
pub(super) fn compile(program: &Program, floats: usize) -> Option<Code> {
    let lanes = if floats >= VECTOR { VECTOR } else { 1 };
    let layout = (usize::from(floats > lanes), 1);
    let mut graph = Graph::new(lanes, layout, &[layout; ARRAYS]);
    graph.lower(program, floats, locate);
    program.stores.is_empty().then(|| Code::new(graph))?
}

impl NativeRoutine {
    pub fn new(program: Program) -> Self {
        Self { program, ..Self::default() }
    }

    /// False if it is left to the interpreter.
    #[inline(always)]
    pub fn run<A: Arithmetic>(&self, memory: &[A], input: &Input<'_, A>, out: &mut [A]) -> bool {
        let tiered = A::F64_LANES.checked_ilog2().and_then(|k| self.code.get(k as usize));
        let compile = || compile(&self.program, A::F64_LANES);
        let Some(code) = tiered.and_then(|code| code.get(self.program.ops.len(), compile)) else {
            return false;
        };
        let Input { state, rates, knots, tolerances, origin, coordinates, .. } = *input;
        let times = &[input.t, input.h, input.whole];
        let arrays = [memory, state, rates, times, knots, tolerances, origin, coordinates];
        let sources = (ARRAYS, |k: usize| floats(arrays[k]));
        code.run(0..A::F64_LANES, sources, input.tables, floats_mut(out)).is_some()
    }

    pub fn is_compiled(&self) -> bool {
        self.code.iter().any(Tiered::is_compiled)
    }
}
