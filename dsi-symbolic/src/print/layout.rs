//! How one node is spelled in each notation, with holes for its operands.

use super::quotient::{Factors, Quotient, is_negative};
use crate::{Comparison, Expr, Function, Function2, Graph, Node};

#[derive(Clone, Copy)]
pub(super) enum Notation<'a> {
    Text,
    /// With the spelling of symbols.
    Latex(&'a dyn Fn(&str) -> String),
}

/// How tightly a spelling holds together. A leading minus sign binds like a sum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

pub(super) enum Piece {
    Literal(String),
    /// An expression that needs brackets unless it binds at least so tightly.
    Operand(Expr, Binding),
}

pub(super) struct Layout<'a> {
    graph: &'a Graph,
    notation: Notation<'a>,
    pieces: Vec<Piece>,
}

impl<'a> Layout<'a> {
    pub fn of(graph: &'a Graph, notation: Notation<'a>, e: Expr, needed: Binding) -> Vec<Piece> {
        let mut layout = Self { graph, notation, pieces: Vec::new() };
        if layout.node(e) < needed {
            layout.pieces.insert(0, Piece::Literal(layout.choose("(", r"\left(").into()));
            layout.either(")", r"\right)");
        }
        layout.pieces
    }

    fn choose<T>(&self, text: T, latex: T) -> T {
        match self.notation {
            Notation::Text => text,
            Notation::Latex(_) => latex,
        }
    }

    fn literal(&mut self, literal: impl Into<String>) {
        self.pieces.push(Piece::Literal(literal.into()));
    }

    fn either(&mut self, text: &str, latex: &str) {
        self.literal(self.choose(text, latex));
    }

    /// Fills each `#` of the template with an operand, unbracketed.
    fn template(&mut self, text: &str, latex: &str, operands: &[Expr]) {
        let mut operands = operands.iter();
        for literal in self.choose(text, latex).split('#') {
            self.literal(literal);
            self.pieces.extend(operands.next().map(|&e| Piece::Operand(e, Binding::Sum)));
        }
    }

    fn node(&mut self, mut e: Expr) -> Binding {
        while let Node::Guard { value, .. } = self.graph.node(e) {
            e = value;
        }
        match self.graph.node(e) {
            Node::Call2(Function2::Saturation, a, b) => {
                self.node(self.graph.div(a, self.graph.add(b, a)));
                Binding::Sum
            }
            Node::Symbol(name) => {
                let spelled = match self.notation {
                    Notation::Text => name.to_string(),
                    Notation::Latex(spell) => spell(&name),
                };
                let has_superscript = self.choose(false, spelled.contains(['^', '\'']));
                self.literal(spelled);
                if has_superscript { Binding::Power } else { Binding::Atom }
            }
            Node::Pi => {
                self.either("pi", r"\pi");
                Binding::Atom
            }
            Node::Sum(_) => self.sum(e),
            Node::Power(base, exponent) if !is_negative(self.graph, exponent) => {
                self.pieces.push(Piece::Operand(base, Binding::Atom));
                self.either("^", "^{");
                self.pieces
                    .push(Piece::Operand(exponent, self.choose(Binding::Power, Binding::Sum)));
                self.either("", "}");
                Binding::Power
            }
            Node::Number(_) | Node::Product(_) | Node::Power(..) | Node::Guard { .. } => {
                let quotient = Quotient::new(self.graph, e);
                self.literal(if quotient.negative { "-" } else { "" });
                let binding = self.magnitude(&quotient);
                if quotient.negative { Binding::Sum } else { binding }
            }
            Node::Call(function, argument) => {
                let name = if function == Function::Ln { "log" } else { function.name() };
                self.template(&format!("{name}(#)"), function.properties().latex, &[argument]);
                Binding::Atom
            }
            Node::Call2(function, a, b) => {
                let name = function.name();
                let operator = match function {
                    Function2::Min | Function2::Max => name.to_owned(),
                    _ => format!("operatorname{{{name}}}"),
                };
                let latex = format!(r"\{operator}\left(#, #\right)");
                self.template(&format!("{name}(#, #)"), &latex, &[a, b]);
                Binding::Atom
            }
            Node::Select { comparison, left, right, then, otherwise } => {
                let sign = match comparison {
                    Comparison::Less => "<",
                    Comparison::LessEqual => self.choose("<=", r"\le"),
                };
                let text = format!("if(# {sign} #, #, #)");
                let latex = format!(
                    r"\begin{{cases}} # & \text{{if }} # {sign} # \\ # & \text{{otherwise}} \end{{cases}}"
                );
                let operands =
                    self.choose([left, right, then, otherwise], [then, left, right, otherwise]);
                self.template(&text, &latex, &operands);
                self.choose(Binding::Atom, Binding::Sum)
            }
        }
    }

    fn sum(&mut self, sum: Expr) -> Binding {
        let mut stack = vec![sum];
        while let Some(e) = stack.pop() {
            match self.graph.node(e) {
                Node::Sum(terms) => stack.extend(terms.iter().rev()),
                Node::Guard { value, .. } => stack.push(value),
                _ => {
                    let quotient = Quotient::new(self.graph, e);
                    self.literal(match (self.pieces.is_empty(), quotient.negative) {
                        (true, false) => "",
                        (true, true) => "-",
                        (false, false) => " + ",
                        (false, true) => " - ",
                    });
                    self.magnitude(&quotient);
                }
            }
        }
        Binding::Sum
    }

    fn magnitude(&mut self, Quotient { above, below, .. }: &Quotient) -> Binding {
        if below.len() == 0 {
            self.factors(above, Binding::Product);
            return match &above.number {
                Some(number)
                    if above.len() == 1 && self.choose(true, number.exponent.is_none()) =>
                {
                    Binding::Atom
                }
                _ => Binding::Product,
            };
        }
        self.either("", r"\frac{");
        self.factors(above, self.choose(Binding::Product, Binding::Sum));
        self.either(if below.len() > 1 { "/(" } else { "/" }, "}{");
        self.factors(below, self.choose(Binding::Power, Binding::Sum));
        self.either(if below.len() > 1 { ")" } else { "" }, "}");
        Binding::Product
    }

    /// A factor that stands alone needs to bind only as tightly as `alone`.
    fn factors(&mut self, factors: &Factors, alone: Binding) {
        if let Some(number) = &factors.number {
            self.either(&number.text(), &number.latex());
        }
        let needed = if factors.len() == 1 { alone } else { Binding::Product };
        for (position, &factor) in factors.others.iter().enumerate() {
            if position > 0 || factors.number.is_some() {
                self.either("*", if self.may_start_with_digit(factor) { r" \cdot " } else { " " });
            }
            self.pieces.push(Piece::Operand(factor, needed));
        }
    }

    /// Side by side, `2` and `3^x` would read as `23^x`.
    fn may_start_with_digit(&self, e: Expr) -> bool {
        match self.graph.node(e) {
            Node::Power(base, _) => {
                matches!(self.graph.node(base), Node::Number(_) | Node::Guard { .. })
            }
            Node::Product(factors) => {
                !matches!(self.graph.node(factors[0]), Node::Symbol(_) | Node::Pi)
            }
            node => matches!(node, Node::Number(_) | Node::Guard { .. }),
        }
    }
}
