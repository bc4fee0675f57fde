//! What the solvers need of a model: its routines, and the numbers that they read.

use super::batch::Batches;
use super::breaks::{Breaks, MODE_SIZE, Mode};
use super::info::{ModelInfo, Part};
use crate::delay::Past;
use crate::linear::Planned;
use crate::scalar::{Arithmetic, Float, Interval};
use crate::storage::{Buffer, Storage};
use crate::table::Table;

/// A piece of straight-line code. Each reads the fields of [`Input`] that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    /// Stores what depends only on the parameters, which are at the head of the memory.
    Prepare,
    /// Stores what `Update` needs and depends only on the parameters and `h`.
    PrepareStep,
    /// The closed form: the next state from `t`, `h`, `whole` and `state`.
    Update,
    /// The same less `state`, without the cancellation of that difference.
    Increment,
    /// The equations of a fixed step from `t` and `state`, then the entries of their Jacobian by
    /// the slopes. The unknown path has the values `knots`, which are `state + h * rates`.
    Step,
    /// Like `Step`, but the equations for the slopes at `h` = 0 where `Step` does not fix them.
    Slope,
    /// For each locked side, the side that the path of `Step` is on; then the same where jumps stick.
    Pieces,
    /// The entries that [`StepInfo::variation`](super::StepInfo::variation) lists.
    StepVariation,
    /// A part of the residuals of the region of this index. Without a grid, the index is 0.
    Dae(Part, usize),
    /// For each row, |∂F/∂y′|/`h` + |∂F/∂y| on the diagonal. Reads what the Jacobian does.
    Stiffness,
    /// ∂F/∂t, where an observed quantity needs the rate of an algebraic state.
    TimeDerivative,
    /// The [`Invariants`](super::Invariants) g at `t` and `state`, then the entries of ∂g/∂y.
    Invariants,
    /// The scale of each, then a bound on the rounding error of each in units of ε.
    InvariantScales,
    /// The observed quantities at `t`, `state` and `rates`.
    Observed,
    /// For each switch in time, three values as for [`Part::Surfaces`].
    Switches,
    /// The same for each event, whose function is negative where its condition is true.
    EventFunctions,
    /// The times of the scheduled events.
    Schedules,
    /// For each action that waits, what [`WaitInfo`](super::WaitInfo) lists.
    Waits,
    /// The state after the event of this index. `knots` has what it keeps from its trigger.
    Action(usize),
    /// For each table, a value that is negative if the action of this index would leave its rows.
    ActionDomain(usize),
    /// On a grid: both ends of each coordinate.
    Domain,
    /// On a grid: the cell Péclet numbers at an interior node.
    Peclet,
    /// The entries that [`VariationInfo`](super::VariationInfo) lists, at `t`, `state` and `rates`.
    Variation,
    /// The derivatives of something along a direction. `knots` holds the changes of the time, the
    /// unknowns, their rates and the parameters.
    Tangent(Varied),
}

/// What [`Routine::Tangent`] differentiates. A watched function has one value here, not three.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Varied {
    /// The residuals.
    Residuals,
    /// The observed quantities.
    Observed,
    /// The invariants.
    Invariants,
    /// The switching surfaces.
    Surfaces,
    /// The switches in time.
    Switches,
    /// The event functions.
    Events,
    /// The scheduled times.
    Schedules,
    /// The state after the event of this index.
    Action(usize),
}

/// The arguments of a [`Routine`].
#[derive(Clone, Copy)]
pub struct Input<'a, A> {
    /// The time; for a fixed step, at its start.
    pub t: A,
    /// The step, as far as its root has been followed.
    pub h: A,
    /// The whole step. Switches in time are set by it, so that the equations are smooth in `h`.
    pub whole: A,
    /// The state; for a fixed step, at its start.
    pub state: &'a [A],
    /// Time derivatives, or the slopes from `state` to `knots`.
    pub rates: &'a [A],
    /// The values of the path within a fixed step, state by state, the end of the step last.
    pub knots: &'a [A],
    /// On a grid, the coordinates of the node. In a fixed step, the side of each switch at each node.
    pub coordinates: &'a [A],
    /// The state at the start of the step that [`Part::Poles`] and [`Part::Clip`] look over.
    pub origin: &'a [A],
    /// The error allowed in each state.
    pub tolerances: &'a [A],
    /// The model's tables, which [`Instance::evaluate`] puts in.
    pub tables: &'a [Table<'a>],
}

impl<'a, A: Arithmetic> Input<'a, A> {
    /// A time and a state, and nothing else.
    #[inline(always)]
    pub fn at(t: A, state: &'a [A]) -> Self {
        let zero = A::constant(0.0);
        Self {
            t,
            h: zero,
            whole: zero,
            state,
            rates: &[],
            knots: &[],
            coordinates: &[],
            origin: &[],
            tolerances: &[],
            tables: &[],
        }
    }
}

impl<A: Copy> Input<'_, A> {
    /// What the functions of events read: on a grid the border, after as many values as a node has fields.
    #[inline(always)]
    pub(crate) fn of_events(self, info: &ModelInfo) -> Self {
        let super::ModelForm::Grid(grid) = &info.form else { return self };
        let first = self.state.len().saturating_sub(grid.fields + grid.border());
        Self { state: &self.state[first..], rates: &self.rates[first..], ..self }
    }
}

/// A model, compiled or interpreted. Its parameters are in an [`Instance`].
pub trait Kernel: Planned {
    /// One value per state.
    type States: Storage;
    /// One value per unknown under error control.
    type Unknowns: Storage;
    /// [`ModelInfo::memory`] values.
    type Memory: Storage;
    /// One value per slot.
    type Slots: Storage;
    /// The output of [`Part::Jacobian`].
    type Jacobian: Storage;
    /// A dense matrix over the unknowns.
    type Square: Storage;
    /// [`ModelInfo::watched`] values.
    type Watched: Storage;
    /// One value per unknown of the fixed step.
    type StepUnknowns: Storage;
    /// The output of [`Routine::Step`], and the sides of its switches.
    type StepOutput: Storage;
    /// The band matrix of the fixed step.
    type StepMatrix: Storage;

    /// Where a run keeps what its delays read.
    type Past: Past;

    /// Whether it has [`Self::evaluate_batches`].
    const BATCHED: bool = false;

    /// Facts about the model.
    fn info(&self) -> &ModelInfo;

    /// The tables that it reads.
    #[inline(always)]
    fn tables(&self) -> &[Table<'_>] {
        &[]
    }

    /// Runs one routine.
    fn evaluate<A: Arithmetic>(
        self,
        routine: Routine,
        memory: &mut [A],
        input: Input<'_, A>,
        out: &mut [A],
    );

    /// Runs one routine of a grid on all `nodes`. `input` has what is the same for them.
    fn evaluate_batches(
        self,
        _: Routine,
        _memory: &[f64],
        _: Input<'_, f64>,
        _nodes: &mut dyn Batches,
    ) {
    }
}

/// A kernel with values for its parameters.
pub struct Instance<K: Kernel, A: Arithmetic> {
    /// The model.
    pub kernel: K,
    values: Buffer<K::Memory, A>,
    /// It is shared with its clones.
    pub(crate) past: K::Past,
}

impl<K: Kernel, A: Arithmetic> Clone for Instance<K, A> {
    fn clone(&self) -> Self {
        Self { kernel: self.kernel, values: self.values.clone(), past: self.past.clone() }
    }
}

impl<K: Kernel, A: Arithmetic> Instance<K, A> {
    /// Binds the parameters, and computes what depends only on them.
    #[inline(always)]
    pub fn new(kernel: K, parameters: impl IntoIterator<Item = A>) -> Self {
        let values = K::Memory::filled(kernel.info().memory, A::constant(0.0));
        let mut instance = Self { kernel, values, past: Past::new(kernel.info()) };
        for (slot, value) in instance.parameters_mut().iter_mut().zip(parameters) {
            *slot = value;
        }
        instance.controls().fill(A::constant(f64::INFINITY));
        instance.prepare();
        instance
    }

    #[inline(always)]
    fn controls(&mut self) -> &mut [A] {
        let info = self.kernel.info();
        &mut self.values.as_mut()[info.parameters..][..info.controls]
    }

    #[inline(always)]
    fn modes(&mut self) -> &mut [[A; MODE_SIZE]] {
        self.controls().get_mut(1..).unwrap_or_default().as_chunks_mut().0
    }

    /// Continues exponentials along their tangents from this argument on, if the model has any that
    /// can overflow in the search for start values.
    pub fn limit_exponents(&mut self, limit: f64) {
        self.controls().iter_mut().take(1).for_each(|slot| *slot = A::constant(limit));
    }

    /// Locks a surface. `lift` turns a float into the instance's kind of number.
    #[inline(always)]
    pub fn set_mode<R>(&mut self, surface: usize, mode: Mode<R>, lift: impl Fn(R) -> A) {
        self.modes()[surface] = [mode.below, mode.above, mode.level].map(lift);
    }

    /// Takes over the modes of another instance.
    pub fn copy_modes(&mut self, other: &Self) {
        let first = self.kernel.info().parameters;
        let controls = self.controls();
        controls.copy_from_slice(&other.values.as_ref()[first..][..controls.len()]);
    }

    /// Lets each θ stay as it is, which leaves a model of index 1.
    pub fn freeze_fractions(&mut self) {
        self.modes().iter_mut().for_each(|[.., level]| *level = A::constant(f64::INFINITY));
    }

    /// The values of the parameters.
    #[inline(always)]
    pub fn parameters(&self) -> &[A] {
        &self.values.as_ref()[..self.kernel.info().parameters]
    }

    /// The values of the parameters. Call [`Self::prepare`] after a change.
    #[inline(always)]
    pub fn parameters_mut(&mut self) -> &mut [A] {
        &mut self.values.as_mut()[..self.kernel.info().parameters]
    }

    /// Computes what depends only on the parameters.
    #[inline(always)]
    pub fn prepare(&mut self) {
        self.evaluate(Routine::Prepare, Input::at(A::constant(0.0), &[]), &mut []);
    }

    /// Runs one routine.
    #[inline(always)]
    pub fn evaluate(&mut self, routine: Routine, input: Input<'_, A>, out: &mut [A]) {
        if K::Past::POSSIBLE && self.past.exists() {
            return self.evaluate_with_past(routine, &input, out);
        }
        let input = Input { tables: self.kernel.tables(), ..input };
        self.kernel.evaluate(routine, self.values.as_mut(), input, out);
    }

    #[inline(never)]
    fn evaluate_with_past(&mut self, routine: Routine, input: &Input<'_, A>, out: &mut [A]) {
        let Self { kernel, values, past } = self;
        past.with_tables(kernel.tables(), &mut |tables| {
            kernel.evaluate(routine, values.as_mut(), Input { tables, ..*input }, out);
        });
    }

    /// One copy of `value` per state.
    #[inline(always)]
    pub fn per_state<T: Copy>(&self, value: T) -> Buffer<K::States, T> {
        K::States::filled(self.kernel.info().states.len(), value)
    }

    /// One copy of `value` per output of [`Part::Jacobian`], in a model without a grid.
    #[inline(always)]
    pub fn per_entry<T: Copy>(&self, value: T) -> Buffer<K::Jacobian, T> {
        K::Jacobian::filled(self.kernel.info().daes[0].outputs[Part::Jacobian as usize], value)
    }

    /// One copy of `value` per unknown of a model without a grid.
    #[inline(always)]
    pub fn per_unknown<T: Copy>(&self, value: T) -> Buffer<K::Unknowns, T> {
        K::Unknowns::filled(self.kernel.info().lumped().unknowns, value)
    }
}

impl<K: Kernel> Instance<K, f64> {
    /// Runs one routine on all `nodes`, if the kernel is batched.
    pub fn evaluate_batches(
        &self,
        routine: Routine,
        input: Input<'_, f64>,
        nodes: &mut dyn Batches,
    ) {
        let input = Input { tables: self.kernel.tables(), ..input };
        self.kernel.evaluate_batches(routine, self.values.as_ref(), input, nodes);
    }
}

impl<K: Kernel, R: Float> Instance<K, R> {
    /// Runs the action of an event, or its domain, on the whole state.
    #[inline(always)]
    pub(crate) fn act(&mut self, routine: Routine, input: Input<'_, R>, out: &mut [R]) {
        #[cfg(feature = "grid")]
        if let super::ModelForm::Grid(_) = self.kernel.info().form {
            return crate::grid::pointwise::evaluate(self, routine, input, out);
        }
        self.evaluate(routine, input, out);
    }

    /// The mode of a surface.
    pub fn mode(&self, surface: usize) -> Mode<R> {
        let own = &self.values.as_ref()[self.kernel.info().parameters + 1 + MODE_SIZE * surface..];
        Mode { below: own[0], above: own[1], level: own[2] }
    }

    /// Whether a model without a grid slides along any surface.
    #[inline(always)]
    pub fn slides(&self) -> bool {
        (0..self.kernel.info().daes[0].surfaces.len()).any(|k| self.mode(k).slides())
    }

    /// The breaks at or next to `value`, the breaking points of the past among them.
    pub fn cell(&self, breaks: &Breaks, value: R) -> Interval<R> {
        let mut cell = breaks.cell(value, self.kernel.tables());
        if K::Past::POSSIBLE && self.past.exists() {
            self.past.with_tables(self.kernel.tables(), &mut |all| cell = breaks.cell(value, all));
        }
        cell
    }

    /// The same model and the same past, on the numbers that `lift` gives, with no surface locked.
    pub fn unlocked<A: Arithmetic>(&self, lift: impl Fn(R) -> A) -> Instance<K, A> {
        let fresh = Instance::new(self.kernel, self.parameters().iter().copied().map(lift));
        Instance { past: self.past.clone(), ..fresh }
    }

    /// That on intervals.
    pub fn on_intervals(&self) -> Instance<K, Interval<R>> {
        self.unlocked(Interval::point)
    }
}
