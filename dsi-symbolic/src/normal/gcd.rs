//! Greatest common divisors of polynomials in several variables.
//!
//! Images modulo a prime show which variables the divisor can contain, and that settles most
//! cases. The rest go to the heuristic algorithm of Char, Geddes and Gonnet (GCDHEU), which reads
//! the divisor from the digits of its value at a large integer and confirms it by division.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::monomial::{Monomial, Variable};
use super::polynomial::Polynomial;
use crate::budget::{Bounded, Budget, TooLarge};
use crate::number;

/// Each level of recursion removes a variable. This bounds the stack.
const MAX_DEPTH: usize = 48;
/// Products of two residues fit a `u64`.
const PRIME: u64 = (1 << 31) - 1;

/// The greatest common divisor, with a positive leading coefficient; zero if all are zero.
pub(super) fn gcd(polynomials: &[&Polynomial], budget: &Budget) -> Bounded<Polynomial> {
    Search { budget, depth: 0 }.many(polynomials.to_vec())
}

#[derive(Clone, Copy)]
struct Search<'a> {
    budget: &'a Budget,
    depth: usize,
}

impl Search<'_> {
    fn many(self, mut polynomials: Vec<&Polynomial>) -> Bounded<Polynomial> {
        if self.depth == MAX_DEPTH {
            return Err(TooLarge);
        }
        let deeper = Self { depth: self.depth + 1, ..self };
        polynomials.retain(|polynomial| !polynomial.is_zero());
        polynomials.sort_by_key(|polynomial| polynomial.len());
        let Some((&first, rest)) = polynomials.split_first() else {
            return Ok(Polynomial::default());
        };
        let mut common = first.clone();
        for &next in rest {
            if common.is_one() {
                break;
            }
            common = deeper.pair(&common, next)?;
        }
        Ok(if common.leads_negative() { common.negated() } else { common })
    }

    fn pair(self, a: &Polynomial, b: &Polynomial) -> Bounded<Polynomial> {
        let budget = self.budget;
        let content = self.content(&[a, b])?;
        if a.len() == 1 || b.len() == 1 {
            return Ok(content);
        }
        let a = a.over(&self.content(&[a])?, budget)?;
        let b = b.over(&self.content(&[b])?, budget)?;
        self.primitive_pair(a, b)?.times(&content, budget)
    }

    /// The greatest single term that divides all of them.
    fn content(self, polynomials: &[&Polynomial]) -> Bounded<Polynomial> {
        let mut common: Option<Monomial> = None;
        let mut factor = BigInt::zero();
        for (monomial, coefficient) in polynomials.iter().flat_map(|p| &p.0) {
            let common = common.get_or_insert_with(|| monomial.clone());
            common.intersect(monomial);
            if !factor.is_one() {
                let (short, long) = (factor.bits() as usize, coefficient.bits() as usize);
                self.budget.spend(1 + short / 64 * (1 + long / 512))?;
                factor = number::gcd(&factor, coefficient);
            } else if common.is_one() {
                break;
            }
        }
        Ok(Polynomial::term(common.unwrap_or_default(), factor))
    }

    fn primitive_pair(self, a: Polynomial, b: Polynomial) -> Bounded<Polynomial> {
        if a == b {
            return Ok(a);
        }
        self.budget.spend(a.cost() + b.cost())?;
        let (in_a, in_b) = (a.degrees(), b.degrees());
        let mut bounds = BTreeMap::new();
        for (&variable, &m) in &in_a {
            if let Some(&n) = in_b.get(&variable) {
                bounds.insert(variable, self.degree_bound(variable, (&a, m), (&b, n))?);
            }
        }
        bounds.retain(|_, bound| *bound > 0);
        let Some((&variable, _)) = bounds.first_key_value() else { return Ok(Polynomial::one()) };
        for (candidate, degrees, other) in [(&a, &in_a, &b), (&b, &in_b, &a)] {
            if *degrees == bounds && other.try_over(candidate, self.budget)?.is_some() {
                return Ok(candidate.clone());
            }
        }
        if bounds.len() < in_a.len().max(in_b.len()) {
            // The divisor is free of the other variables, so it divides their coefficients.
            let groups = [&a, &b].map(|p| p.group(|variable| !bounds.contains_key(&variable)));
            return self.many(groups.iter().flat_map(BTreeMap::values).collect());
        }
        self.heuristic(&a, &b, variable)
    }

    /// An upper bound, nearly always met, on the divisor's degree in one variable.
    fn degree_bound(
        self,
        variable: Variable,
        (a, m): (&Polynomial, u32),
        (b, n): (&Polynomial, u32),
    ) -> Bounded<u32> {
        let dense_work = (m as usize + 1).saturating_mul(n as usize + 1) / 32;
        self.budget.spend(1 + (a.len() + b.len()) / 4 + dense_work)?;
        let (mut a, mut b) = (image(a, variable, m), image(b, variable, n));
        if a.last() == Some(&0) || b.last() == Some(&0) {
            return Ok(m.min(n));
        }
        while let Some(&lead) = b.last() {
            let inverse = power_modulo(lead, PRIME as u32 - 2);
            while a.len() >= b.len() {
                let shift = a.len() - b.len();
                let factor = PRIME - a[a.len() - 1] * inverse % PRIME;
                for (target, source) in a[shift..].iter_mut().zip(&b) {
                    *target = (*target + factor * source) % PRIME;
                }
                while a.last() == Some(&0) {
                    a.pop();
                }
            }
            std::mem::swap(&mut a, &mut b);
        }
        Ok(a.len() as u32 - 1)
    }

    fn heuristic(self, a: &Polynomial, b: &Polynomial, variable: Variable) -> Bounded<Polynomial> {
        let norm = |p: &Polynomial| p.0.values().map(BigInt::abs).max().unwrap_or_default();
        // Above twice the smaller norm, a candidate that divides both is the greatest divisor.
        let mut point: BigInt = norm(a).min(norm(b)) * 2 + 29;
        loop {
            let values = [self.at(a, variable, &point)?, self.at(b, variable, &point)?];
            let digits = self.digits(self.many(values.iter().collect())?, variable, &point)?;
            let candidate = digits.over(&self.content(&[&digits])?, self.budget)?;
            let divides = |p: &Polynomial| p.try_over(&candidate, self.budget).map(|q| q.is_some());
            if divides(a)? && divides(b)? {
                return Ok(candidate);
            }
            point = &point * (point.sqrt() + 2) + 1;
        }
    }

    fn at(self, p: &Polynomial, variable: Variable, point: &BigInt) -> Bounded<Polynomial> {
        let mut value = Polynomial::default();
        for (monomial, coefficient) in &p.0 {
            let exponent = monomial.degree_in(variable);
            let length = 1 + (point.bits() as usize).saturating_mul(exponent as usize) / 1024;
            self.budget.spend(length.saturating_mul(length))?;
            value.add_term(monomial.split(|v| v == variable).1, coefficient * point.pow(exponent));
        }
        Ok(value)
    }

    /// The polynomial with the smallest coefficients that has this value at `point`.
    fn digits(self, value: Polynomial, variable: Variable, point: &BigInt) -> Bounded<Polynomial> {
        let half: BigInt = point / 2;
        let mut polynomial = Polynomial::default();
        for (monomial, mut rest) in value.0 {
            let mut exponent = 0;
            while !rest.is_zero() {
                self.budget.spend(1 + rest.bits() as usize / 512)?;
                let (higher, digit) = (rest + &half).div_mod_floor(point);
                let power = Monomial::power(variable, exponent);
                polynomial.add_term(monomial.times(&power)?, digit - &half);
                (rest, exponent) = (higher, exponent + 1);
            }
        }
        Ok(polynomial)
    }
}

/// Ascending coefficients in `variable` modulo the prime, with the others at scattered points.
fn image(polynomial: &Polynomial, variable: Variable, degree: u32) -> Vec<u64> {
    let mut image = vec![0; degree as usize + 1];
    for (monomial, coefficient) in &polynomial.0 {
        let small = coefficient.to_i64().or_else(|| (coefficient % PRIME).to_i64());
        let mut value = small.unwrap_or_default().rem_euclid(PRIME as i64) as u64;
        let mut position = 0;
        for &(other, exponent) in &monomial.0 {
            if other == variable {
                position = exponent as usize;
            } else {
                // Multiply and fold, so that the points satisfy no simple relation.
                let mixed = (u64::from(other) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let point = (mixed ^ mixed >> 29).wrapping_mul(mixed | 1) % PRIME;
                value = value * power_modulo(point, exponent) % PRIME;
            }
        }
        image[position] = (image[position] + value) % PRIME;
    }
    image
}

fn power_modulo(mut base: u64, mut exponent: u32) -> u64 {
    let mut power = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power = power * base % PRIME;
        }
        base = base * base % PRIME;
        exponent >>= 1;
    }
    power
}
