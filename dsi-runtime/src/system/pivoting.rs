//! A [`StaticPivotSystem`] that falls back on a pivoting LU when its planned pivots are not sound.

use super::costs::Costs;
use super::interface::{System, solve_in_turn};
use super::static_pivot::{MAX_STIFFNESS_LOSS, StaticPivotSystem};
use crate::linear::{Pivoted, SideBySide, is_sparse};
use crate::method::MAX_STAGES;
use crate::model::{Input, Instance, Kernel, Part, Routine};
use crate::scalar::{Complex, Float, Interval, all_finite};
use crate::storage::{Buffer, Storage};

/// A model without a grid, as a [`Problem`](super::Problem).
pub struct PivotingSystem<K: Kernel, R: Float> {
    pub(crate) planned: StaticPivotSystem<K, R, { MAX_STAGES / 2 }>,
    /// Where there are these factors, those of `planned` are idle.
    side_by_side: Option<SideBySide<K, R>>,
    pub(crate) switched: Option<Switched<K, R>>,
    /// Made when it is first needed.
    pub(super) fallback: Option<Pivoted<K, R, { MAX_STAGES / 2 }>>,
    /// The present factors are those of the fallback.
    pivoted: bool,
    /// There are factors for a real shift.
    has_real: bool,
    /// The tolerances at the last Jacobian, which stand for the units of the unknowns.
    weights: Buffer<K::Unknowns, R>,
    /// The largest size of each unknown that was projected.
    pub(super) peaks: Buffer<K::Unknowns, R>,
    /// What [`Problem::note_drift`](super::Problem::note_drift) found last.
    pub(crate) drift: R,
}

/// Further instances of a model that has switching surfaces.
pub(crate) struct Switched<K: Kernel, R: Float> {
    /// On intervals, with the present modes.
    pub ranges: Instance<K, Interval<R>>,
    /// With the modes of the last step.
    pub kept: Instance<K, R>,
    unlocked: Instance<K, R>,
}

impl<K: Kernel, R: Float> PivotingSystem<K, R> {
    /// The problem of the model in `instance`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(instance: Instance<K, R>) -> Self {
        let switched = instance.kernel.info().has(Part::Surfaces).then(|| Switched {
            ranges: instance.on_intervals(),
            kept: instance.clone(),
            unlocked: instance.clone(),
        });
        Self {
            side_by_side: SideBySide::new(instance.kernel),
            weights: instance.per_unknown(R::one()),
            peaks: instance.per_unknown(R::zero()),
            has_real: false,
            planned: StaticPivotSystem::new(instance),
            switched,
            fallback: None,
            pivoted: false,
            drift: R::zero(),
        }
    }

    /// The same, with factors that [`Self::planned_factors`] can show.
    #[cfg(feature = "std")]
    pub(crate) fn with_plain_factors(self) -> Self {
        Self { side_by_side: None, ..self }
    }

    /// The present factors, unless they had to pivot.
    #[cfg(feature = "std")]
    #[inline(always)]
    #[expect(clippy::type_complexity, reason = "an alias cannot hold `impl`")]
    pub(crate) fn planned_factors(&self) -> Option<(&[R], &[impl AsRef<[Complex<R>]>])> {
        (!self.pivoted && self.side_by_side.is_none()).then(|| self.planned.factors.entries())
    }

    /// The model with the modes that were `kept`, or else with the present ones.
    #[cfg(feature = "std")]
    pub(crate) fn modes(&self, kept: bool) -> &Instance<K, R> {
        self.switched.as_ref().filter(|_| kept).map_or(&self.planned.instance, |own| &own.kept)
    }

    /// A branch may be undefined beyond its surface, as that of `if(x > 0, log(x), 0)` is. The other
    /// branch then stands in for it, so that a step can get across.
    #[cold]
    fn unlock_undefined(&mut self, input: Input<'_, R>, out: &mut [R]) {
        let Some(Switched { unlocked, .. }) = &mut self.switched else { return };
        let mut others = unlocked.per_unknown(R::zero());
        unlocked.evaluate(Routine::Dae(Part::Residual, 0), input, others.as_mut());
        out.iter_mut().zip(others.as_ref()).filter(|(r, _)| !r.finite()).for_each(|(r, o)| *r = *o);
    }

    /// Whether a planned pivot is only the rounding of its row: so small that the rounding of the
    /// other terms would swamp its unknown. Small multipliers do not rule that out in all units.
    #[inline(always)]
    fn has_negligible_pivot(&self, shift: R) -> bool {
        let (kernel, jacobian, weights) =
            (self.kernel(), self.planned.jacobian(), self.weights.as_ref());
        let (lumped, mut terms) =
            (kernel.info().lumped(), self.planned.instance.per_unknown(R::zero()));
        let mut add = |(i, j, entry): (usize, usize, R), factor: R| {
            terms.as_mut()[i] = terms.as_ref()[i] + entry.abs() * factor * weights[j];
        };
        lumped.by_state(jacobian).for_each(|entry| add(entry, R::one()));
        lumped.by_rate(jacobian).for_each(|entry| add(entry, shift));
        // A third of the digits must be left.
        let least = R::constant(R::EPSILON).cbrt().square();
        (0..weights.len()).any(|k| {
            let inverse = match &self.side_by_side {
                Some(all) if SideBySide::<K, R>::PAYS => all.inverse_pivot(k),
                _ => self.planned.factors.inverse_pivot(k, self.has_real),
            };
            terms.as_ref()[k] * inverse * least > weights[k]
        })
    }

    #[cold]
    #[inline(never)]
    fn factor_with_pivoting(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        let (kernel, jacobian) = (self.planned.kernel(), self.planned.jacobian());
        let (lumped, zero) = (kernel.info().lumped(), R::zero());
        let (n, size) = (lumped.unknowns, lumped.unknowns + lumped.shared);
        let mut weights = K::Unknowns::filled(size, zero);
        let weights = weights.as_mut();
        // A state that has not left zero has no size yet, and gets the least that is known.
        let is_known = |weight: &R| weight.finite() && *weight > R::constant(R::TINY).sqrt();
        let least = self.weights.as_ref().iter().copied().filter(is_known).reduce(R::min);
        for (weight, own) in weights.iter_mut().zip(self.weights.as_ref()) {
            *weight = if is_known(own) { *own } else { least.unwrap_or(R::one()) };
        }
        for (i, j, slope) in lumped.bordered(jacobian).filter(|&(i, j, _)| i >= n && i != j) {
            weights[i] = weights[i] + slope.abs() * weights[j];
        }
        // A trace species would draw the pivots off the diagonal, which fills the factors, and the
        // diagonal of an explicit model is sound whatever the sizes.
        let weights = if lumped.explicit && is_sparse::<K>(size) { &[] } else { &*weights };
        let slopes = lumped.bordered(jacobian).map(|(i, j, slope)| (i, j, [slope, zero]));
        let entries = slopes.chain(lumped.by_rate(jacobian).map(|(i, j, m)| (i, j, [zero, m])));
        let fallback = self.fallback.get_or_insert_with(|| Pivoted::new(size));
        fallback.factor_shifted((entries, weights), real, complex)
    }

    /// Whether each diagonal entry aᵢᵢ that has shrunk is of no account, as a cosine is that passes
    /// through zero in a linkage. aᵢᵢ(A⁻¹)ᵢᵢ is its share of the determinant, in any units.
    #[cold]
    #[inline(never)]
    fn loses_nothing(&mut self, h: R) -> bool {
        let zeros = self.planned.instance.per_unknown(R::zero());
        let (mut lost, mut re, mut im) = (zeros.clone(), zeros.clone(), zeros);
        self.planned.visit_diagonal(h, |i, entry, shrunk| {
            lost.as_mut()[i] = lost.as_ref()[i] + if shrunk { entry } else { R::zero() };
        });
        lost.as_ref().iter().enumerate().filter(|(_, entry)| **entry != R::zero()).all(
            |(i, &entry)| {
                let (re, im) = (re.as_mut(), im.as_mut());
                re.fill(R::zero());
                im.fill(R::zero());
                re[i] = entry;
                if self.has_real {
                    self.solve_real(re)
                } else {
                    self.solve_complex(0, re, im)
                }
                (re[i].abs() + im[i].abs()).times(MAX_STIFFNESS_LOSS) < R::one()
            },
        )
    }
}

impl<K: Kernel, R: Float> System<R> for PivotingSystem<K, R> {
    type Kernel = K;
    type Storage = K::Unknowns;
    type Watched = K::Watched;

    #[inline(always)]
    fn kernel(&self) -> K {
        self.planned.kernel()
    }

    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.planned.unknowns()
    }

    #[inline(always)]
    fn costs(&self) -> Costs {
        let lumped = self.planned.instance.kernel.info().lumped();
        let sparse = self.fallback.as_ref().filter(|_| !lumped.planned);
        Costs::lumped(lumped, sparse.and_then(Pivoted::counts))
    }

    #[inline(always)]
    fn outputs(&self, part: Part) -> usize {
        self.planned.outputs(part)
    }

    #[inline(always)]
    fn evaluate(&mut self, part: Part, input: Input<'_, R>, out: &mut [R]) {
        self.planned.evaluate(part, input, out);
    }

    #[inline]
    fn residual(&mut self, t: R, y: &[R], rates: &[R], out: &mut [R]) {
        self.planned.residual(t, y, rates, out);
        if self.kernel().info().has(Part::Surfaces) && !all_finite(out) {
            self.unlock_undefined(Input { rates, ..Input::at(t, y) }, out);
        }
    }

    #[inline]
    fn linearize(&mut self, t: R, y: &[R], rates: &[R], tolerances: &[R]) {
        self.planned.linearize(t, y, rates, tolerances);
        self.weights.as_mut().iter_mut().zip(tolerances).for_each(|(to, from)| *to = *from);
    }

    #[inline]
    fn keeps_stiffness(&mut self, at: Input<'_, R>) -> bool {
        self.planned.keeps_stiffness(at)
            || !self.kernel().info().lumped().explicit && self.loses_nothing(at.h)
    }

    #[inline]
    fn factor(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        let kernel = self.kernel();
        let lumped = kernel.info().lumped();
        self.has_real = real.is_some();
        let is_sound = match &mut self.side_by_side {
            Some(all) if SideBySide::<K, R>::PAYS => {
                all.factor(kernel, self.planned.jacobian(), real, complex)
            }
            _ => lumped.planned && self.planned.factor(real, complex),
        };
        // The pivots of an explicit model hold its masses, which do not vanish.
        self.pivoted = !is_sound
            || !lumped.explicit
                && self.has_negligible_pivot(real.unwrap_or_else(|| complex[0].re).abs());
        !self.pivoted || self.factor_with_pivoting(real, complex)
    }

    #[inline(always)]
    fn solve_stages<const S: usize>(
        &mut self,
        residuals: &mut [Buffer<K::Unknowns, R>; S],
        apply: impl FnMut(usize, [R; S]),
    ) {
        if const { SideBySide::<K, R>::PAYS } {
            if let Some(all) = self.side_by_side.as_mut().filter(|_| !self.pivoted) {
                return all.solve_stages(self.planned.instance.kernel, residuals, apply);
            }
            core::hint::cold_path();
        }
        solve_in_turn(self, residuals, apply);
    }

    fn times_mass(&self, x: &[R], out: &mut [R]) {
        self.planned.times_mass(x, out);
    }

    #[inline(never)]
    fn solve_real(&mut self, x: &mut [R]) {
        let kernel = self.kernel();
        match (&mut self.fallback, &self.side_by_side) {
            (Some(fallback), _) if self.pivoted => fallback.solve(x),
            (_, Some(all)) if SideBySide::<K, R>::PAYS => all.solve_real(kernel, x),
            _ => self.planned.solve_real(x),
        }
    }

    #[inline(never)]
    fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        let kernel = self.kernel();
        match (&mut self.fallback, &mut self.side_by_side) {
            (Some(fallback), _) if self.pivoted => fallback.solve_complex(index, re, im),
            (_, Some(all)) if SideBySide::<K, R>::PAYS => {
                all.solve_complex(kernel, index, (re, im))
            }
            _ => self.planned.solve_complex(index, re, im),
        }
    }
}
