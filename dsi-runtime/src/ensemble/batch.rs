//! The loop that steps a chunk of members on lanes, and refills each lane as it falls free.

use core::marker::PhantomData;

use super::lanes::{Job, Lanes, MAX_LANES};
use super::{Member, RealOf};
use crate::driver::{
    AdaptiveDriver, Descent, Driver, Growth, Output, Stall, StepTests, Tolerances, screen_regrowth,
};
use crate::method::{Family, Method, RadauIIA, StepState};
use crate::model::{Instance, Kernel};
use crate::options::Options;
use crate::scalar::{Arithmetic, Mask, Real, all_finite};
use crate::state::State;
use crate::storage::Buffer;
use crate::system::{PivotingSystem, StaticPivotSystem, System};

/// A member whose steps keep being rejected has met rounding noise, which lanes do not measure.
/// This allows for the twenty rejections in a row that a first step can take.
const MAX_STRAIN: f64 = 60.0;

/// How far a member has come.
#[derive(Clone)]
pub enum Progress<S> {
    /// No method that suits it has been tried.
    Waiting,
    /// It has left the plain course of a run.
    Troubled,
    /// It has reached its end in this state.
    Arrived(S),
}

/// Members to be run by the method `M`. There is at least one.
pub struct Chunk<'a, T: Member, M: Family> {
    pub members: &'a [T],
    pub options: &'a Options<'a>,
    /// Only those that are waiting are run.
    pub progress: &'a mut [Progress<T::State>],
    pub method: PhantomData<M>,
}

impl<T: Member, M: Family> Job for Chunk<'_, T, M> {
    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self { members, options, progress, .. } = self;
        let mut batch = Batch::<T::Kernel, L, M>::new(members[0].instance().kernel, options);
        let (mut queue, mut seated) = (0..members.len(), [0; MAX_LANES]);
        loop {
            let before = batch.busy;
            for lane in (0..L::LANES).filter(|lane| before & (1 << lane) == 0) {
                let next = queue.find(|&index| {
                    let waits = matches!(progress[index], Progress::Waiting);
                    if waits {
                        progress[index] = Progress::Troubled;
                    }
                    waits && batch.seat(lane, &members[index], options)
                });
                seated[lane] = next.unwrap_or(0);
            }
            if batch.busy == 0 {
                return;
            }
            let (arrived, unsuited) = batch.run(batch.busy & !before, T::WARNS);
            for (lane, &index) in seated[..L::LANES].iter().enumerate() {
                if unsuited & (1 << lane) != 0 {
                    progress[index] = Progress::Waiting;
                } else if arrived & (1 << lane) != 0
                    && let Some(state) = batch.state(lane, members[index].start())
                {
                    progress[index] = Progress::Arrived(state);
                    members[index].finished();
                }
            }
        }
    }
}

/// The start does not depend on the method, so the smallest serves, and is compiled once for all
/// methods and kinds of lanes. None if the member takes no step.
#[inline(never)]
#[expect(clippy::type_complexity, reason = "it is named only here")]
fn start<T: Member>(
    member: &T,
    instance: Instance<T::Kernel, RealOf<T>>,
    options: &Options<'_>,
) -> Option<AdaptiveDriver<PivotingSystem<T::Kernel, RealOf<T>>, (), RealOf<T>, RadauIIA<1>>> {
    let mut run = AdaptiveDriver::new(PivotingSystem::new(instance), (), options);
    run.start(member.span(), member.start().values(), options, Output::default()).ok()?;
    (!run.is_finished()).then_some(run)
}

struct Batch<K: Kernel, L: Lanes, M: Family> {
    system: StaticPivotSystem<K, L>,
    method: M::Method<K::Unknowns, L>,
    state: StepState<K::Unknowns, L>,
    tests: StepTests<K::Watched, L>,
    tolerances: Tolerances<K::Unknowns, L>,
    growth: Growth<L>,
    descents: Buffer<K::Unknowns, Descent<L>>,
    start_time: L,
    stall: Stall<L>,
    /// Three times the recent rejections, less the steps since.
    strain: L,
    /// One bit for each lane that holds a member.
    busy: u64,
    /// Trials so far, and the count at which each lane reaches its limit on steps.
    trials: u64,
    deadlines: [u64; MAX_LANES],
}

impl<K: Kernel, L: Lanes, M: Family> Batch<K, L, M> {
    #[inline(always)]
    fn new(kernel: K, options: &Options<'_>) -> Self {
        let (system, rtol) =
            (StaticPivotSystem::new(Instance::new(kernel, [])), options.relative::<L>());
        Self {
            method: Method::new(system.unknowns(), rtol),
            state: StepState::new(system.unknowns(), rtol),
            tests: StepTests::new(&system),
            tolerances: Tolerances::new(system.unknowns(), options),
            growth: Growth::new(),
            strain: L::zero(),
            descents: system.instance.per_unknown(Descent::new()),
            system,
            start_time: L::zero(),
            stall: Stall::new(),
            busy: 0,
            trials: 0,
            deadlines: [u64::MAX; MAX_LANES],
        }
    }

    /// Starts a member as if it ran alone, and moves it into `lane`. False if it takes no step.
    #[inline(never)]
    fn seat<T: Member<Kernel = K>>(
        &mut self,
        lane: usize,
        member: &T,
        options: &Options<'_>,
    ) -> bool {
        let (instance, span) = (member.instance(), member.span());
        let set = |to: &mut L, from: RealOf<T>| to.set(lane, from.to_f64());
        let set_all = |to: &mut [L], from: &[RealOf<T>]| {
            to.iter_mut().zip(from).for_each(|(to, &from)| set(to, from));
        };
        set_all(self.system.instance.parameters_mut(), instance.parameters());
        let Some(run) = start(member, instance, options) else { return false };
        let (to, from) = (&mut self.state, run.step_state());
        set_all(to.y.as_mut(), from.y.as_ref());
        set_all(to.rates.as_mut(), from.rates.as_ref());
        set_all(to.atol.as_mut(), from.atol.as_ref());
        set_all(self.tolerances.asked.as_mut(), from.atol.as_ref());
        set_all(self.tolerances.phases.as_mut(), run.tolerances().phases.as_ref());
        self.strain.set(lane, 0.0);
        set(&mut to.clock.time, from.clock.time);
        set(&mut to.clock.rest, from.clock.rest);
        set(&mut to.window.0, from.window.0);
        set(&mut to.window.1, from.window.1);
        set(&mut to.end, from.end);
        set(&mut to.max_step, from.max_step);
        set(&mut to.h, from.h);
        set(&mut self.start_time, span.0);
        let limit = options.step_limit((span.1 - span.0).to_f64());
        self.deadlines[lane] = self.trials.saturating_add(limit);
        self.busy |= 1 << lane;
        true
    }

    /// Steps until some lane falls free. Takes the lanes that have a new member, and returns those
    /// that have reached their end, and those that the method does not suit.
    #[inline(always)]
    fn run(&mut self, fresh: u64, warns: bool) -> (u64, u64) {
        let busy = L::mask(self.busy);
        self.system.instance.prepare();
        self.method.restart(L::mask(fresh));
        self.stall.restart(L::mask(fresh));
        self.tolerances.restart(L::mask(fresh));
        self.growth.restart(L::mask(fresh));
        self.descents.as_mut().iter_mut().for_each(|descent| descent.restart(L::mask(fresh)));
        // With such a step a lane never iterates, so it costs the others nothing.
        self.state.h = L::select(busy, self.state.h, L::constant(f64::NAN));
        let deadline = self.deadlines.into_iter().fold(u64::MAX, u64::min);
        let (mut arrived, mut troubled) = (L::Mask::splat(false), self.is_cramped());
        while self.trials < deadline && !(busy & (arrived | troubled)).any() {
            self.trials += 1;
            let (method, state, system) = (&mut self.method, &mut self.state, &mut self.system);
            self.tolerances.anticipate(method, state, system);
            let mut trial = method.attempt(state, system);
            self.tolerances.review(method, state, system, &mut trial);
            let may_damp = self.growth.screen(method, state, system, &trial);
            let dense = !system.kernel().info().is_smooth();
            let findings = self.tests.run(method, state, system, &mut trial, dense);
            let taken = method.conclude(state, &trial);
            self.tolerances.follow(state, system, &trial);
            self.strain =
                (self.strain + L::select(taken, -L::one(), L::constant(3.0))).max(L::zero());
            let is_strained = L::constant(MAX_STRAIN).below(self.strain);
            troubled = !trial.regular | findings.any() | may_damp | is_strained;
            if warns {
                let step = L::select(taken, trial.h, L::zero());
                troubled = troubled | screen_regrowth(self.descents.as_mut(), system, state, step);
            }
            arrived = taken & self.state.clock.until(self.state.end).abs().at_most(L::zero());
            arrived = arrived & !troubled;
            let stalled = self.stall.count(!taken, self.start_time, self.state.clock.time);
            troubled = troubled | stalled | self.is_cramped() | self.method.is_unsuited();
        }
        let unsuited = L::bits(busy & !arrived & self.method.is_unsuited());
        let (arrived, leaving) = (L::bits(busy & arrived), L::bits(arrived | troubled));
        for lane in 0..L::LANES {
            if leaving & (1 << lane) != 0 || self.deadlines[lane] <= self.trials {
                self.deadlines[lane] = u64::MAX;
                self.busy &= !(1 << lane);
            }
        }
        (arrived, unsuited)
    }

    /// Where the next step, or all that is left of the span, is too short to be taken.
    #[inline(always)]
    fn is_cramped(&self) -> L::Mask {
        let (state, least) = (&self.state, self.state.least_step());
        !(least.at_most(state.h.abs()) & least.below(state.clock.until(state.end).abs()))
    }

    /// The state in `lane`, in the type of `like`, if it is finite.
    fn state<Y: State>(&self, lane: usize, like: &Y) -> Option<Y> {
        let mut state = like.clone();
        for (value, lanes) in state.values_mut().iter_mut().zip(self.state.y.as_ref()) {
            *value = Y::Real::constant(lanes.get(lane));
        }
        all_finite(state.values()).then_some(state)
    }
}
