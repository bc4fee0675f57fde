//! A formula outside a model, such as a start value or an exact solution.

use std::collections::HashSet;

use dsi_symbolic::{Expr, Graph, StableForms};

use super::array::{Constants, Expander, Instance};
use super::parser::{Defined, Parser};
use super::tree::Tree;
use super::{Diagnostic, Float, Place, Source};

/// One expression in the model language, whose names mean whatever the caller makes of them.
#[derive(Clone, Debug)]
pub struct Formula(Tree);

impl Formula {
    /// Checks the syntax and the functions.
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let Instance { place, tokens } =
            Expander::new(&Constants::default(), false).formula(source, &[])?;
        let tree =
            Parser::of_tokens(place, tokens, Defined::default()).finish(Parser::expression)?;
        if let Some((_, place)) = tree.tables().next() {
            return Err(Diagnostic::at(&place, "only the formulas of a model can read a table"));
        }
        Ok(Self(tree))
    }

    /// Every name but `pi`, once, where it first appears.
    pub fn names(&self) -> Vec<(String, Place)> {
        let mut seen = HashSet::from(["pi"]);
        let first = self.0.names().filter(|(name, _)| seen.insert(name));
        first.map(|(name, place)| (name.to_owned(), place)).collect()
    }

    /// Builds the expression, with the symbol of that name for each of [`names`](Self::names).
    pub fn compile(&self, graph: &Graph) -> Result<Expr, Diagnostic> {
        let value = self.0.lower(graph, |used| Ok(graph.symbol(used.name)))?;
        self.0.in_range(graph, StableForms::default().of(graph, value, &|_| false), Float::F64)
    }
}
