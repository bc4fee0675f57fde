//! Sparse LU without pivoting, as a list of operations that the code generator plans.
//!
//! A compiled kernel lists them as straight-line code, which leaves only the arithmetic once it is
//! inlined. An interpreted kernel reads them from a table.

use core::ops::{Add, Mul, Sub};

use crate::scalar::{Pivot, Real};

/// One operation of a factorisation, on the entries in these slots.
#[derive(Clone, Copy, Debug)]
pub enum Elimination {
    /// `a = 1 / a`.
    Invert(u32),
    /// `a *= b`, which makes a multiplier of L.
    Scale(u32, u32),
    /// `a *= b`, which makes an entry of U for a unit diagonal.
    Normalize(u32, u32),
    /// `a -= b * c`.
    Update(u32, u32, u32),
}

/// One operation of a solve.
#[derive(Clone, Copy, Debug)]
pub enum Substitution {
    /// `x[a] -= factors[b] * x[c]`.
    Subtract(u32, u32, u32),
    /// `x[a] *= factors[b]`.
    Multiply(u32, u32),
}

/// Carries out operations.
pub trait Apply<Operation> {
    /// Carries out one.
    fn apply(&mut self, operation: Operation);
}

/// The shifts that are factored side by side. An entry is the real part of each, then the imaginary.
pub const SHIFTS: usize = 4;

/// A factorisation whose order was planned for a pattern.
pub trait Planned: Copy {
    /// Lists the operations that factor a matrix with that pattern.
    fn eliminate(self, target: &mut impl Apply<Elimination>);

    /// Lists the operations that solve with those factors.
    fn substitute(self, target: &mut impl Apply<Substitution>);

    /// Factors entries of [`SHIFTS`] and returns the growth of each, if it has machine code for that.
    #[inline(always)]
    fn factor_shifts(self, _entries: &mut [f64]) -> Option<[f64; SHIFTS]> {
        None
    }

    /// Likewise solves for `all` shifts, or else for the first with a real `x`.
    #[inline(always)]
    fn solve_shifts(self, _factors: &[f64], _all: bool, _x: &mut [f64]) -> Option<()> {
        None
    }
}

struct Factoring<'a, R, E> {
    entries: &'a mut [E],
    growth: R,
}

impl<R: Copy + Add<Output = R>, E: Pivot<R>> Apply<Elimination> for Factoring<'_, R, E> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(&mut self, operation: Elimination) {
        let entries = &mut *self.entries;
        match operation {
            Elimination::Invert(a) => {
                let (inverse, check) = entries[a as usize].quick_reciprocal();
                (entries[a as usize], self.growth) = (inverse, self.growth + check);
            }
            Elimination::Scale(a, b) => {
                entries[a as usize] = entries[a as usize] * entries[b as usize];
                self.growth = self.growth + entries[a as usize].size();
            }
            Elimination::Normalize(a, b) => {
                entries[a as usize] = entries[a as usize] * entries[b as usize];
            }
            Elimination::Update(a, b, c) => {
                entries[a as usize] =
                    entries[a as usize] - entries[b as usize] * entries[c as usize];
            }
        }
    }
}

/// Factors in place. Adds to `growth` the sizes of the multipliers, and 1 for each pivot, or NaN
/// for a bad one.
#[inline(always)]
pub fn factor_planned<R, E>(plan: impl Planned, entries: &mut [E], growth: R) -> R
where
    R: Copy + Add<Output = R>,
    E: Pivot<R>,
{
    let mut factoring = Factoring { entries, growth };
    plan.eliminate(&mut factoring);
    factoring.growth
}

/// Whether the pivots were sound: multipliers below 1/√ε leave half the digits, which is ample for
/// the matrix of a Newton iteration.
#[inline(always)]
pub fn is_sound<R: Real>(growth: R) -> R::Mask {
    (growth * growth).below(R::constant(1.0 / R::EPSILON))
}

struct Solving<'a, S, E, F> {
    factors: &'a [S],
    read: F,
    x: &'a mut [E],
}

impl<S: Copy, E, F: Fn(S) -> E> Apply<Substitution> for Solving<'_, S, E, F>
where
    E: Copy + Sub<Output = E> + Mul<Output = E>,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(&mut self, operation: Substitution) {
        let (factors, read, x) = (self.factors, &self.read, &mut *self.x);
        match operation {
            Substitution::Subtract(a, b, c) => {
                x[a as usize] = x[a as usize] - read(factors[b as usize]) * x[c as usize];
            }
            Substitution::Multiply(a, b) => {
                x[a as usize] = x[a as usize] * read(factors[b as usize])
            }
        }
    }
}

/// Solves in place with the result of [`factor_planned`], taking from each slot what `read` does.
#[inline(always)]
pub fn solve_planned<S: Copy, E: Copy + Sub<Output = E> + Mul<Output = E>>(
    plan: impl Planned,
    factors: &[S],
    read: impl Fn(S) -> E,
    x: &mut [E],
) {
    plan.substitute(&mut Solving { factors, read, x });
}
