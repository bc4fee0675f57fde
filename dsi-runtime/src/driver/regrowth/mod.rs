//! Notices a state that sinks below its absolute tolerance and grows back from there.
//!
//! What is left of such a state is error, and growth multiplies it. A state that a source or a
//! larger state brings back is as accurate as any other.

#[cfg(feature = "ensemble")]
mod lanes;
mod sources;

use std::vec;
use std::vec::Vec;

#[cfg(feature = "ensemble")]
pub(crate) use lanes::screen_regrowth;
use sources::{coupling, grows_by_itself, spectral_abscissa};

use crate::method::StepState;
use crate::model::Input;
use crate::scalar::{Float, Mask, Real};
use crate::system::Problem;

/// A state has correct digits from this many absolute tolerances on.
const RESOLVED: f64 = 1e3;
/// The logarithm of `RESOLVED` squared. A state that should have grown to that many tolerances is
/// lost, even if long steps have damped it so that it is never seen to come back.
const LOST: f64 = 6.0 * core::f64::consts::LN_10;
/// Up to this many states that have sunk may also feed each other's growth. The cost is cubic.
const MAX_COUPLED: usize = 8;

/// The past of one state, or on a grid of one field, in one float or in lanes.
#[derive(Clone, Copy)]
pub(crate) struct Descent<R: Real> {
    /// It has had digits since it started, or since an event set it.
    had_digits: R::Mask,
    /// It has been below its tolerance since.
    has_sunk: R::Mask,
    /// The logarithm of the size that it should then have, in tolerances.
    growth: R,
}

impl<R: Real> Descent<R> {
    #[inline(always)]
    pub fn new() -> Self {
        let no = R::Mask::splat(false);
        Self { had_digits: no, has_sunk: no, growth: R::zero() }
    }

    /// Forgets the past of these lanes.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        (self.had_digits, self.has_sunk) = (self.had_digits & !lanes, self.has_sunk & !lanes);
    }

    /// Follows a step to `size` tolerances, in which a sunk state should have grown by the factor
    /// exp(`gain`). Returns where it has come back, and where it is lost.
    #[inline(always)]
    fn follow(&mut self, size: R, gain: R) -> [R::Mask; 2] {
        let is_resolved = R::constant(RESOLVED).below(size);
        let sinks = self.had_digits & !self.has_sunk & size.below(R::one());
        let grows = self.has_sunk & R::zero().below(size) & gain.finite();
        self.growth = R::select(grows, self.growth + gain, self.growth);
        if sinks.any() {
            self.growth = R::select(sinks, size.max(R::constant(R::TINY)).ln(), self.growth);
        }
        let found = [self.has_sunk & is_resolved, grows & R::constant(LOST).below(self.growth)];
        self.had_digits = self.had_digits | is_resolved;
        self.has_sunk = (self.has_sunk | sinks) & !is_resolved;
        found
    }
}

/// A state or field of a run that gives warnings.
#[derive(Clone, Copy)]
struct Watched {
    descent: Descent<f64>,
    /// The unknown that was its largest. While that has digits, a large grid need not be read.
    witness: usize,
    /// When it sank, and whether it has grown back since.
    sank_at: f64,
    regrown: bool,
}

/// The check of a whole run.
pub(super) struct Regrowth(Vec<Watched>);

impl Regrowth {
    pub fn new(states: usize) -> Self {
        Self(vec![
            Watched { descent: Descent::new(), witness: 0, sank_at: 0.0, regrown: false };
            states
        ])
    }

    /// Each state that has grown back, and when it had sunk.
    pub fn found(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().enumerate().filter(|(_, own)| own.regrown).map(|(i, own)| (i, own.sank_at))
    }

    /// Forgets the past of the states that have jumped from `before`.
    pub fn note_jump<R: Float>(&mut self, problem: &impl Problem<R>, before: &[R], after: &[R]) {
        for i in (0..problem.states()).filter(|&i| before[i] != after[i]) {
            self.0[problem.state_of(i)].descent.restart(true);
        }
    }

    /// The largest size of each state or field in `y`, in tolerances.
    fn sizes<R: Float>(&mut self, problem: &impl Problem<R>, y: &[R], atol: &[R]) -> Vec<f64> {
        let mut sizes = vec![0.0; self.0.len()];
        for i in 0..problem.states() {
            let (field, size) = (problem.state_of(i), (y[i].abs() / atol[i]).to_f64());
            if size >= sizes[field] {
                (sizes[field], self.0[field].witness) = (size, i);
            }
        }
        sizes
    }

    /// Follows a step of `h` that went from `origin` to the present state.
    pub fn note_step<R: Float, P: Problem<R>>(
        &mut self,
        problem: &mut P,
        state: &mut StepState<P::Storage, R>,
        (origin, h): (&[R], R),
    ) {
        let (y, atol) = (state.y.as_ref(), state.atol.as_ref());
        let keeps_digits = |&Watched { descent, witness, .. }: &Watched| {
            descent.had_digits && !descent.has_sunk && y[witness].abs() >= atol[witness]
        };
        if self.0.iter().all(keeps_digits) {
            return;
        }
        let (sizes, middle) = (self.sizes(problem, y, atol), state.time(h.times(-0.5)));
        let has_sunk = |&field: &usize| self.0[field].descent.has_sunk && sizes[field] > 0.0;
        let (sunk, mut joint) = (Vec::from_iter((0..sizes.len()).filter(has_sunk)), None);
        if (2..=MAX_COUPLED).contains(&sunk.len()) {
            let scaled = coupling(problem, middle, (y, atol), &sunk, h);
            joint = Some(spectral_abscissa(scaled, sunk.len()));
        } else if !sunk.is_empty() {
            let (rates, tolerances) = (state.slope.as_ref(), state.tolerances.as_ref());
            let at = Input { rates, tolerances, ..Input::at(middle, origin) };
            problem.growth_rates(at, state.defect.as_mut());
        }
        let (now, mut verdict) = (state.time(R::zero()), None);
        for (field, &size) in sizes.iter().enumerate() {
            let gain = joint.unwrap_or((state.defect.as_ref()[field] * h).to_f64());
            let own = &mut self.0[field];
            if !own.descent.has_sunk && !own.regrown {
                own.sank_at = now.to_f64();
            }
            let [is_back, is_lost] = own.descent.follow(size, gain);
            let is_own = || {
                let before = self.sizes(problem, origin, atol);
                // One that has grown back is no better a source than one that is small.
                let all = before.iter().zip(&self.0);
                let small = Vec::from_iter(all.map(|(&size, own)| size <= RESOLVED || own.regrown));
                grows_by_itself(problem, now, (origin, y), h, &small)
            };
            let regrown = if is_back { *verdict.get_or_insert_with(is_own) } else { is_lost };
            self.0[field].regrown |= regrown;
        }
    }
}
