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

/// The source and the index of an argument, as [`NativeRoutine::run`] numbers them.
fn locate(argument: Argument) -> (usize, usize) {
    match argument {
        Argument::Memory(index) => (0, index),
        Argument::State(index) => (1, index),
        Argument::Rate(index) => (2, index),
        Argument::Knot(index) => (3, index),
        Argument::Coordinate(index) => (4, index),
        Argument::Origin(index) => (5, index),
        Argument::Tolerance(index) => (6, index),
        Argument::Time => (7, 0),
        Argument::Step => (7, 1),
        Argument::Whole => (7, 2),
    }
}

/// For numbers of so many floats, each of which is a node. A routine that stores is run too seldom
/// to be worth it.
pub(super) fn compile(program: &Program, floats: usize) -> Option<Code> {
    let lanes = if floats >= VECTOR { VECTOR } else { 1 };
    let layout = (usize::from(floats > lanes), 1);
    let mut graph = Graph::new(lanes, layout);
    graph.lower(program, floats, |graph, argument| {
        let (source, index) = locate(argument);
        let stream = graph.stream(source, layout);
        graph.read(stream, index * floats)
    });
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
        let times = [input.t, input.h, input.whole];
        let source = |source| {
            floats(match source {
                0 => memory,
                1 => input.state,
                2 => input.rates,
                3 => input.knots,
                4 => input.coordinates,
                5 => input.origin,
                6 => input.tolerances,
                _ => &times,
            })
        };
        code.run(0..A::F64_LANES, source, input.tables, floats_mut(out)).is_some()
    }

    pub fn is_compiled(&self) -> bool {
        self.code.iter().any(Tiered::is_compiled)
    }
}
