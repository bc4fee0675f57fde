//! The grammar of expressions, and the parts from which each key's grammar is put together.

mod call;
mod condition;
mod delay;

use std::ops::Range;

pub(super) use call::{Defined, unknown_function};
pub(super) use delay::Waiting;

use super::lexer::{self, Spanned, Token};
use super::limits::MAX_NESTING;
use super::tree::{Op, Tree};
use super::{Diagnostic, Place, Source};

/// The words that may follow an expression. Anywhere else they are ordinary names.
const CONNECTIVES: [&str; 7] = ["after", "throughout", "priority", "and", "or", "from", "until"];
const BRACKETS: [(&str, &str); 3] = [("(", ")"), ("[", "]"), ("{", "}")];

type Parsed<T = ()> = Result<T, Diagnostic>;

pub(super) fn is_connective(token: &Token) -> bool {
    CONNECTIVES.iter().any(|word| token.is_word(word))
}

pub(super) struct Parser {
    /// The whole formula.
    pub place: Place,
    /// Whether `u(0, y)` is a field at a position, and not an unknown function.
    pub positions: bool,
    /// Whether `u(t)` is then a field at a point that moves, and not a slip for `u`.
    pub moving_points: bool,
    /// Whether the model has coordinates, so that a subscript may follow a bracket.
    pub subscripts: bool,
    /// Whether `x(t - 1)` is a delay.
    pub delays: bool,
    /// In an action that waits, the formulas in `triggered(...)` so far.
    pub kept: Option<Vec<Tree>>,
    /// The arguments of the definition that is being read.
    pub arguments: Vec<String>,
    defined: Defined,
    tokens: Vec<Spanned>,
    next: usize,
    depth: usize,
    ops: Vec<(Op, Range<usize>)>,
}

impl Parser {
    /// Reads all of `source` by `grammar`.
    pub fn all<T>(source: &Source, grammar: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        Self::new(source, Defined::default())?.finish(grammar)
    }

    /// Starts on `source`, in a model that defines these functions.
    pub fn new(source: &Source, defined: Defined) -> Parsed<Self> {
        let place = Place::whole(source);
        Ok(Self::of_tokens(place.clone(), lexer::tokens(&place)?, defined))
    }

    /// Starts on tokens that come from `place`, of which the last is the end.
    pub fn of_tokens(place: Place, tokens: Vec<Spanned>, defined: Defined) -> Self {
        let (arguments, ops) = (Vec::new(), Vec::new());
        Self {
            place,
            positions: false,
            moving_points: false,
            subscripts: false,
            delays: false,
            kept: None,
            arguments,
            defined,
            tokens,
            next: 0,
            depth: 0,
            ops,
        }
    }

    /// Reads all that is left by `grammar`.
    pub fn finish<T>(mut self, grammar: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let result = grammar(&mut self)?;
        if self.at_end() { Ok(result) } else { Err(self.expected("an operator or the end")) }
    }

    pub fn expression(&mut self) -> Parsed<Tree> {
        let start = self.start();
        self.sum()?;
        Ok(self.tree(start))
    }

    /// An expression, or `lhs = rhs` as `lhs - rhs`.
    pub fn equation(&mut self) -> Parsed<Tree> {
        let start = self.start();
        self.sum()?;
        if self.eat("=") {
            self.sum()?;
            self.emit(Op::Negate, start);
            self.emit(Op::Sum(2), start);
        }
        Ok(self.tree(start))
    }

    pub fn name(&mut self, what: &str) -> Parsed<(String, Place)> {
        let Token::Name(name) = self.peek(0).clone() else { return Err(self.expected(what)) };
        let place = self.here();
        self.next += 1;
        Ok((name, place))
    }

    pub fn peek(&self, ahead: usize) -> &Token {
        self.tokens.get(self.next + ahead).map_or(&Token::End, |(token, _)| token)
    }

    pub fn at_end(&self) -> bool {
        matches!(self.peek(0), Token::End)
    }

    pub fn eat(&mut self, mark: &str) -> bool {
        let found = matches!(self.peek(0), Token::Mark(next) if *next == mark);
        self.next += usize::from(found);
        found
    }

    /// Takes a word of the grammar, in any letter case.
    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.peek(0).is_word(word);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, mark: &str) -> Parsed {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn here(&self) -> Place {
        self.place.with(self.tokens[self.next].1.clone())
    }

    fn start(&self) -> usize {
        self.tokens[self.next].1.start
    }

    fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.next - 1].1.end
    }

    fn emit(&mut self, op: Op, start: usize) {
        self.ops.push((op, self.since(start)));
    }

    fn tree(&mut self, start: usize) -> Tree {
        Tree { ops: std::mem::take(&mut self.ops), place: self.place.with(self.since(start)) }
    }

    fn sum(&mut self) -> Parsed {
        self.chain(("+", "-"), Self::product, Op::Negate, Op::Sum)
    }

    fn product(&mut self) -> Parsed {
        self.chain(("*", "/"), Self::factor, Op::Invert, Op::Product)?;
        match self.peek(0) {
            next if is_connective(next) => Ok(()),
            next if next.starts_operand() => Err(self.missing_operator()),
            _ => Ok(()),
        }
    }

    /// Operands joined by an operator and its inverse, as one flat operation.
    fn chain(
        &mut self,
        (direct, inverse): (&str, &str),
        operand: fn(&mut Self) -> Parsed,
        invert: Op,
        join: fn(usize) -> Op,
    ) -> Parsed {
        let start = self.start();
        operand(self)?;
        let mut count = 1;
        loop {
            let operator = self.start();
            let inverted = self.eat(inverse);
            if !inverted && !self.eat(direct) {
                break;
            }
            operand(self)?;
            if inverted {
                self.emit(invert.clone(), operator);
            }
            count += 1;
        }
        if count > 1 {
            self.emit(join(count), start);
        }
        Ok(())
    }

    /// Every cycle of the grammar passes here, so this bounds the recursion.
    fn descend(&mut self) -> Parsed {
        if self.depth > MAX_NESTING {
            let message = format!("the formula is nested deeper than the limit of {MAX_NESTING}");
            return Err(Diagnostic::at(&self.here(), message).help("name its parts with `define`"));
        }
        self.depth += 1;
        Ok(())
    }

    /// Signs, then a power.
    fn factor(&mut self) -> Parsed {
        self.descend()?;
        let start = self.start();
        let mut negative = false;
        while let Token::Mark(sign @ ("+" | "-")) = *self.peek(0) {
            negative ^= sign == "-";
            self.next += 1;
        }
        let operand = self.start();
        self.atom()?;
        self.subscript(operand)?;
        if self.eat("^") {
            self.factor()?;
            self.emit(Op::Power, start);
        }
        if negative {
            self.emit(Op::Negate, start);
        }
        self.depth -= 1;
        Ok(())
    }

    /// The `_x` of `(k*u_x)_x`, if one follows a bracket.
    fn subscript(&mut self, start: usize) -> Parsed {
        let bracketed = matches!(self.tokens[self.next - 1].0, Token::Mark(_));
        let Token::Name(name) = self.peek(0).clone() else { return Ok(()) };
        let Some(axes) = name.strip_prefix('_').filter(|_| bracketed) else { return Ok(()) };
        if !self.subscripts {
            let message = "a derivative by a subscript needs a model with a `domain`";
            return Err(Diagnostic::at(&self.here(), message));
        }
        if !self.arguments.is_empty() {
            let message = "a definition with arguments cannot differentiate a bracket";
            return Err(Diagnostic::at(&self.here(), message)
                .help(format!("differentiate where it is used, as in `f(u){name}`")));
        }
        self.next += 1;
        self.emit(Op::Subscript(axes.to_owned()), start);
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let place = self.here();
        if let Some((_, close)) = BRACKETS.iter().find(|(open, _)| self.eat(open)) {
            self.sum()?;
            return self.close(close, &place);
        }
        let op = match self.peek(0).clone() {
            Token::Number(decimal) => Op::Number(decimal),
            Token::Name(name) if *self.peek(1) == Token::Mark("(") => return self.call(name),
            Token::Name(name) => self.plain_name(name)?,
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        self.next += 1;
        self.ops.push((op, place.range));
        Ok(())
    }

    fn close(&mut self, close: &str, open: &Place) -> Parsed {
        if self.at_end() {
            return Err(Diagnostic::at(open, format!("this bracket has no closing `{close}`")));
        }
        self.expect(close)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let here = self.here();
        let message = match self.peek(0) {
            Token::End if self.next == 0 => format!("expected {what}, but the text is empty"),
            Token::End => format!("expected {what}, but the formula ends"),
            _ => format!("expected {what}, found `{}`", here.text()),
        };
        let help = match self.peek(0) {
            Token::Mark(",") if matches!(self.peek(1), Token::Number(_)) => {
                Some("decimal numbers take a point, as in `0.5`")
            }
            Token::Mark("," | ";") => Some("give each formula as a value of its own"),
            Token::Mark("==") => Some("an equation has a single `=`"),
            Token::Mark("<" | "<=" | ">" | ">=") => Some("compare inside `if(a < b, x, y)`"),
            next if next.is_word("and") || next.is_word("or") => {
                Some("`and` and `or` join comparisons, as in `x > 0 and y > 0`")
            }
            _ => None,
        };
        Diagnostic { help: help.map(str::to_owned), ..Diagnostic::at(&here, message) }
    }

    fn missing_operator(&self) -> Diagnostic {
        let (previous, range) = &self.tokens[self.next - 1];
        let (left, right) = (self.place.with(range.clone()), self.here());
        let (a, b) = (left.text(), right.text());
        let help = match (previous, self.peek(0)) {
            (Token::Name(name), _) if self.function(name).is_some() => {
                format!("a function takes its argument in round brackets: `{name}(...)`")
            }
            (Token::Number(_), _) if matches!(b, "i" | "j" | "im") => format!(
                "write a product with `*`: `{a}*{b}`; there are no complex numbers, so give a real \
                 and an imaginary part a state each"
            ),
            (Token::Number(_), Token::Number(_)) => {
                "write a number in one piece, as in `1000.5`, and a product with `*`".to_owned()
            }
            (_, Token::Mark(_)) => format!("write a product with `*`: `{a}*(...)`"),
            _ => format!("write a product with `*`: `{a}*{b}`"),
        };
        Diagnostic::at(&right, format!("an operator is missing between `{a}` and `{b}`")).help(help)
    }
}
