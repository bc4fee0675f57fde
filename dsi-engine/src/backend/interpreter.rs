//! The routines of a model as a [`Kernel`].

use std::collections::HashMap;

use dsi_codegen::program::{Compiled, Op, Plan};
use dsi_runtime::Table;
use dsi_runtime::linear::{Apply, Elimination, Planned, SHIFTS, Substitution};
use dsi_runtime::model::{Batches, Input, Kernel, ModelForm, ModelInfo, PARTS, Routine, Varied};
use dsi_runtime::scalar::Arithmetic;
use dsi_runtime::storage::Heap;

use crate::backend::native::{NativeFactors, NativeRoutine};
use crate::backend::stencil::Stencil;
use crate::backend::tape::Tape;

/// The programs of a model. Each is interpreted until it has run often enough to be compiled.
pub struct Interpreter {
    /// The facts about the model.
    pub info: ModelInfo,
    plan: Option<Plan>,
    constants: Vec<(u32, f64)>,
    tapes: Vec<(Tape, NativeRoutine)>,
    factors: NativeFactors,
    /// On a grid, the same for many nodes at once.
    stencils: Vec<Stencil>,
}

fn index(routine: Routine) -> usize {
    /// Past all routines that have no number.
    const NUMBERED: usize = 40;
    match routine {
        Routine::Prepare => 0,
        Routine::PrepareStep => 1,
        Routine::Update => 2,
        Routine::Step => 3,
        Routine::Slope => 4,
        Routine::Stiffness => 5,
        Routine::TimeDerivative => 6,
        Routine::Observed => 7,
        Routine::Switches => 8,
        Routine::EventFunctions => 9,
        Routine::Schedules => 10,
        Routine::Domain => 11,
        Routine::Peclet => 12,
        Routine::Invariants => 13,
        Routine::InvariantScales => 14,
        Routine::Variation => 15,
        Routine::Tangent(Varied::Residuals) => 16,
        Routine::Tangent(Varied::Observed) => 17,
        Routine::Tangent(Varied::Invariants) => 18,
        Routine::Tangent(Varied::Surfaces) => 19,
        Routine::Tangent(Varied::Switches) => 20,
        Routine::Tangent(Varied::Events) => 21,
        Routine::Tangent(Varied::Schedules) => 22,
        Routine::Increment => 23,
        Routine::Pieces => 24,
        Routine::StepVariation => 25,
        Routine::Waits => 35,
        // The routines of regions and those of events take turns.
        Routine::Dae(part, region) => NUMBERED + 2 * (PARTS * region + part as usize),
        Routine::Action(event) => NUMBERED + 6 * event + 1,
        Routine::ActionDomain(event) => NUMBERED + 6 * event + 3,
        Routine::Tangent(Varied::Action(event)) => NUMBERED + 6 * event + 5,
    }
}

impl Interpreter {
    /// Lays out the programs of a model.
    pub fn new(compiled: Compiled) -> Self {
        let (mut constants, mut tapes, mut stencils) = (HashMap::new(), Vec::new(), Vec::new());
        for op in compiled.code.routines.iter().flat_map(|(_, program)| &program.ops) {
            if let Op::Constant(bits) = *op {
                let next = compiled.code.memory + constants.len();
                constants.entry(bits).or_insert(next as u32);
            }
        }
        let fixed = compiled.code.memory + constants.len();
        let count = compiled.code.routines.iter().map(|&(routine, _)| index(routine) + 1).max();
        tapes.resize_with(count.unwrap_or(0), Default::default);
        for (routine, program) in &compiled.code.routines {
            let native = NativeRoutine::new(program.clone());
            tapes[index(*routine)] = (Tape::new(program, &constants, fixed), native);
        }
        if let ModelInfo { form: ModelForm::Grid(_), parameters, controls, .. } = compiled.info {
            stencils.resize_with(tapes.len(), Stencil::default);
            for (routine, program) in &compiled.code.routines {
                // The first control is the limit on exponents.
                let modes = parameters + 1..parameters + controls;
                stencils[index(*routine)] = Stencil::new(program, modes);
            }
        }
        let memory = tapes.iter().map(|(tape, _)| tape.registers).fold(fixed, usize::max);
        let constants =
            constants.into_iter().map(|(bits, at)| (at, f64::from_bits(bits))).collect();
        let info = ModelInfo { memory, ..compiled.info };
        Self {
            info,
            plan: compiled.plan,
            constants,
            tapes,
            stencils,
            factors: NativeFactors::default(),
        }
    }

    /// Its kernel, with one table for each that the model names.
    pub fn kernel<'a>(&'a self, tables: &'a [Table<'a>]) -> Interpreted<'a> {
        Interpreted { interpreter: self, tables }
    }

    /// Whether any of its routines has become machine code.
    pub fn has_machine_code(&self) -> bool {
        self.tapes.iter().any(|(_, native)| native.is_compiled())
            || self.stencils.iter().any(|stencil| stencil.native.is_compiled())
    }

    #[inline(never)]
    fn run<A: Arithmetic>(
        &self,
        index: usize,
        memory: &mut [A],
        input: &Input<'_, A>,
        out: &mut [A],
    ) {
        if let Some((tape, native)) = self.tapes.get(index)
            && !native.run(memory, input, out)
        {
            interpret(tape, memory, input, out);
        }
    }
}

#[inline(never)]
fn interpret<A: Arithmetic>(tape: &Tape, memory: &mut [A], input: &Input<'_, A>, out: &mut [A]) {
    A::vectorized(
        #[inline(always)]
        || tape.run(memory, input, out),
    );
}

/// The [`Kernel`] of an interpreter, with the rows of its tables.
#[derive(Clone, Copy)]
pub struct Interpreted<'a> {
    interpreter: &'a Interpreter,
    tables: &'a [Table<'a>],
}

impl Kernel for Interpreted<'_> {
    type States = Heap;
    type Memory = Heap;
    type Slots = Heap;
    type Jacobian = Heap;
    type Square = Heap;
    type Watched = Heap;
    type Unknowns = Heap;
    type StepUnknowns = Heap;
    type StepOutput = Heap;
    type StepMatrix = Heap;
    type Past = dsi_runtime::delay::Shared;

    const BATCHED: bool = true;

    #[inline(always)]
    fn info(&self) -> &ModelInfo {
        &self.interpreter.info
    }

    #[inline(always)]
    fn tables(&self) -> &[Table<'_>] {
        self.tables
    }

    #[inline(always)]
    fn evaluate<A: Arithmetic>(
        self,
        routine: Routine,
        memory: &mut [A],
        input: Input<'_, A>,
        out: &mut [A],
    ) {
        if routine == Routine::Prepare {
            for &(at, value) in &self.interpreter.constants {
                memory[at as usize] = A::constant(value);
            }
        }
        self.interpreter.run(index(routine), memory, &input, out);
    }

    fn evaluate_batches(
        self,
        routine: Routine,
        memory: &[f64],
        input: Input<'_, f64>,
        nodes: &mut dyn Batches,
    ) {
        if let Some(stencil) = self.interpreter.stencils.get(index(routine)) {
            stencil.run(memory, &input, nodes);
        }
    }
}

impl Planned for Interpreted<'_> {
    fn factor_shifts(self, entries: &mut [f64]) -> Option<[f64; SHIFTS]> {
        self.interpreter.factors.factor(self.interpreter.plan.as_ref()?, entries)
    }

    fn solve_shifts(self, factors: &[f64], all: bool, x: &mut [f64]) -> Option<()> {
        self.interpreter.factors.solve(self.interpreter.plan.as_ref()?, factors, all, x)
    }

    #[inline(always)]
    fn eliminate(self, target: &mut impl Apply<Elimination>) {
        for &operation in self.interpreter.plan.as_ref().map_or(&[][..], |plan| &plan.elimination) {
            target.apply(operation);
        }
    }

    #[inline(always)]
    fn substitute(self, target: &mut impl Apply<Substitution>) {
        for &operation in self.interpreter.plan.as_ref().map_or(&[][..], |plan| &plan.substitution)
        {
            target.apply(operation);
        }
    }
}
