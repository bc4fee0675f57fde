//! Indices: whole formulas of loop variables, and of definitions that are numbers.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use dsi_symbolic::{Expr, Graph, ToPrimitive};

use crate::model::condition::Junction;
use crate::model::lexer::Token;
use crate::model::limits::MAX_NESTING;
use crate::model::parser::{Defined, Parser};
use crate::model::statements::{definition, head};
use crate::model::tree::{Op, Tree, Use};
use crate::model::{Diagnostic, Key, Place, Source, Spec};

/// Loop variables with their values, the innermost last.
pub(super) type Bound<'a> = [(&'a str, i64)];

/// The definitions of a model that may be numbers, as `N = 50` is, by their names.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    sources: Arc<HashMap<String, Source>>,
    /// Those that have arguments.
    functions: Defined,
}

impl Constants {
    /// A mistake in the head of a definition is left for its turn.
    pub(in crate::model) fn new(spec: &Spec) -> Self {
        let heads = spec.get(Key::Define).filter_map(|source| {
            let mut parser = Parser::new(source, Defined::default()).ok()?;
            let ((name, _), arguments) = head(&mut parser).ok()?;
            (*parser.peek(0) == Token::Mark("=")).then_some((name, source, arguments.len()))
        });
        let heads = Vec::from_iter(heads);
        let functions = heads.iter().filter(|own| own.2 > 0).map(|own| (own.0.clone(), own.2));
        let functions = Defined::new(functions.collect());
        Self {
            functions,
            sources: Arc::new(heads.into_iter().map(|own| (own.0, own.1.clone())).collect()),
        }
    }
}

/// Computes indices exactly, so that `mod(i, N)` never rounds to `N`.
pub(super) struct Indices<'a> {
    constants: &'a Constants,
    pub defined: Defined,
    graph: Graph,
    /// None for a definition that is no number, or is being computed.
    known: RefCell<HashMap<String, Option<Expr>>>,
}

impl<'a> Indices<'a> {
    pub fn new(constants: &'a Constants) -> Self {
        let defined = constants.functions.clone();
        Self { constants, defined, graph: Graph::new(), known: RefCell::default() }
    }

    pub fn is_constant(&self, name: &str) -> bool {
        name == "pi" || self.constant(name, 0).is_some()
    }

    /// The value of a definition that is a number, as a formula.
    pub fn text(&self, name: &str) -> Option<String> {
        self.graph.text(self.constant(name, 0).filter(|_| !self.defined.contains_key(name))?).ok()
    }

    fn constant(&self, name: &str, depth: usize) -> Option<Expr> {
        if let Some(&known) = self.known.borrow().get(name) {
            return known;
        }
        let source = self.constants.sources.get(name).filter(|_| depth < MAX_NESTING)?;
        self.known.borrow_mut().insert(name.to_owned(), None);
        let body = Parser::new(source, self.defined.clone()).ok()?.finish(definition).ok()?.value;
        let value = self.lower(&body, &[], depth + 1).ok();
        self.known.borrow_mut().insert(name.to_owned(), value);
        value
    }

    fn lower(&self, tree: &Tree, bound: &Bound, depth: usize) -> Result<Expr, Diagnostic> {
        let unknown = |name: &str, place: &Place| {
            let message = format!("`{name}` is neither a loop variable nor defined as a number");
            Diagnostic::at(place, message).help(format!(
                "sizes and indices are fixed when the model is read: add `for {name} in 1..9`, or \
                 with `define`, `{name} = 9`"
            ))
        };
        if let Some((name, place)) = tree.tables().next() {
            return Err(unknown(name, &place));
        }
        tree.lower(&self.graph, |Use { name, place, operand, .. }| {
            let variable = || value_of(bound, name).map(|value| self.graph.integer(value));
            let value = operand.or_else(variable).or_else(|| self.constant(name, depth));
            value.ok_or_else(|| unknown(name, &place))
        })
    }

    /// The value of `tree`, which must be a whole number.
    pub fn whole(&self, tree: &Tree, bound: &Bound) -> Result<i64, Diagnostic> {
        let value = match self.quickly(tree, bound) {
            Some(value) => value as f64,
            None => self.graph.evaluate(&[self.lower(tree, bound, 0)?], &|_| f64::NAN)[0],
        };
        let problem = match value {
            _ if value.fract() != 0.0 => "which is no whole number",
            _ if value.abs() > f64::from(i32::MAX) => "which is past the limit of 2^31 on an index",
            _ => return Ok(value as i64),
        };
        Err(Diagnostic::at(&tree.place, format!("`{}` is {value}, {problem}", tree.place.text())))
    }

    /// The usual index or comparison of indices, in machine integers. None for any other.
    fn quickly(&self, tree: &Tree, bound: &Bound) -> Option<i64> {
        let mut stack: Vec<i64> = Vec::new();
        for (op, _) in &tree.ops {
            let start = stack.len() - if matches!(op, Op::If) { 3 } else { op.operands() };
            let x = &stack[start..];
            let value = match op {
                Op::Number(number) if number.exponent == 0 => number.digits.parse().ok()?,
                Op::Name(name) => value_of(bound, name).or_else(|| {
                    let number = self.graph.as_number(self.constant(name, 0)?)?;
                    number.is_integer().then(|| number.to_i64())?
                })?,
                Op::Negate => x[0].checked_neg()?,
                Op::Sum(_) => x.iter().try_fold(0, |sum: i64, &x| sum.checked_add(x))?,
                Op::Product(_) => x.iter().try_fold(1, |all: i64, &x| all.checked_mul(x))?,
                Op::Modulo if x[1] > 0 => x[0].rem_euclid(x[1]),
                Op::Equal(equal) => ((x[0] == x[1]) == *equal).into(),
                Op::Compare(Junction::All, relations) if let [how] = relations[..] => {
                    (if x[0] == x[1] { how.inclusive } else { (x[0] > x[1]) == how.greater }).into()
                }
                Op::If => x[if x[0] == 1 { 1 } else { 2 }],
                _ => return None,
            };
            stack.truncate(start);
            stack.push(value);
        }
        stack.pop()
    }
}

pub(super) fn value_of(bound: &Bound, name: &str) -> Option<i64> {
    bound.iter().rev().find(|own| own.0 == name).map(|own| own.1)
}
