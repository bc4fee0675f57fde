//! The error of a trial, and the choice of the next step.
//!
//! Errors are estimated from the defect: the residual of the collocation polynomial between its
//! nodes.

use super::Radau;
use crate::method::stepping::{StepState, Trial, defect_at, filtered_defect};
use crate::model::Kernel;
use crate::scalar::{Mask, Real};
use crate::storage::Storage;
use crate::system::System;

/// When to keep a Jacobian and its factors.
struct JacobianReuse {
    /// Keep the Jacobian while the iteration contracts faster than this.
    contraction: f64,
    /// Keep the step, and so the factors, unless it could grow by more than this.
    growth: f64,
}

/// The values of RADAU5, and those that its authors advise where a factorisation is dear.
const CHEAP: JacobianReuse = JacobianReuse { contraction: 1e-3, growth: 1.2 };
const DEAR: JacobianReuse = JacobianReuse { contraction: 0.1, growth: 2.0 };

impl<B: Storage, R: Real, const S: usize> Radau<B, R, S> {
    /// The embedded estimate, which is the defect at the start of the step.
    #[inline(always)]
    pub(super) fn estimate<Y>(&mut self, state: &mut StepState<B, R>, system: &mut Y, h: R) -> R
    where
        Y: System<R, Storage = B>,
    {
        let increments = &self.increments.as_ref()[..state.y.as_ref().len()];
        state.weigh_step(
            #[inline(always)]
            |i| increments[i][S - 1],
        );
        let first = defect_at(self, state, system, (h, 0.0));
        if !(!first.at_most(R::one())).any() {
            return first;
        }
        let kernel = system.kernel();
        let (info, mut error) = (kernel.info(), first);
        // A start just off a stiff component's slow path is no error of this step: move it on.
        // Not so where that could move it past a jump just ahead, which no stage sees.
        // A constraint needs it even so, since no smaller step mends a start that is off it.
        let smooth = state.is_smooth(info);
        let again = self.control.retrying & R::Mask::splat(smooth || info.constrained);
        let doubtful =
            R::one().below(first) & (again | (!self.control.started & R::Mask::splat(smooth)));
        if doubtful.any() {
            for (point, &offset) in state.point.as_mut().iter_mut().zip(state.defect.as_ref()) {
                *point = *point - offset;
            }
            let second = filtered_defect(self, state, system, state.time(R::zero()));
            error = R::select(doubtful & second.finite(), second, error);
        }
        // The model may be 0/0 or infinite at the start alone, which the stages never touch.
        if (!first.finite()).any() {
            let inside = defect_at(self, state, system, (h, Self::TABLEAU.nodes[0] / 8.0));
            error = R::select(first.finite(), error, inside);
        }
        error
    }

    /// The ratio of the next step to the trial.
    #[inline(always)]
    pub(super) fn choose_step(&mut self, trial: &Trial<R>) -> R {
        let (reuse, one) = (if self.dear { DEAR } else { CHEAP }, R::one());
        let (measured, contraction) = (trial.is_measured(), &mut self.newton.contraction);
        let limit = R::constant(2.0 * Self::MAX_ITERATIONS as f64);
        let factor = self.control.factor(trial, S + 1, (limit + one) / (limit + trial.iterations));

        // Among many lanes one nearly always needs a Jacobian. If all do, none depends on another.
        let stale = self.stale | !measured | R::constant(reuse.contraction).below(*contraction);
        self.stale = (stale & R::Mask::splat(!self.linear)) | R::Mask::splat(R::LANES > 1);
        *contraction = R::select(measured, *contraction, one);
        let hold = !self.stale & one.at_most(factor) & factor.at_most(R::constant(reuse.growth));
        R::select(hold, one, factor)
    }
}
