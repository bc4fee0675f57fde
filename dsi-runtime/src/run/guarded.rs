//! A [`Small`] system that falls back on a pivoting LU when its planned pivots are not sound.

use super::Problem;
use crate::error::Cause;
use crate::kernel::{Input, Kernel, Memory, Shape};
use crate::linear::{Band, Pivoting};
use crate::radau::{MAX_STAGES, Small, System};
use crate::scalar::{Complex, Element, Float};
use crate::storage::{Buffer, Storage};

/// A model without a grid, as a [`Problem`].
pub struct Guarded<K: Kernel, R: Float> {
    small: Small<K, R>,
    /// Made when it is first needed.
    fallback: Option<Fallback<K, R>>,
    /// The present factors are those of the fallback.
    pivoted: bool,
}

struct Fallback<K: Kernel, R: Float> {
    real: Dense<K, R>,
    complex: [Dense<K, Complex<R>>; MAX_STAGES / 2],
    unknown: Buffer<K::States, Complex<R>>,
}

struct Dense<K: Kernel, E: Copy> {
    matrix: Buffer<K::Square, E>,
    exchanges: Buffer<K::States, u32>,
}

impl<K: Kernel, E: Copy> Dense<K, E> {
    fn new(n: usize, zero: E) -> Self {
        Self { matrix: K::Square::filled(n * n, zero), exchanges: K::States::filled(n, 0) }
    }

    fn factor<R: Float>(&mut self, shape: &Shape, jacobian: &[R], shift: E) -> bool
    where
        E: Element<R>,
    {
        let (band, matrix) = (Band::dense(shape.states.len()), self.matrix.as_mut());
        let index = |slot: usize| band.index(shape.slots[slot].0 as _, shape.slots[slot].1 as _);
        let (by_state, by_rate) = jacobian.split_at(shape.slots.len());
        matrix.fill(E::real(R::zero()));
        (0..by_state.len()).for_each(|slot| matrix[index(slot)] = E::real(by_state[slot]));
        for (&slot, &mass) in shape.mass.iter().zip(by_rate) {
            matrix[index(slot as usize)] = shift.scaled_onto(mass, by_state[slot as usize]);
        }
        band.factor(matrix, self.exchanges.as_mut(), Pivoting::Choose)
    }

    #[cold]
    fn solve<R: Float>(&self, x: &mut [E])
    where
        E: Element<R>,
    {
        Band::dense(x.len()).solve(self.matrix.as_ref(), self.exchanges.as_ref(), x);
    }
}

impl<K: Kernel, R: Float> Guarded<K, R> {
    /// The problem of the model in `memory`.
    #[inline(always)]
    pub fn new(memory: Memory<K, R>) -> Self {
        Self { small: Small::new(memory), fallback: None, pivoted: false }
    }

    #[cold]
    #[inline(never)]
    fn factor_with_pivoting(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        let (shape, jacobian) = (self.small.shape(), self.small.jacobian());
        let (n, zero) = (shape.states.len(), Complex::real(R::zero()));
        let fallback = self.fallback.get_or_insert_with(|| Fallback {
            real: Dense::new(n, R::zero()),
            complex: core::array::from_fn(|_| Dense::new(n, zero)),
            unknown: K::States::filled(n, zero),
        });
        let mut pairs = fallback.complex.iter_mut().zip(complex);
        real.is_none_or(|shift| fallback.real.factor(shape, jacobian, shift))
            && pairs.all(|(dense, &shift)| dense.factor(shape, jacobian, shift))
    }
}

impl<K: Kernel, R: Float> System<R> for Guarded<K, R> {
    type Storage = K::States;

    #[inline(always)]
    fn shape(&self) -> &'static Shape {
        self.small.shape()
    }

    #[inline(always)]
    fn unknowns(&self) -> usize {
        self.small.unknowns()
    }

    #[inline]
    fn residual(&mut self, t: R, y: &[R], rates: &[R], out: &mut [R]) {
        self.small.residual(t, y, rates, out);
    }

    #[inline]
    fn linearize(&mut self, t: R, y: &[R], rates: &[R], tolerances: &[R]) {
        self.small.linearize(t, y, rates, tolerances);
    }

    #[inline]
    fn keeps_stiffness(&mut self, at: Input<'_, R>) -> bool {
        self.small.keeps_stiffness(at)
    }

    #[inline]
    fn factor(&mut self, real: Option<R>, complex: &[Complex<R>]) -> bool {
        self.pivoted = !self.small.factor(real, complex);
        !self.pivoted || self.factor_with_pivoting(real, complex)
    }

    #[inline]
    fn solve_real(&mut self, x: &mut [R]) {
        match &self.fallback {
            Some(fallback) if self.pivoted => fallback.real.solve::<R>(x),
            _ => self.small.solve_real(x),
        }
    }

    #[inline]
    fn solve_complex(&mut self, index: usize, re: &mut [R], im: &mut [R]) {
        match &mut self.fallback {
            Some(Fallback { complex, unknown, .. }) if self.pivoted => {
                let solve = |x: &mut [Complex<R>]| complex[index].solve::<R>(x);
                Small::<K, R>::interleaved(unknown.as_mut(), (re, im), solve);
            }
            _ => self.small.solve_complex(index, re, im),
        }
    }
}

impl<K: Kernel, R: Float> Problem<R> for Guarded<K, R> {
    type Kernel = K;

    #[inline(always)]
    fn memory(&self) -> &Memory<K, R> {
        &self.small.memory
    }

    fn state_name(&self, unknown: usize) -> &'static str {
        self.shape().states[unknown]
    }

    fn make_consistent(&mut self, t: R, state: &mut [R], rates: &mut [R]) -> Result<(), Cause> {
        super::make_consistent(&mut self.small.memory, t, state, rates)
    }

    fn check_requirements(&mut self, input: Input<'_, R>) -> Result<(), Cause> {
        super::check_requirements(&mut self.small.memory, input)
    }
}
