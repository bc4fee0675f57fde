//! Finds the syntax of arrays among the tokens of a statement.
//!
//! `for`, `in`, `sum` and `product` count only where a name would be a mistake, so none is reserved.

use std::ops::Range;

use super::index::Indices;
use crate::model::lexer::{Spanned, Token};
use crate::model::limits::MAX_NESTING;
use crate::model::parser::{Parser, is_connective};
use crate::model::tree::Tree;
use crate::model::{Diagnostic, Key, Place};

type Read<T> = Result<T, Diagnostic>;

/// A stretch of tokens, by their positions.
pub(super) type Stretch = Range<usize>;

/// `name in from..to`.
pub(super) struct Loop {
    pub name: String,
    pub ends: [Tree; 2],
    pub place: Place,
}

pub(super) enum Piece {
    /// Any other token, which may be a loop variable.
    Token(Spanned),
    /// `x[i]'`, as what stands before its indices and after them.
    Element { name: String, indices: Vec<Tree>, primes: String, range: Range<usize> },
    /// `sum` or `product`, and the loop variables around it that it reads.
    Reduction {
        operator: &'static str,
        loops: Vec<Loop>,
        body: Vec<Piece>,
        reads: Vec<String>,
        range: Range<usize>,
    },
    /// An `if` that indices decide: 1 takes the first branch, and 0 the second.
    Choice { condition: Tree, branches: [Vec<Piece>; 2], range: Range<usize> },
}

pub(super) struct Reader<'a> {
    place: &'a Place,
    tokens: &'a [Spanned],
    key: Key,
    indices: &'a Indices<'a>,
    /// For each opening bracket its closing one, and for any other token itself.
    partners: Vec<usize>,
    /// The loop variables that are in force.
    pub variables: Vec<String>,
    /// The arguments, if the statement defines a function.
    pub arguments: Vec<&'a str>,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub fn new(key: Key, place: &'a Place, tokens: &'a [Spanned], indices: &'a Indices) -> Self {
        let (mut partners, mut open) = (Vec::from_iter(0..tokens.len()), Vec::new());
        for (at, (token, _)) in tokens.iter().enumerate() {
            match token {
                Token::Mark("(" | "[" | "{") => open.push(at),
                Token::Mark(")" | "]" | "}") if let Some(start) = open.pop() => {
                    partners[start] = at
                }
                _ => {}
            }
        }
        let head = tokens.iter().map(|own| &own.0).take_while(|&own| *own != Token::Mark("="));
        let listed =
            head.skip_while(|&own| *own != Token::Mark("(")).filter(|_| key == Key::Define);
        let arguments = listed.filter_map(Token::name).collect();
        Self { place, tokens, key, indices, partners, variables: Vec::new(), arguments, depth: 0 }
    }

    /// All tokens but the end.
    pub fn all(&self) -> Stretch {
        0..self.tokens.len() - 1
    }

    fn is(&self, at: usize, mark: &'static str) -> bool {
        self.tokens.get(at).is_some_and(|own| own.0 == Token::Mark(mark))
    }

    fn bytes(&self, stretch: &Stretch) -> Range<usize> {
        let start = self.tokens[stretch.start].1.start;
        start..self.tokens[stretch.clone()].last().map_or(start, |last| last.1.end)
    }

    fn error(&self, stretch: Stretch, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.place.with(self.bytes(&stretch)), message)
    }

    /// The positions in a stretch that are outside its brackets.
    fn outer(&self, stretch: Stretch) -> impl Iterator<Item = usize> {
        let next = |&at: &usize| Some(self.partners.get(at)? + 1);
        std::iter::successors(Some(stretch.start), next).take_while(move |&at| at < stretch.end)
    }

    /// The parts of a stretch between those of its outer tokens that are one of `marks`.
    pub fn split(&self, stretch: Stretch, marks: &[&'static str]) -> Vec<Stretch> {
        let cuts =
            self.outer(stretch.clone()).filter(|&at| marks.iter().any(|own| self.is(at, own)));
        let mut start = stretch.start;
        cuts.chain([stretch.end]).map(|end| std::mem::replace(&mut start, end + 1)..end).collect()
    }

    pub fn mentions(&self, stretch: Stretch, name: &str) -> bool {
        self.tokens[stretch].iter().any(|own| own.0.name() == Some(name))
    }

    fn follows_operand(&self, at: usize) -> bool {
        let before = at.checked_sub(1).map(|at| &self.tokens[at].0);
        matches!(before, Some(Token::Name(_) | Token::Number(_) | Token::Mark(")" | "]" | "}")))
    }

    /// A square bracket after a word of the grammar only groups, as in `not [x < 0]`.
    fn is_element(&self, at: usize) -> bool {
        let token = &self.tokens[at].0;
        let schedules = at == 0 && self.key == Key::Event && !self.compares();
        self.is(at + 1, "[")
            && token.name().is_some()
            && !(token.is_word("not")
                || is_connective(token) && self.follows_operand(at)
                || schedules && (token.is_word("at") || token.is_word("every")))
    }

    fn compares(&self) -> bool {
        self.parser(self.all()).compares(0)
    }

    fn is_for(&self, at: usize) -> bool {
        let is_list = self.key == Key::States || self.key == Key::Boundary;
        self.tokens[at].0.is_word("for")
            && self.follows_operand(at)
            && !is_connective(&self.tokens[at - 1].0)
            && self.tokens[at + 1].0.name().is_some_and(|_| !is_connective(&self.tokens[at + 1].0))
            && (!is_list || self.tokens[at..].iter().any(|own| own.0 == Token::Mark("..")))
    }

    fn is_prime(&self, at: usize) -> bool {
        self.tokens[at].0.name().is_some_and(|name| name.starts_with('\''))
    }

    pub fn has_arrays(&self) -> bool {
        self.all().any(|at| self.is_element(at) || self.is_for(at) || self.is_prime(at))
    }

    fn parser(&self, stretch: Stretch) -> Parser {
        let end = (Token::End, self.tokens[stretch.end].1.clone());
        let tokens = self.tokens[stretch].iter().cloned().chain([end]).collect();
        Parser::of_tokens(self.place.clone(), tokens, self.indices.defined.clone())
    }

    fn index(&self, stretch: Stretch) -> Read<Tree> {
        let is_argument =
            |at: usize| self.tokens[at].0.name().is_some_and(|own| self.arguments.contains(&own));
        if stretch.is_empty() {
            return Err(self.error(stretch.start..stretch.end + 1, "an index is missing here"));
        } else if let Some(at) = stretch.clone().find(|&at| self.is_element(at) || is_argument(at))
        {
            let message = "an index holds only loop variables, and definitions that are numbers";
            return Err(self.error(at..at + 1, message));
        }
        self.parser(stretch).finish(Parser::expression)
    }

    /// What stands before `for`, and the loops after it. Their variables come into force.
    pub fn loops(&mut self, stretch: Stretch) -> Read<(Stretch, Vec<Loop>)> {
        let Some(first) = self.outer(stretch.clone()).find(|&at| self.is_for(at)) else {
            return Ok((stretch, Vec::new()));
        };
        let again =
            self.outer(first + 1..stretch.end).filter(|&at| self.is(at, ",") || self.is_for(at));
        let (mut start, mut loops) = (first + 1, Vec::<Loop>::new());
        for end in Vec::from_iter(again.chain([stretch.end])) {
            let ends = self.split((start + 2).min(end)..end, &[".."]);
            let name =
                self.tokens[start].0.name().filter(|_| self.tokens[start + 1].0.is_word("in"));
            let (Some(name), [from, to]) = (name, &ends[..]) else {
                return Err(self
                    .error(start - 1..end, "expected a loop variable and its range")
                    .help("write `for i in 1..N`, or for two, `for i in 1..N, j in 1..i`"));
            };
            if ["t", "pi"].contains(&name)
                || name.ends_with('\'')
                || self.variables.iter().any(|own| own == name)
            {
                let message = format!("`{name}` has a meaning here, and cannot be a loop variable");
                return Err(self.error(start..start + 1, message));
            } else if self.variables.len() == MAX_NESTING {
                return Err(
                    self.error(start..end, format!("the limit is {MAX_NESTING} nested loops"))
                );
            }
            let ends = [self.index(from.clone())?, self.index(to.clone())?];
            loops.push(Loop {
                name: name.to_owned(),
                ends,
                place: self.place.with(self.bytes(&(start..end))),
            });
            self.variables.push(name.to_owned());
            start = end + 1;
        }
        Ok((stretch.start..first, loops))
    }

    pub fn pieces(&mut self, stretch: Stretch) -> Read<Vec<Piece>> {
        if self.depth > MAX_NESTING {
            let message = format!("the formula is nested deeper than the limit of {MAX_NESTING}");
            return Err(self.error(stretch, message));
        }
        self.depth += 1;
        let (mut at, mut pieces) = (stretch.start, Vec::new());
        while at < stretch.end {
            let close = self.partners[at + 1];
            let (piece, next) = if self.is_element(at) {
                self.element(at)?
            } else if self.is_for(at) {
                return Err(self
                    .error(at..at + 1, "`for` cannot stand here")
                    .help("it ends a statement, or the brackets of `sum(...)` or `product(...)`"));
            } else if self.is(at + 1, "(")
                && close > at + 1
                && let Some(piece) = self.call(at, close)?
            {
                (piece, close + 1)
            } else if self.is_prime(at) {
                return Err(
                    self.error(at..at + 1, "a prime goes after a name or an index, as in `x[i]'`")
                );
            } else {
                (Piece::Token(self.tokens[at].clone()), at + 1)
            };
            pieces.push(piece);
            at = next;
        }
        self.depth -= 1;
        Ok(pieces)
    }

    /// `x[i]'` and `x'[i]` are the same, as are `u[i]_x` and `u_x[i]`. Returns the next position too.
    fn element(&self, at: usize) -> Read<(Piece, usize)> {
        let close = self.partners[at + 1];
        if !self.is(close, "]") {
            return Err(self.error(at + 1..at + 2, "this bracket has no closing `]`"));
        } else if self.is(close + 1, "[") {
            return Err(
                self.error(close..close + 2, "indices share one pair of brackets, as in `C[i, j]`")
            );
        }
        let indices = self.split(at + 2..close, &[","]).into_iter().map(|own| self.index(own));
        let suffix = self.tokens[close + 1].0.name().filter(|own| own.starts_with(['\'', '_']));
        let parts = [self.tokens[at].0.name(), suffix].map(Option::unwrap_or_default).concat();
        let (name, primes) = (parts.replace('\'', ""), "'".repeat(parts.matches('\'').count()));
        let next = close + 1 + usize::from(suffix.is_some());
        let (indices, range) = (indices.collect::<Read<_>>()?, self.bytes(&(at..next)));
        Ok((Piece::Element { name, indices, primes, range }, next))
    }

    /// The call from the name `at` to the bracket `close`, if it is one that arrays add.
    fn call(&mut self, at: usize, close: usize) -> Read<Option<Piece>> {
        let (inside, range) = (at + 2..close, self.bytes(&(at..close + 1)));
        let operator = match self.tokens[at].0.name().filter(|_| self.is(close, ")")) {
            Some("sum") => "+",
            Some("product") => "*",
            Some("if") => return self.choice(inside, range),
            _ => return Ok(None),
        };
        let reads = self
            .variables
            .iter()
            .filter(|own| self.mentions(inside.clone(), own))
            .cloned()
            .collect();
        let (body, loops) = self.loops(inside)?;
        if loops.is_empty() {
            return Ok(None);
        }
        let body = self.pieces(body)?;
        self.variables.truncate(self.variables.len() - loops.len());
        Ok(Some(Piece::Reduction { operator, loops, body, reads, range }))
    }

    fn choice(&mut self, inside: Stretch, range: Range<usize>) -> Read<Option<Piece>> {
        let [test, then, otherwise] = &self.split(inside.clone(), &[","])[..] else {
            return Ok(None);
        };
        let Ok(condition) = self.parser(test.clone()).finish(Parser::indicator) else {
            return Ok(None);
        };
        let is_fixed = |name: &str| {
            self.variables.iter().any(|own| own == name)
                || !self.arguments.contains(&name) && self.indices.is_constant(name)
        };
        if condition.tables().next().is_some() || !condition.names().all(|(name, _)| is_fixed(name))
        {
            return Ok(None);
        }
        let branches = [self.pieces(then.clone())?, self.pieces(otherwise.clone())?];
        Ok(Some(Piece::Choice { condition, branches, range }))
    }
}
