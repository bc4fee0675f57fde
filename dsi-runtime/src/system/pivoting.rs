//! A [`StaticPivotSystem`] that falls back on a pivoting LU when its planned pivots are not sound.

use super::interface::{System, solve_in_turn};
use super::static_pivot::StaticPivotSystem;
use crate::linear::{Dense, SideBySide, interleaved};
use crate::method::MAX_STAGES;
use crate::model::{Input, Instance, Kernel, LumpedInfo, Part, Routine};
use crate::scalar::{Complex, Element, Float, Interval, all_finite};
use crate::storage::{Buffer, Storage};

/// A model without a grid, as a [`Problem`](super::Problem).
pub struct PivotingSystem<K: Kernel, R: Float> {
    pub(crate) planned: StaticPivotSystem<K, R, { MAX_STAGES / 2 }>,
    /// Where there are these factors, those of `planned` are idle.
    side_by_side: Option<SideBySide<K, R>>,
    pub(crate) switched: Option<Switched<K, R>>,
    /// Made when it is first needed.
    fallback: Option<Fallback<K, R>>,
    /// The present factors are those of the fallback.
    pivoted: bool,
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

/// The real factors, the complex ones, and room for a complex vector.
type Fallback<K, R> = (
    Dense<K, R>,
    [Dense<K, Complex<R>>; MAX_STAGES / 2],
    Buffer<<K as Kernel>::Unknowns, Complex<R>>,
);

/// The entries of `shift`·∂F/∂y′ + ∂F/∂y.
fn shifted<R: Float, E: Element<R>>(
    lumped: &LumpedInfo,
    jacobian: &[R],
    shift: E,
) -> impl Iterator<Item = (usize, usize, E)> {
    let masses =
        lumped.by_rate(jacobian).map(move |(i, j, m)| (i, j, shift.scaled_onto(m, R::zero())));
    lumped.by_state(jacobian).map(|(i, j, slope)| (i, j, E::real(slope))).chain(masses)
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

    #[cold]
    #[inline(never)]
    fn factor_with_pivoting(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        let kernel = self.planned.kernel();
        let (lumped, jacobian) = (kernel.info().lumped(), self.planned.jacobian());
        let (n, zero) = (lumped.unknowns, Complex::real(R::zero()));
        let (first, others, _) = self.fallback.get_or_insert_with(|| {
            let others = core::array::from_fn(|_| Dense::new(n, zero));
            (Dense::new(n, R::zero()), others, K::Unknowns::filled(n, zero))
        });
        let mut pairs = others.iter_mut().zip(complex);
        real.is_none_or(|shift| first.factor::<R>(shifted(lumped, jacobian, shift)))
            && pairs.all(|(dense, &shift)| dense.factor(shifted(lumped, jacobian, shift)))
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
    }

    #[inline]
    fn keeps_stiffness(&mut self, at: Input<'_, R>) -> bool {
        self.planned.keeps_stiffness(at)
    }

    #[inline]
    fn factor(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        let kernel = self.kernel();
        self.pivoted = !match &mut self.side_by_side {
            Some(all) if SideBySide::<K, R>::PAYS => {
                all.factor(kernel, self.planned.jacobian(), real, complex)
            }
            _ => self.planned.factor(real, complex),
        };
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
        match (&self.fallback, &self.side_by_side) {
            (Some((real, ..)), _) if self.pivoted => real.solve::<R>(x),
            (_, Some(all)) if SideBySide::<K, R>::PAYS => all.solve_real(self.kernel(), x),
            _ => self.planned.solve_real(x),
        }
    }

    #[inline(never)]
    fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        let kernel = self.kernel();
        match (&mut self.fallback, &mut self.side_by_side) {
            (Some((_, complex, unknown)), _) if self.pivoted => {
                let solve = |x: &mut [Complex<R>]| complex[index].solve::<R>(x);
                interleaved(unknown.as_mut(), (re, im), solve);
            }
            (_, Some(all)) if SideBySide::<K, R>::PAYS => {
                all.solve_complex(kernel, index, (re, im))
            }
            _ => self.planned.solve_complex(index, re, im),
        }
    }
}
