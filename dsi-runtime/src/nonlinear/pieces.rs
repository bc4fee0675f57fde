//! The root of equations that are smooth in pieces, by an active-set method.
//!
//! Each switch is locked on one side at each node, so that Newton's method sees smooth equations.
//! Where their root lies on another side, the switch is moved there and they are solved again. A
//! jump that sends the root back and forth sticks: it then takes the value between its two sides
//! that holds the root on it. That is Moreau's time stepping, for each stage.

use super::root::{Equations, Failure, Jacobian, Root};
use super::tuning::{BLOCK_ROUNDS, MAX_PATTERNS, MAX_ROUNDS, SEARCH_ROUNDS};
use crate::scalar::{Float, max_norm};

/// Which of the switches whose side is wrong are moved, and where to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// All, to the side that the point is on.
    Cross,
    /// All, and a jump sticks before it crosses.
    Stick,
    /// Likewise, but only the first. This is Murty's least-index rule, which ends for a P-matrix.
    First,
}

/// The sides on which the switches of some equations are locked.
pub trait Sides<R> {
    /// Moves the switches that are on the wrong side of this point. False if there is none.
    fn switch(&mut self, rule: Rule, h: R, slopes: &[R], values: &[R]) -> bool;

    /// Locks each switch below zero, above it or stuck, by a digit of `pattern`. The digits start
    /// anew past [`MAX_PATTERNS`].
    fn set_sides(&mut self, pattern: usize);

    /// Keeps a copy of the sides.
    fn save_sides(&mut self);

    /// Returns to that copy.
    fn restore_sides(&mut self);
}

/// Locks each switch on the side that a point is on, inner switches first.
#[inline(always)]
pub(super) fn take_sides<R: Float>(equations: &mut impl Equations<R>, h: R, point: [&[R]; 2]) {
    if equations.traits().pieces > 0 {
        equations.set_sides(0);
        _ = (0..MAX_ROUNDS).all(|_| equations.switch(Rule::Cross, h, point[0], point[1]));
    }
}

/// Bounds on pivots that keep their signs. A switch can move algebraic states far, however short
/// the part, so no closer ones can be asked for after it.
pub(super) const SAME_SIGNS: (f64, f64) = (0.0, f64::INFINITY);
/// Bounds that any regular Jacobian is within.
const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

impl<V: Clone> Root<V> {
    /// The corrector: Newton's method within `bounds`, on whichever sides the root turns out to be.
    /// Also tells whether it has moved a switch, and with it the reference.
    #[inline(always)]
    pub(super) fn correct<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        (start, h): (&[R], R),
        bounds: (f64, f64),
    ) -> (Result<(), Failure>, bool)
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        match equations.traits().pieces {
            0 => (self.newton(equations, start, h, Jacobian::Within(bounds)), false),
            _ => self.pivot(equations, (start, h), [bounds, SAME_SIGNS], MAX_ROUNDS),
        }
    }

    /// Solves and switches in turn. The first of `bounds` holds until a switch has moved.
    fn pivot<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        (start, h): (&[R], R),
        bounds: [(f64, f64); 2],
        rounds: usize,
    ) -> (Result<(), Failure>, bool)
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let (predictor, mut last) = (self.clone(), self.values.clone());
        for round in 0..rounds {
            let outcome = self.newton(equations, start, h, Jacobian::Within(bounds[round.min(1)]));
            let rule = match round {
                0 => Rule::Cross,
                _ if round < BLOCK_ROUNDS || round + 2 >= rounds => Rule::Stick,
                _ => Rule::First,
            };
            // A piece may be undefined beyond its switch.
            let is_usable = matches!(outcome, Ok(()) | Err(Failure::NotFinite));
            if !(is_usable && equations.switch(rule, h, self.slopes.as_ref(), self.values.as_ref()))
            {
                return (outcome, round > 0);
            } else if round + 1 == rounds {
                // At a root right on a switch, rounding has each side point to the other.
                let knots = equations.traits().knots;
                let is_tie = self.is_near(last.as_ref(), (start, h), knots);
                return (outcome.and(if is_tie { Ok(()) } else { Err(Failure::Diverged) }), true);
            }
            last.clone_from(&self.values);
            // From the same point each time, so that what sticks does not move even by rounding.
            self.clone_from(&predictor);
            if !self.set_reference(equations, h) {
                break;
            }
        }
        (Err(Failure::Singular), true)
    }

    /// Whether `other` has the same values, to half their digits.
    fn is_near<R: Float>(&self, other: &[R], (start, h): (&[R], R), knots: usize) -> bool
    where
        V: AsRef<[R]>,
    {
        let moved = h.abs() * max_norm(self.slopes.as_ref());
        self.values.as_ref().iter().enumerate().all(|(i, &value)| {
            let size = value.abs() + start[i / knots].abs() + moved;
            (value - other[i]).abs() <= R::constant(R::EPSILON).sqrt() * size
        })
    }

    /// Where the branch ends at this point, tries each pattern of sides. True if that gives one root.
    /// Friction that falls with speed gives several, and of those the nearest is taken.
    pub(super) fn search_sides<R: Float>(
        &mut self,
        equations: &mut impl Equations<R>,
        (start, h): (&[R], R),
    ) -> bool
    where
        V: AsRef<[R]> + AsMut<[R]>,
    {
        let (traits, mut found) = (equations.traits(), None::<Self>);
        let end = self.values.clone();
        let distance = |root: &Self| {
            let pairs = root.values.as_ref().iter().zip(end.as_ref());
            pairs.fold(R::zero(), |most, (&value, &from)| most.max((value - from).abs()))
        };
        let patterns = (2 + usize::from(traits.sticks)).saturating_pow(traits.pieces as u32);
        for pattern in 0..patterns.min(MAX_PATTERNS) {
            self.rest_at(start, traits.knots);
            equations.set_sides(pattern);
            if !self.set_reference(equations, h)
                || self.pivot(equations, (start, h), [ANY; 2], SEARCH_ROUNDS).0.is_err()
            {
                continue;
            }
            match &found {
                Some(first) if self.is_near(first.values.as_ref(), (start, h), traits.knots) => {}
                Some(_) if !traits.sticks => return false,
                Some(first) if distance(first) <= distance(self) => {}
                _ => {
                    equations.save_sides();
                    found = Some(self.clone());
                }
            }
        }
        equations.restore_sides();
        found.map(|root| *self = root).is_some()
    }
}
