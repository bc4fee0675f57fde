//! The facts about a model that do not depend on its numbers.
//!
//! The code generator fills these types, and prints them into generated code by their `Debug`.

use super::breaks::{Breaks, SurfaceInfo};
use super::list::{List, Texts};
use super::stencil::GridInfo;

/// Facts about a model.
#[derive(Clone, Debug)]
pub struct ModelInfo {
    /// The names of the states; on a grid, of the fields and then of the lumped states.
    pub states: Texts,
    /// The number of parameters.
    pub parameters: usize,
    /// The names of the tables.
    pub tables: Texts,
    /// The number of values after the parameters that the solvers set: a limit on exponents, then a
    /// [`Mode`](super::Mode) for each surface. All are infinite at first.
    pub controls: usize,
    /// The number of values that routines keep in memory, parameters included.
    pub memory: usize,
    /// ∂F/∂y′ is singular, so the model has constraints.
    pub constrained: bool,
    /// The residuals have a root of the states, whose slope is infinite at its zero.
    pub cusps: bool,
    /// They have a kink or a jump that no mode locks, as one in the rates is.
    pub kinks: bool,
    /// The Jacobian is no polynomial in the states, or depends on time, so it can fall by orders of
    /// magnitude within a step, as that of a diode does.
    pub abrupt: bool,
    /// The residuals depend on time.
    pub time_dependent: bool,
    /// What each condition on the domain asks. The first are that each table is not left.
    pub domain_conditions: Texts,
    /// The breaks of each function of time at which the model switches.
    pub switches: List<Breaks>,
    /// The facts of the residuals; on a grid, those of each region.
    pub daes: List<DaeInfo>,
    /// The names of the observed quantities.
    pub observed: Texts,
    /// The state that each table of the past holds. Empty without delays.
    pub delayed: List<usize>,
    /// None of those is algebraic, so a jump is one order smoother each time that it comes back.
    pub delays_are_smoothed: bool,
    /// The events.
    pub events: List<EventInfo>,
    /// Each event as the user wrote it.
    pub event_texts: Texts,
    /// The stages of the Radau method that the model names, or that judges the one it names.
    pub stages: usize,
    /// The model names no method, so error control chooses its own.
    pub automatic: bool,
    /// The model names another method, whose error is its distance from that Radau step.
    pub compared: bool,
    /// What depends on whether the model has a grid.
    pub form: ModelForm,
}

/// One of the routines that every set of residuals has, with or without a grid. It reads `t`,
/// `state`, `rates` and `tolerances`, and what else it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The residuals F.
    Residual,
    /// ∂F/∂y for each of [`LumpedInfo::slots`], then ∂F/∂y′ for each of [`LumpedInfo::mass`], then
    /// the entries of [`LumpedInfo::border`]. On a grid,
    /// both for each of the region's entries. Tolerances bound the slope of a cusp.
    Jacobian,
    /// For each condition, a value that is negative where it is broken by more than the tolerances.
    DomainConditions,
    /// For each state, the change that brings it back to a bound passed since `origin`.
    Clip,
    /// Two values on the denominators that have changed sign since `origin`. The first is negative
    /// if one leapt by more than its tolerance, and the second if one has a pole within the
    /// tolerance of the states' zeros.
    Poles,
    /// For each argument of a function that can make a pulse, its value, and the change in it that
    /// a pulse cannot hide in.
    Pulses,
    /// For each switching surface: g, or θ while it holds; the rate of that; and a value that
    /// changes wherever it jumps.
    Surfaces,
    /// For each delay, the time that it reads, and a value that is positive where that is used.
    Delays,
    /// For each residual, a bound on its rounding error in units of ε.
    Rounding,
    /// ∂F/∂y′ of each residual, if each is linear in the rate of its own unknown and has no other.
    /// Where a grid prescribes a value, the coefficient of that value.
    Mass,
    /// On a grid: each observed quantity, then for each probe what the node adds to it and its two places.
    Observed,
    /// On a grid: what a node adds to each coupling. In the border, the two places of each.
    Integrands,
    /// For a flow: the change of each value that brings the staggered ones towards the nodal ones.
    Staggering,
    /// On a grid: the derivatives of the residuals along a direction, in which the values change by
    /// `origin` and the rates by `tolerances`.
    ResidualTangents,
    /// The same for the integrands.
    IntegrandTangents,
    /// The same for the outputs of `Observed`.
    ObservedTangents,
    /// The same for the switching surfaces, with one value each.
    SurfaceTangents,
    /// On an explicit grid: the rate of each field, or zero where its value is prescribed.
    Rates,
    /// On an explicit grid: the values that the region prescribes.
    Prescribed,
    /// On an explicit grid: for each rate and each field, Σ|∂rate/∂y| over the taps of the field.
    Couplings,
    /// On a grid: for each of the region's curvatures, Σ Fᵢ ∂²Fᵢ over the residuals with a rate.
    Curvature,
}

/// The number of kinds of [`Part`].
pub const PARTS: usize = Part::Curvature as usize + 1;

/// Facts about the residuals of a model, or of one region of a grid.
#[derive(Clone, Debug)]
pub struct DaeInfo {
    /// The number of values that each [`Part`] writes.
    pub outputs: [usize; PARTS],
    /// Its conditions on the domain, by their index in the model's list.
    pub domain_conditions: List<usize>,
    /// Its switching surfaces, inner ones first.
    pub surfaces: List<SurfaceInfo>,
}

/// Whether a model has a grid.
#[derive(Clone, Debug)]
#[allow(
    clippy::large_enum_variant,
    reason = "it is a constant of generated code, which has no heap"
)]
pub enum ModelForm {
    /// It has none.
    Lumped(LumpedInfo),
    /// Its states are fields.
    Grid(GridInfo),
}

/// Facts about a model without a grid.
#[derive(Clone, Debug)]
pub struct LumpedInfo {
    /// The number of unknowns under error control: the states, then each θ of sliding.
    pub unknowns: usize,
    /// An observed quantity has a derivative.
    pub observes_rates: bool,
    /// The residuals as the user wrote them, in the order of the rows.
    pub residuals: Texts,
    /// Row and column of each entry of the LU factors, fill included, the diagonal first.
    pub slots: List<(u32, u32)>,
    /// The slots where ∂F/∂y′ is not zero.
    pub mass: List<u32>,
    /// How many shared values, such as a mean, are further unknowns of the linear systems.
    pub shared: usize,
    /// Row and column of each entry of ∂F/∂y in their rows and columns, row by row.
    pub border: List<(u32, u32)>,
    /// Whether the kernel has a [`Planned`](crate::linear::Planned) factorisation.
    pub planned: bool,
    /// The multiplications in its updates, or as many as were planned before it was given up.
    pub updates: usize,
    /// Each residual is linear in the derivative of its own state and has no other.
    pub explicit: bool,
    /// ∂F/∂y′ depends on time or on the states.
    pub varying_mass: bool,
    /// Both Jacobians depend on the parameters alone.
    pub constant_jacobian: bool,
    /// The constraints that index reduction took out of the residuals.
    pub invariants: Invariants,
    /// The fixed step, if that was compiled.
    pub step: Option<StepInfo>,
    /// What sensitivities need, if that was compiled.
    pub variation: Option<VariationInfo>,
}

impl LumpedInfo {
    /// Row, column and entry of ∂F/∂y, from the output of [`Part::Jacobian`].
    pub fn by_state<R: Copy>(
        &self,
        jacobian: &[R],
    ) -> impl Iterator<Item = (usize, usize, R)> + Clone {
        self.slots.iter().zip(jacobian).map(|(&(i, j), &entry)| (i as usize, j as usize, entry))
    }

    /// The same with the border, so with `shared` more rows and columns.
    pub fn bordered<R: Copy>(
        &self,
        jacobian: &[R],
    ) -> impl Iterator<Item = (usize, usize, R)> + Clone {
        let border = self.border.iter().zip(&jacobian[self.slots.len() + self.mass.len()..]);
        self.by_state(jacobian)
            .chain(border.map(|(&(i, j), &entry)| (i as usize, j as usize, entry)))
    }

    /// The same for ∂F/∂y′.
    pub fn by_rate<R: Copy>(
        &self,
        jacobian: &[R],
    ) -> impl Iterator<Item = (usize, usize, R)> + Clone {
        let places = self.mass.iter().map(|&slot| self.slots[slot as usize]);
        places.zip(&jacobian[self.slots.len()..]).map(|((i, j), &m)| (i as usize, j as usize, m))
    }
}

/// Facts about the equations of the sensitivities, whose matrices are exact where
/// [`Part::Jacobian`] need only serve Newton's method.
#[derive(Clone, Debug)]
pub struct VariationInfo {
    /// Row and column of each entry of ∂F/∂y.
    pub by_state: List<(u32, u32)>,
    /// The same for ∂F/∂y′.
    pub by_rate: List<(u32, u32)>,
    /// The same for ∂F/∂p.
    pub by_parameter: List<(u32, u32)>,
    /// The table of each delayed value. These count as further parameters, and the routine
    /// `Variation` ends with the times that they read.
    pub recalled: List<usize>,
    /// The switches in time at which the model jumps, and does not only bend.
    pub jumping: List<usize>,
}

/// Facts about the constraints g(t, y) = 0 that are kept by projection.
#[derive(Clone, Debug)]
pub struct Invariants {
    /// Where each comes from.
    pub all: List<InvariantInfo>,
    /// Row and column of each entry of ∂g/∂y, column by column.
    pub entries: List<(u32, u32)>,
    /// One of them has a jump in time or in the states.
    pub jumps: bool,
}

/// Where an invariant comes from.
#[derive(Clone, Copy, Debug)]
pub struct InvariantInfo {
    /// The residual, by its row.
    pub residual: usize,
    /// How often that was differentiated.
    pub order: usize,
}

/// How a fixed step is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    /// By the routine `Update`.
    Closed,
    /// By one factorisation of the Jacobian of the routine `Step`.
    Linear {
        /// That Jacobian does not depend on time.
        constant: bool,
    },
    /// By Newton's method on the routine `Step`.
    Newton {
        /// The routine `Slope` exists.
        slope: bool,
        /// The equations are linear once their switches are locked.
        affine: bool,
    },
}

/// Facts about the fixed step.
#[derive(Clone, Debug)]
pub struct StepInfo {
    /// How it is found.
    pub kind: StepKind,
    /// Unknowns per state: its values at the knots of the path.
    pub knots: usize,
    /// Row and column of each entry of the Jacobian.
    pub entries: List<(u32, u32)>,
    /// How far those entries reach below and above the diagonal.
    pub band: (usize, usize),
    /// The number of unknowns: `knots` for each state, and for each jump that can stick.
    pub unknowns: usize,
    /// Where there are such jumps, the place of each state among all of them.
    pub places: List<u32>,
    /// The number of sides that are locked: one for each switch at each node.
    pub pieces: usize,
    /// Row and column of each entry of a matrix B, whose columns are the states and then the
    /// parameters, if that was compiled. The derivatives of a closed form are B, and those of the
    /// values of a root are J⁻¹B.
    pub variation: List<(u32, u32)>,
}

impl StepInfo {
    /// The length of the kernel's storage `StepOutput`.
    #[inline(always)]
    pub fn outputs(&self) -> usize {
        self.unknowns + self.entries.len() + 4 * self.pieces
    }

    /// The unknown that is a state's value at the end of the step.
    #[inline(always)]
    pub fn end_of(&self, state: usize) -> usize {
        (self.places.get(state).map_or(state, |&place| place as usize) + 1) * self.knots - 1
    }
}

/// Facts about an event.
#[derive(Clone, Copy, Debug)]
pub struct EventInfo {
    /// When it fires.
    pub trigger: EventTrigger,
    /// It ends the run.
    pub stops: bool,
    /// It fires at the start if its condition holds there.
    pub from_start: bool,
    /// What its action waits for, if anything.
    pub wait: Option<WaitInfo>,
}

/// Facts about an action that waits.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaitInfo {
    /// The place of its delay in the output of the routine `Waits`. Its priority follows.
    pub first: usize,
    /// The end of the values that it keeps from its trigger, which follow that.
    pub end: usize,
    /// It is dropped if its condition turns false meanwhile.
    pub throughout: bool,
}

/// When an event fires. Times are named by their index among those of the routine `Schedules`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventTrigger {
    /// When its event function turns negative.
    Condition {
        /// The condition is also true where that function is zero.
        inclusive: bool,
    },
    /// At the times from the first index up to the second.
    At(usize, usize),
    /// At a·x + b for each argument x of the table of the first index. a has the second, and b follows.
    Rows(usize, usize),
    /// Regularly: the period has this index, and is followed by the first time and the limit.
    Every(usize),
}

impl ModelInfo {
    /// Whether that part has anything to write.
    #[inline(always)]
    pub fn has(&self, part: Part) -> bool {
        self.daes.iter().any(|dae| dae.outputs[part as usize] > 0)
    }

    /// Whether steps must be projected.
    #[inline(always)]
    pub fn has_invariants(&self) -> bool {
        matches!(&self.form, ModelForm::Lumped(lumped) if !lumped.invariants.all.is_empty())
    }

    /// Whether the residuals are smooth in the states once their surfaces are locked.
    #[inline(always)]
    pub fn is_smooth_by_sides(&self) -> bool {
        !self.cusps && !self.kinks
    }

    /// Whether the residuals are smooth in the states everywhere.
    #[inline(always)]
    pub fn is_smooth(&self) -> bool {
        self.is_smooth_by_sides() && !self.has(Part::Surfaces)
    }

    /// The stages of a run with sensitivities, which keeps one method throughout.
    pub fn sensitivity_stages(&self) -> usize {
        if self.automatic && self.is_smooth() { 5 } else { self.stages }
    }

    /// The number of values that the routine `Schedules` writes.
    pub fn scheduled_times(&self) -> usize {
        let end = |event: &EventInfo| match event.trigger {
            EventTrigger::Condition { .. } => 0,
            EventTrigger::At(_, end) => end,
            EventTrigger::Rows(_, first) => first + 2,
            EventTrigger::Every(first) => first + 3,
        };
        self.events.iter().map(end).max().unwrap_or(0)
    }

    /// The length of the kernel's storage `Watched`.
    pub fn watched(&self) -> usize {
        let of_dae = |dae: &DaeInfo| {
            dae.surfaces
                .len()
                .max(dae.outputs[Part::Pulses as usize].max(dae.outputs[Part::Delays as usize]) / 2)
        };
        let counts = [self.domain_conditions.len(), self.switches.len(), self.events.len()];
        counts
            .into_iter()
            .chain(self.daes.iter().map(of_dae))
            .fold(self.scheduled_times(), usize::max)
    }

    /// The facts of a model that is known to have no grid.
    #[inline(always)]
    pub fn lumped(&self) -> &LumpedInfo {
        let ModelForm::Lumped(lumped) = &self.form else { unreachable!("the model has a grid") };
        lumped
    }

    /// The facts of a model that is known to have a grid.
    #[inline(always)]
    pub fn grid(&self) -> &GridInfo {
        let ModelForm::Grid(grid) = &self.form else { unreachable!("the model has no grid") };
        grid
    }

    /// The variation of a model that was compiled with it.
    #[inline(always)]
    pub fn variation(&self) -> &VariationInfo {
        let (ModelForm::Lumped(LumpedInfo { variation, .. })
        | ModelForm::Grid(GridInfo { variation, .. })) = &self.form;
        variation.as_ref().expect("sensitivities were not compiled")
    }

    /// The fixed step of a model that was compiled with it.
    #[inline(always)]
    pub fn step(&self) -> &StepInfo {
        self.lumped().step.as_ref().expect("fixed steps were not compiled")
    }
}
