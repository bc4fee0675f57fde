//! The grammar of conditions: comparisons, which may be chained, joined by `not`, `and` and `or`.
//!
//! A `not` is carried down to the comparisons by De Morgan's laws, so no operation stands for it.
//! Each rule returns whether all its comparisons hold where their two sides are equal.

use super::{BRACKETS, Op, Parsed, Parser, Token, Tree};
use crate::model::condition::{EQUALITY, Junction, Relation};
use crate::model::lexer::Decimal;

impl Parser {
    /// A condition as a margin that is negative where it holds, and whether it holds at zero.
    pub fn margin(&mut self) -> Parsed<(Tree, bool)> {
        let start = self.start();
        let inclusive = self.condition(false)?;
        self.emit(Op::Margin { inclusive }, start);
        Ok((self.tree(start), inclusive))
    }

    /// A condition as a value that is 1 where it holds, and otherwise 0.
    pub fn indicator(&mut self) -> Parsed<Tree> {
        let start = self.start();
        self.condition(false)?;
        for digit in ["1", "0"] {
            self.emit(Op::Number(Decimal { digits: digit.into(), exponent: 0 }), start);
        }
        self.emit(Op::If, start);
        Ok(self.tree(start))
    }

    /// Whether a comparison comes before the end of the formula, or of the brackets that the token
    /// `ahead` is in. Those within an `if` do not count.
    pub fn compares(&self, ahead: usize) -> bool {
        let (mut open, mut within_if) = (0, None);
        for (at, (token, _)) in self.tokens.iter().enumerate().skip(self.next + ahead) {
            match token {
                Token::Mark("<" | "<=" | ">" | ">=" | "==" | "!=") if within_if.is_none() => {
                    return true;
                }
                Token::Mark("(" | "[" | "{") => {
                    if at > 0 && self.tokens[at - 1].0.is_word("if") {
                        within_if.get_or_insert(open);
                    }
                    open += 1;
                }
                Token::Mark(")" | "]" | "}") if open > 0 => {
                    open -= 1;
                    within_if = within_if.filter(|&level| level < open);
                }
                Token::Mark(")" | "]" | "}" | "=>") => break,
                _ => {}
            }
        }
        false
    }

    pub(super) fn condition(&mut self, negated: bool) -> Parsed<bool> {
        self.joined("or", Junction::Any, negated, |parser, negated| {
            parser.joined("and", Junction::All, negated, Self::negation)
        })
    }

    fn joined(
        &mut self,
        word: &str,
        junction: Junction,
        negated: bool,
        operand: fn(&mut Self, bool) -> Parsed<bool>,
    ) -> Parsed<bool> {
        let start = self.start();
        let (mut inclusive, mut count) = (operand(self, negated)?, 1);
        while self.eat_word(word) {
            inclusive &= operand(self, negated)?;
            count += 1;
        }
        if count > 1 {
            self.emit(Op::Join(junction.negated_if(negated), count), start);
        }
        Ok(inclusive)
    }

    fn negation(&mut self, mut negated: bool) -> Parsed<bool> {
        // In `not - 1 < x` and `not < 1` it is a name.
        while self.peek(1).starts_operand() && self.eat_word("not") {
            negated = !negated;
        }
        let bracket = BRACKETS.iter().find(|(open, _)| *self.peek(0) == Token::Mark(open));
        let Some((_, close)) = bracket.filter(|_| self.compares(1)) else {
            return self.comparisons(negated);
        };
        let open = self.here();
        self.descend()?;
        self.next += 1;
        let inclusive = self.condition(negated)?;
        self.depth -= 1;
        self.close(close, &open).map(|()| inclusive)
    }

    /// `a < b <= c`, which is `a < b and b <= c`.
    fn comparisons(&mut self, negated: bool) -> Parsed<bool> {
        let (start, mut relations) = (self.start(), Vec::new());
        self.sum()?;
        if let Token::Mark(mark @ ("==" | "!=")) = *self.peek(0) {
            let (equal, range) = ((mark == "==") != negated, self.here().range);
            self.next += 1;
            self.sum()?;
            self.ops.push((Op::Equal(equal), range));
            return Ok(equal);
        }
        while let Token::Mark(mark @ ("<" | "<=" | ">" | ">=")) = *self.peek(0) {
            self.next += 1;
            self.sum()?;
            relations.push(Relation {
                greater: mark.starts_with('>') != negated,
                inclusive: mark.ends_with('=') != negated,
            });
        }
        if relations.is_empty() {
            let help = match self.peek(0) {
                Token::Mark("=") => EQUALITY,
                _ => "a condition is made of inequalities, such as `x < 0 and 1 <= t < 2`",
            };
            return Err(self.expected("`<`, `<=`, `>` or `>=`").help(help));
        }
        let inclusive = relations.iter().all(|relation| relation.inclusive);
        self.emit(Op::Compare(Junction::All.negated_if(negated), relations), start);
        Ok(inclusive)
    }
}
