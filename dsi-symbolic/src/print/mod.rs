//! Expressions as text and as LaTeX.

mod decimal;
mod layout;
mod quotient;

use std::ops::Range;

use rustc_hash::FxHashMap;

use self::layout::{Binding, Layout, Notation, Piece};
use crate::traverse::TreeSizes;
use crate::{Expr, Fault, Graph, TooLarge};

/// The most bytes in a printed formula.
pub const MAX_PRINTED_BYTES: usize = 4_000_000;
/// The most nodes in a printed formula, counting a shared one each time that it appears.
pub const MAX_PRINTED_NODES: usize = 1_000_000;

enum Task {
    Write(Piece),
    /// The operand that began at this offset is complete.
    Remember((Expr, Binding), usize),
}

impl Graph {
    /// `e` in the syntax of dsi's models, with every number exact.
    pub fn text(&self, e: Expr) -> Result<String, TooLarge> {
        self.print(e, Notation::Text)
    }

    /// `e` for LaTeX's math mode, with amsmath. `name` spells each symbol, and must escape it.
    pub fn latex(&self, e: Expr, name: &dyn Fn(&str) -> String) -> Result<String, TooLarge> {
        self.print(e, Notation::Latex(name))
    }

    fn print(&self, root: Expr, notation: Notation) -> Result<String, TooLarge> {
        if TreeSizes::default().of(self, root) > MAX_PRINTED_NODES {
            return Err(TooLarge);
        }
        let mut output = String::new();
        let mut written: FxHashMap<(Expr, Binding), Range<usize>> = FxHashMap::default();
        let mut tasks = vec![Task::Write(Piece::Operand(root, Binding::Sum))];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Write(Piece::Literal(literal)) => output.push_str(&literal),
                Task::Write(Piece::Operand(e, needed)) => match written.get(&(e, needed)) {
                    Some(range) => output.extend_from_within(range.clone()),
                    None => {
                        tasks.push(Task::Remember((e, needed), output.len()));
                        let pieces = Layout::of(self, notation, e, needed);
                        tasks.extend(pieces.into_iter().rev().map(Task::Write));
                    }
                },
                Task::Remember(operand, start) => {
                    written.insert(operand, start..output.len());
                }
            }
            // Moving a power below the line builds a node, which a full graph cannot do.
            if output.len() > MAX_PRINTED_BYTES || self.fault() == Some(Fault::TooManyNodes) {
                return Err(TooLarge);
            }
        }
        Ok(output)
    }
}
