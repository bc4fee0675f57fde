//! Which method costs least for each unit of time.
//!
//! The error of a step tells the time scale of the solution, and from that follows the step that
//! each other method would take. The run changes once it has lost as much as the change costs. That
//! is the rule for renting or buying, and never costs more than twice the better choice.
//!
//! The order of Radau follows the convergence of its iteration instead, as in Hairer and Wanner,
//! *Stiff differential equations solved by Radau methods* (1999).

use super::explicit::{STIFF, chebyshev};
use crate::options::{Choice, Stats};
use crate::scalar::Arithmetic;
use crate::system::Costs;

/// The largest `rtol` at which order 9 pays, at which it is tried first, and at which order 13 pays,
/// on the problems of the benchmarks.
const NINE_PAYS: f64 = 1e-3;
const NINE_FIRST: f64 = 3e-4;
const THIRTEEN_PAYS: f64 = 1e-7;
/// Another method counts as cheaper only by this factor, since its cost is a guess.
const HYSTERESIS: f64 = 1.2;
/// The pass over the unknowns that each step makes besides its stages, in the unit of [`Costs`].
const OVERHEAD: f64 = 8.0;
/// At one tolerance a pair is far more accurate than the Chebyshev method, which must therefore be
/// cheaper than it by this factor.
const HANDICAP: f64 = 2.0;
/// Radau's method needs about so many factorisations before its steps have their size.
const RADAU_START: f64 = 3.0;
/// This share of explicit work counts as lost, so that Radau's method is tried in the end: an
/// explicit step that is at the edge of stability looks as if accuracy bound it.
const EXPLORATION: f64 = 0.04;
/// Radau's method then gets this share of that work before it is judged. It inherits the noise of
/// the explicit steps, and takes short steps until it has damped that.
const PROBATION: f64 = 0.5;
/// After so many rejections in a row it takes over at once, since it copes with noise and poles.
const MAX_REJECTIONS: u32 = 10;

impl Choice {
    /// The estimate of a step h is about constant·(h/τ)^order of a solution with the time scale τ.
    /// The constants are those for y′ = iy.
    #[inline(always)]
    pub(super) const fn estimate(self) -> (f64, usize) {
        match self {
            Self::Radau5 => (4.6e-3, 4),
            Self::Radau9 => (1.1e-5, 6),
            Self::Radau13 => (1.3e-8, 8),
            Self::Dop853 => (4.4e-7, 8),
            Self::Dopri5 => (8.3e-4, 5),
            Self::Rkc => (0.14, 3),
        }
    }

    /// The share of the tolerance that a step may use, if that is `precision` times the values, so
    /// that the errors of a whole run add up to about the tolerance under every method.
    ///
    /// Radau's estimate is of so much lower an order than its step that its errors are about
    /// 0.1·precision^¼ of it. The pair of order 8 has no such room, and aims that low itself. The
    /// errors of a method of order 2 add up to (error of a step)^⅔.
    pub(super) fn aim(self, precision: f64, epsilon: f64) -> f64 {
        let root = Arithmetic::sqrt(precision);
        match self {
            Self::Dop853 => (0.1 * Arithmetic::sqrt(root)).max(epsilon / precision),
            // The rounding errors of many stages add up.
            Self::Rkc => root.max(1e3 * epsilon / precision).min(1.0),
            _ => 1.0,
        }
    }

    /// The order of Radau to start with.
    pub(crate) fn first_radau(rtol: f64, is_smooth: bool) -> Self {
        if is_smooth && rtol < NINE_FIRST { Self::Radau9 } else { Self::Radau5 }
    }

    /// The next higher order of Radau, if that can pay.
    pub(super) fn higher(self, rtol: f64) -> Option<Self> {
        match self {
            Self::Radau5 if rtol <= NINE_PAYS => Some(Self::Radau9),
            Self::Radau9 if rtol <= THIRTEEN_PAYS => Some(Self::Radau13),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn is_radau(self) -> bool {
        matches!(self, Self::Radau5 | Self::Radau9 | Self::Radau13)
    }

    /// Its place in the ledger, which does not tell the orders of a family apart.
    fn family(self) -> usize {
        if self.is_radau() { 0 } else { 1 + usize::from(self == Self::Rkc) }
    }
}

/// The steps since the ledger was last brought up to date.
pub(super) struct Stretch {
    pub work: f64,
    /// The time that they have covered.
    pub elapsed: f64,
    pub time_scale: f64,
    /// The longest step to come, and the time to the end.
    pub limit: f64,
    pub remaining: f64,
}

/// The model of costs, and what each family of methods would have saved.
#[derive(Default)]
pub(super) struct Ledger {
    pub costs: Costs,
    /// The size of the largest eigenvalue of ∂y′/∂y.
    pub radius: f64,
    /// The least tolerance over the size of its value, at most 1.
    pub precision: f64,
    pub epsilon: f64,
    regret: [f64; 3],
    /// How often the price of each has doubled, which it does whenever that family did not last.
    doublings: [u8; 3],
    /// The work of the present method, after its probation.
    tenure: f64,
    /// The work that is left of that probation, or that the next one will have.
    credit: f64,
    rejections: u32,
}

impl Ledger {
    /// The longest step that stiffness does not spoil.
    pub fn stable_step(&self, method: Choice) -> f64 {
        let reach = match method {
            Choice::Dop853 => STIFF,
            // It is stable up to 3.3, and damps well up to here.
            Choice::Dopri5 => 3.1,
            Choice::Rkc => {
                let tolerance = self.precision * method.aim(self.precision, self.epsilon);
                chebyshev::reach(tolerance / self.epsilon)
            }
            _ => return f64::INFINITY,
        };
        reach / self.radius
    }

    /// The step whose estimate is `error` times its aim, in units of the time scale.
    pub fn accurate_step(&self, method: Choice, error: f64) -> f64 {
        let (constant, order) = method.estimate();
        let estimate = error * self.precision * method.aim(self.precision, self.epsilon);
        Arithmetic::powf(estimate / constant, 1.0 / order as f64)
    }

    /// The step that a method would take.
    pub fn step(&self, method: Choice, stretch: &Stretch) -> f64 {
        let accurate = 0.8 * self.accurate_step(method, 1.0) * stretch.time_scale;
        accurate.min(self.stable_step(method)).min(stretch.limit)
    }

    /// The work of a method since the counts were as `before`.
    pub fn work(&self, method: Choice, before: [u64; 2], now: &Stats) -> f64 {
        let [evaluations, factorizations] =
            [now.residuals - before[0], now.factorizations - before[1]].map(|count| count as f64);
        self.cost(method, evaluations, factorizations)
    }

    fn cost(&self, method: Choice, evaluations: f64, factorizations: f64) -> f64 {
        let Costs { evaluation, iteration, factorization } = self.costs;
        match method.is_radau() {
            true => evaluations / 3.0 * iteration + factorizations * factorization,
            false => OVERHEAD + evaluations * evaluation,
        }
    }

    /// The work that a step of `h` is expected to take.
    fn expected(&self, method: Choice, h: f64) -> f64 {
        let evaluations = match method {
            Choice::Dop853 => 12,
            Choice::Dopri5 => 6,
            Choice::Rkc => chebyshev::stages(h * self.radius),
            // Two iterations and the estimate.
            _ => 2 * method.estimate().1 - 1,
        };
        // Factors last a few steps.
        self.cost(method, evaluations as f64, 0.3)
    }

    /// The cost of a change: a step, and for Radau's method to make its factors or to give them up.
    fn price(&self, from: Choice, to: Choice) -> f64 {
        let factors = (from.is_radau() || to.is_radau()).then_some(self.costs.factorization);
        self.expected(Choice::Dopri5, 0.0) + RADAU_START * factors.unwrap_or(0.0)
    }

    fn threshold(&self, from: Choice, to: Choice) -> f64 {
        self.price(from, to) * (1u64 << self.doublings[to.family()]) as f64
    }

    /// Notes a step of the pair that no other method could have bettered.
    #[inline(always)]
    pub fn note_success(&mut self, work: f64) {
        (self.tenure, self.rejections) = (self.tenure + work, 0);
        self.regret[0] = (self.regret[0] - work).max(0.0);
    }

    /// Notes an explicit trial that was rejected. True if Radau's method should take over.
    pub fn note_rejection(&mut self, method: Choice, work: f64) -> bool {
        (self.rejections, self.credit) = (self.rejections + 1, self.credit + PROBATION * work);
        self.regret.iter_mut().for_each(|regret| *regret += work);
        // A dear change waits for a step that tells whether it pays.
        let is_due = self.regret[0] > self.threshold(method, Choice::Radau5);
        self.rejections >= MAX_REJECTIONS || is_due && !self.costs.factors_are_dear()
    }

    /// Notes steps that were taken, and returns a better method if it is time to change.
    pub fn weigh(
        &mut self,
        method: Choice,
        rivals: [Option<Choice>; 3],
        stretch: &Stretch,
    ) -> Option<Choice> {
        let Stretch { work, elapsed, .. } = *stretch;
        let change = if method.is_radau() { -work } else { PROBATION * work };
        (self.rejections, self.credit) = (0, (self.credit + change).max(0.0));
        if method.is_radau() && self.credit > 0.0 {
            return None;
        }
        self.tenure += work;
        let mut best = (None, f64::INFINITY);
        for rival in rivals.into_iter().flatten().filter(|other| other.family() != method.family())
        {
            let handicap = match (method.family(), rival.family()) {
                (1, 2) => HANDICAP,
                (2, 1) => 1.0 / HANDICAP,
                _ => 1.0,
            };
            let step = self.step(rival, stretch);
            let cost = elapsed / step * HYSTERESIS * handicap * self.expected(rival, step);
            let least = if rival.is_radau() { EXPLORATION * work } else { f64::MIN };
            let regret = self.regret[rival.family()] + (work - cost).max(least);
            self.regret[rival.family()] = if cost.is_finite() { regret.max(0.0) } else { 0.0 };
            let pays = self.price(method, rival) < work * stretch.remaining / elapsed;
            if pays && regret > self.threshold(method, rival) && cost < best.1 {
                best = (Some(rival), cost);
            }
        }
        best.0
    }

    pub fn note_change(&mut self, from: Choice, to: Choice) {
        if from.family() != to.family() {
            // It has lasted if its work dwarfs what the changes to it and from it have cost.
            let lasted = self.tenure > 10.0 * (self.threshold(to, from) + self.threshold(from, to));
            let doublings = &mut self.doublings[from.family()];
            *doublings = if lasted { 0 } else { (*doublings + 1).min(63) };
            (self.regret, self.tenure, self.rejections) = ([0.0; 3], 0.0, 0);
        }
    }
}
