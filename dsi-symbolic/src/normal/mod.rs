//! Normal forms: expressions as cancelled fractions of polynomials in their atoms.
//!
//! Atoms are independent of each other, so `sin(x)^2 + cos(x)^2` stays as it is.

mod field;
mod fraction;
mod gcd;
mod monomial;
mod polynomial;
mod solve;
mod write;

use std::collections::BTreeSet;

pub use solve::SolveError;

use self::field::Field;
use self::fraction::Fraction;
use self::write::Arrangement;
use crate::budget::TooLarge;
use crate::{Expr, Graph, Node};

/// Each of these fails with [`TooLarge`] when a polynomial passes `max_terms` terms, or the work
/// passes a bound that grows with `max_terms`. Guards are dropped.
impl Graph {
    /// `e` as one cancelled fraction, which is the number 0 if its terms all cancel.
    pub fn simplify(&self, e: Expr, max_terms: usize) -> Result<Expr, TooLarge> {
        let mut field = Field::new(self, max_terms);
        let value = field.read(e)?;
        field.write(&value)
    }

    /// The numerator and denominator of `e`, with whole coefficients and no common factor.
    pub fn fraction(&self, e: Expr, max_terms: usize) -> Result<(Expr, Expr), TooLarge> {
        let mut field = Field::new(self, max_terms);
        let value = field.read(e)?;
        field.write_parts(&value)
    }

    /// `e` as a person would write it: cancelled, grouped by powers of `variables` (and by function
    /// values, where that is shorter), ascending in `small`, with common factors pulled out. A
    /// denominator starts with coefficient 1, or is spread over the terms if it is a monomial.
    ///
    /// ```
    /// let graph = dsi_symbolic::Graph::new();
    /// let (v, h, two) = (graph.symbol("v"), graph.symbol("h"), graph.integer(2));
    /// let e = graph.div(graph.mul(v, graph.sub(two, h)), graph.add(h, two));
    /// assert_eq!(graph.text(graph.collect(e, &[v], h, 100)?)?, "(1 - h/2)*v/(1 + h/2)");
    /// # Ok::<(), dsi_symbolic::TooLarge>(())
    /// ```
    pub fn collect(
        &self,
        e: Expr,
        variables: &[Expr],
        small: Expr,
        max_terms: usize,
    ) -> Result<Expr, TooLarge> {
        let mut field = Field::new(self, max_terms);
        let value = field.read(e)?;
        let mut grouped: Vec<_> = variables.iter().filter_map(|&e| field.variable(e)).collect();
        grouped.extend(field.functions_of(variables));
        let mut arrangement = Arrangement { small: field.variable(small), grouped };
        let by_variables = field.write_collected(&value, &arrangement)?;

        let taken: BTreeSet<_> = arrangement.grouped.iter().copied().collect();
        let before = arrangement.grouped.len();
        for (variable, &atom) in (0..).zip(&field.atoms) {
            if !taken.contains(&variable) && !matches!(self.node(atom), Node::Symbol(_) | Node::Pi)
            {
                arrangement.grouped.push(variable);
            }
        }
        if arrangement.grouped.len() > before
            && let Ok(by_functions) = field.write_collected(&value, &arrangement)
            && field.sizes.of(self, by_functions) < field.sizes.of(self, by_variables)
        {
            return Ok(by_functions);
        }
        Ok(by_variables)
    }

    /// The coefficients of `e` in ascending powers of `symbol`, or `None` if it is no polynomial in
    /// that symbol. There is at least one; the last is zero only if `e` is.
    pub fn coefficients(
        &self,
        e: Expr,
        symbol: Expr,
        max_terms: usize,
    ) -> Result<Option<Vec<Expr>>, TooLarge> {
        let mut field = Field::new(self, max_terms);
        let value = field.read(e)?;
        let variable = field.variable(symbol);
        if !Field::is_polynomial(&value, variable.as_slice(), &field.functions_of(&[symbol])) {
            return Ok(None);
        }
        let mut coefficients = vec![self.integer(0)];
        for (monomial, numerator) in value.numerator.group(|other| Some(other) == variable) {
            let degree = variable.map_or(0, |variable| monomial.degree_in(variable)) as usize;
            field.budget.admit(degree)?;
            coefficients.resize(degree, self.integer(0));
            let coefficient = Fraction::new(&numerator, &value.denominator, &field.budget)?;
            coefficients.push(field.write(&coefficient)?);
        }
        Ok(Some(coefficients))
    }
}
