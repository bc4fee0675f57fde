//! Reads expressions as rational functions of their atoms: symbols, π and function values.

use std::collections::BTreeSet;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::One;
use rustc_hash::{FxHashMap, FxHashSet};

use super::fraction::Fraction;
use super::monomial::{Monomial, Variable};
use super::polynomial::Polynomial;
use crate::budget::{Bounded, Budget};
use crate::traverse::TreeSizes;
use crate::{Expr, Graph, Node};

/// The work of reading a node, besides that on its terms.
const NODE_WORK: usize = 2;

/// The atoms met so far, and the budget of one operation.
pub(super) struct Field<'a> {
    pub graph: &'a Graph,
    pub budget: Budget,
    pub sizes: TreeSizes,
    /// How each variable is written.
    pub atoms: Vec<Expr>,
    /// Variables by their atom with its arguments in normal form.
    variables: FxHashMap<Expr, Variable>,
    readings: FxHashMap<Expr, Reading>,
}

struct Reading {
    value: Rc<Fraction>,
    /// The node as it was factored, but with its atoms written the field's way.
    form: Expr,
    is_atom: bool,
}

impl<'a> Field<'a> {
    pub fn new(graph: &'a Graph, max_terms: usize) -> Self {
        Self {
            graph,
            budget: Budget::new(max_terms),
            sizes: TreeSizes::default(),
            atoms: Vec::new(),
            variables: FxHashMap::default(),
            readings: FxHashMap::default(),
        }
    }

    pub fn read(&mut self, root: Expr) -> Bounded<Rc<Fraction>> {
        let mut stack = vec![(root, false)];
        while let Some((e, opened)) = stack.pop() {
            if opened {
                let reading = self.read_node(e)?;
                self.budget.admit(reading.value.terms())?;
                self.readings.insert(e, reading);
            } else if !self.readings.contains_key(&e) {
                self.budget.spend(NODE_WORK)?;
                stack.push((e, true));
                stack.extend(self.graph.operands(e).into_iter().rev().map(|child| (child, false)));
            }
        }
        Ok(self.readings[&root].value.clone())
    }

    /// The variable that `e` is, if it has been read as an atom.
    pub fn variable(&self, e: Expr) -> Option<Variable> {
        let reading = self.readings.get(&e).filter(|reading| reading.is_atom)?;
        reading.value.numerator.degrees().into_keys().next()
    }

    /// The variables, other than `parts` themselves, whose atoms contain any of `parts`.
    pub fn functions_of(&self, parts: &[Expr]) -> BTreeSet<Variable> {
        let parts: FxHashSet<Expr> = parts.iter().copied().collect();
        let mut dependent = FxHashSet::default();
        for e in self.graph.topological(&self.atoms) {
            let depends = |child: &Expr| parts.contains(child) || dependent.contains(child);
            if self.graph.operands(e).iter().any(depends) {
                dependent.insert(e);
            }
        }
        let atoms = (0..).zip(&self.atoms);
        atoms.filter(|(_, atom)| dependent.contains(atom)).map(|(variable, _)| variable).collect()
    }

    /// Whether `value` is a polynomial in `parts`, given the other variables that contain them.
    pub fn is_polynomial(
        value: &Fraction,
        parts: &[Variable],
        others: &BTreeSet<Variable>,
    ) -> bool {
        let mut below = value.denominator.degrees().into_keys();
        !below.any(|variable| parts.contains(&variable) || others.contains(&variable))
            && !value.numerator.degrees().keys().any(|variable| others.contains(variable))
    }

    fn read_node(&mut self, e: Expr) -> Bounded<Reading> {
        let (graph, budget) = (self.graph, &self.budget);
        let children = graph.operands(e);
        let values: Vec<&Fraction> = children.iter().map(|c| &*self.readings[c].value).collect();
        let forms: Vec<Expr> = children.iter().map(|c| self.readings[c].form).collect();
        let value = match graph.node(e) {
            Node::Guard { value, .. } => {
                let value = self.readings[&value].value.clone();
                return Ok(Reading { value, form: forms[0], is_atom: false });
            }
            Node::Number(value) => Fraction::number(&value),
            Node::Sum(_) => Fraction::sum(&values, budget)?,
            Node::Product(_) => {
                let mut product = values[0].times(values[1], budget)?;
                for factor in &values[2..] {
                    budget.admit(product.terms())?;
                    product = product.times(factor, budget)?;
                }
                product
            }
            Node::Power(..) => match values[1].as_integer() {
                // A pole that shows only now stays as it is: it may lie in an inactive branch.
                _ if values[0].numerator.is_zero() && values[1].numerator.leads_negative() => {
                    return Ok(self.atom(e, e));
                }
                Some(exponent) => values[0].pow(exponent, budget)?,
                None => return self.read_function(e, &children),
            },
            _ => return self.read_function(e, &children),
        };
        Ok(Reading { value: Rc::new(value), form: graph.with_children(e, &forms), is_atom: false })
    }

    fn read_function(&mut self, e: Expr, arguments: &[Expr]) -> Bounded<Reading> {
        let (mut normal, mut shown) = (Vec::new(), Vec::new());
        for argument in arguments {
            let Reading { value, form, .. } = &self.readings[argument];
            let expanded = self.write(value)?;
            let mut left = value.numerator.degrees();
            left.extend(value.denominator.degrees());
            let cancels = left.len() < self.count_atoms(*argument)?
                || self.sizes.of(self.graph, expanded) < self.sizes.of(self.graph, *form);
            normal.push(expanded);
            shown.push(if cancels { expanded } else { *form });
        }
        let key = self.graph.with_children(e, &normal);
        if let Some(value) = self.graph.as_number(key) {
            let value = Rc::new(Fraction::number(&value));
            return Ok(Reading { value, form: key, is_atom: false });
        }
        if let Some(at) = normal.iter().position(|&argument| argument == key) {
            let value = self.readings[&arguments[at]].value.clone();
            return Ok(Reading { value, form: shown[at], is_atom: false });
        }
        Ok(self.atom(key, self.graph.with_children(e, &shown)))
    }

    fn atom(&mut self, key: Expr, form: Expr) -> Reading {
        let variable = *self.variables.entry(key).or_insert_with(|| {
            self.atoms.push(form);
            self.atoms.len() as Variable - 1
        });
        let value = Polynomial::term(Monomial::power(variable, 1), BigInt::one());
        Reading { value: Rc::new(value.into()), form: self.atoms[variable as usize], is_atom: true }
    }

    /// The number of distinct atoms that `root` is written with.
    fn count_atoms(&self, root: Expr) -> Bounded<usize> {
        let (mut seen, mut atoms) = (FxHashSet::default(), FxHashSet::default());
        let mut stack = vec![root];
        while let Some(e) = stack.pop() {
            self.budget.spend(1)?;
            let reading = &self.readings[&e];
            if reading.is_atom {
                atoms.insert(reading.form);
            } else if seen.insert(e) {
                stack.extend(self.graph.operands(e));
            }
        }
        Ok(atoms.len())
    }
}
