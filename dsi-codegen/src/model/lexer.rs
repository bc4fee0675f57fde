//! Splits a formula into tokens.

use std::ops::Range;

use super::limits::{MAX_DIGITS, MAX_FORMULA_BYTES};
use super::{Diagnostic, Float, Place, glyphs};

/// The exact number `digits × 10^exponent`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Decimal {
    pub digits: String,
    pub exponent: i32,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    Number(Decimal),
    /// A name in plain characters, with its primes. After an index, the primes alone.
    Name(String),
    /// An operator or punctuation, in its ASCII spelling.
    Mark(&'static str),
    End,
}

/// A token, and its bytes in the source.
pub(super) type Spanned = (Token, Range<usize>);

impl Token {
    pub fn name(&self) -> Option<&str> {
        if let Self::Name(name) = self { Some(name) } else { None }
    }

    /// Whether it is this word of the grammar, in any letter case.
    pub fn is_word(&self, word: &str) -> bool {
        matches!(self, Self::Name(name) if name.eq_ignore_ascii_case(word))
    }

    /// Whether an operand without a sign can start with it.
    pub fn starts_operand(&self) -> bool {
        matches!(self, Self::Name(_) | Self::Number(_) | Self::Mark("(" | "[" | "{"))
    }
}

/// Spellings and the marks that they stand for, the longer first.
const ALIASES: [(&str, &str); 8] = [
    ("**", "^"),
    ("->", "=>"),
    ("⇒", "=>"),
    ("→", "=>"),
    ("≤", "<="),
    ("⩽", "<="),
    ("≥", ">="),
    ("⩾", ">="),
];
const MARKS: [&str; 22] = [
    "=>", "<=", ">=", "==", "!=", "..", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}", ",",
    ";", "=", "<", ">",
];

/// The tokens of the whole source of `place`, with their byte ranges. The last is `End`.
pub(super) fn tokens(place: &Place) -> Result<Vec<Spanned>, Diagnostic> {
    let text = &place.source.text;
    if text.len() > MAX_FORMULA_BYTES {
        let message = format!("the formula is longer than the limit of {MAX_FORMULA_BYTES} bytes");
        return Err(Diagnostic::at(place, message));
    }
    let chars = text.char_indices().filter_map(|(at, c)| Some((at, glyphs::plain(c)?))).collect();
    let mut lexer = Lexer { place, chars, next: 0, tokens: Vec::new() };
    while let Some(c) = lexer.peek(0) {
        lexer.token(c)?;
    }
    lexer.tokens.push((Token::End, place.range.end..place.range.end));
    Ok(lexer.tokens)
}

struct Lexer<'a> {
    place: &'a Place,
    /// Plain characters, each with its offset in the original text.
    chars: Vec<(usize, char)>,
    next: usize,
    tokens: Vec<Spanned>,
}

impl Lexer<'_> {
    fn peek(&self, ahead: usize) -> Option<char> {
        self.chars.get(self.next + ahead).map(|&(_, c)| c)
    }

    fn digit_at(&self, ahead: usize) -> bool {
        self.peek(ahead).is_some_and(|c| c.is_ascii_digit())
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = text.chars().enumerate().all(|(ahead, c)| self.peek(ahead) == Some(c));
        self.next += if found { text.chars().count() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> String {
        let rest = self.chars[self.next..].iter().map(|&(_, c)| c);
        let taken: String = rest.take_while(|&c| wanted(c)).collect();
        self.next += taken.chars().count();
        taken
    }

    fn range_from(&self, start: usize) -> Range<usize> {
        let offset = |i| self.chars.get(i).map_or(self.place.source.text.len(), |c: &(_, _)| c.0);
        offset(start)..offset(self.next)
    }

    fn error(&self, start: usize, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&self.place.with(self.range_from(start)), message)
    }

    fn push(&mut self, start: usize, token: Token) {
        self.tokens.push((token, self.range_from(start)));
    }

    fn token(&mut self, c: char) -> Result<(), Diagnostic> {
        let start = self.next;
        let token = if c.is_whitespace() {
            self.next += 1;
            return Ok(());
        } else if glyphs::starts_name(c) || glyphs::primes(c).is_some() && self.follows_index() {
            self.name()
        } else if c.is_ascii_digit() || c == '.' && self.digit_at(1) {
            self.number()?
        } else if !c.is_ascii() && glyphs::lowered(c).is_some() {
            return self.superscript();
        } else if self.eat("...") {
            // `0...1` could end at 1 or at 0.1.
            return Err(self.error(start, "an interval has two dots, as in `0..1`"));
        } else if self.eat("√") {
            Token::Name("sqrt".into())
        } else if let Some(&(_, mark)) = ALIASES.iter().find(|(alias, _)| self.eat(alias)) {
            Token::Mark(mark)
        } else if let Some(mark) = MARKS.iter().find(|mark| self.eat(mark)) {
            Token::Mark(mark)
        } else {
            self.next += 1;
            let message = format!("unexpected character `{c}` (U+{:04X})", u32::from(c));
            let help = advice(c).map(str::to_owned);
            return Err(Diagnostic { help, ..self.error(start, message) });
        };
        self.push(start, token);
        Ok(())
    }

    fn follows_index(&self) -> bool {
        self.next > 0 && self.chars[self.next - 1].1 == ']'
    }

    fn name(&mut self) -> Token {
        let mut name = glyphs::spell(self.take_while(glyphs::continues_name));
        while let Some(count) = self.peek(0).and_then(glyphs::primes) {
            name.push_str(&"'".repeat(count));
            self.next += 1;
        }
        Token::Name(name)
    }

    fn number(&mut self) -> Result<Token, Diagnostic> {
        let start = self.next;
        let digit = |c: char| c.is_ascii_digit();
        let whole = self.take_while(digit);
        let point = self.peek(1) != Some('.') && self.eat(".");
        let fraction = if point { self.take_while(digit) } else { String::new() };
        let signed = matches!(self.peek(1), Some('+' | '-'));
        let mut power = 0;
        if matches!(self.peek(0), Some('e' | 'E')) && self.digit_at(1 + usize::from(signed)) {
            let sign = if self.peek(1) == Some('-') { -1 } else { 1 };
            self.next += 1 + usize::from(signed);
            power = sign * self.take_while(digit).parse::<i32>().unwrap_or(i32::MAX);
        }
        // A subscript reads as a digit in a name, but `10₂` is not 102.
        if self.place.source.text[self.range_from(start)].contains(|c| ('₀'..='₉').contains(&c))
        {
            return Err(self.error(start, "a subscript can only follow a name"));
        }
        self.decimal(start, whole + &fraction, power.saturating_sub(fraction.len() as i32))
    }

    fn decimal(&self, start: usize, digits: String, exponent: i32) -> Result<Token, Diagnostic> {
        if digits.len() > MAX_DIGITS {
            let message = format!("the number has more digits than the limit of {MAX_DIGITS}");
            return Err(self.error(start, message));
        }
        if digits.bytes().all(|digit| digit == b'0') {
            return Ok(Token::Number(Decimal { digits, exponent: 0 }));
        }
        if !format!("{digits}e{exponent}").parse().is_ok_and(|value| Float::F64.holds(value)) {
            return Err(self.error(start, "the number is beyond the range of f64"));
        }
        Ok(Token::Number(Decimal { digits, exponent }))
    }

    /// Reads `⁻¹²` as `^-12`.
    fn superscript(&mut self) -> Result<(), Diagnostic> {
        let start = self.next;
        let raised = self.take_while(|c| glyphs::lowered(c).is_some());
        let text: String = raised.chars().filter_map(glyphs::lowered).collect();
        let digits = text.strip_prefix(['+', '-']).unwrap_or(&text);
        let raised_again = self.eat("^") || self.eat("**");
        if digits.is_empty() || digits.contains(['+', '-']) || raised_again {
            let error = self.error(start, "a superscript must be one whole number");
            return Err(error.help("write other powers with `^` and brackets"));
        }
        self.push(start, Token::Mark("^"));
        if text.starts_with('-') {
            self.push(start, Token::Mark("-"));
        }
        let number = self.decimal(start, digits.to_owned(), 0)?;
        self.push(start, number);
        Ok(())
    }
}

fn advice(c: char) -> Option<&'static str> {
    Some(match c {
        '∂' | '∇' => "write derivatives as `vdot` or, with a `domain`, as `u_t` and `u_xx`",
        '\\' | '$' => "formulas are not LaTeX: write `a/b`, `sin(x)` and `gamma`",
        '|' => "write an absolute value as `abs(x)`, and join conditions with `or`",
        '&' | '∧' | '∨' | '¬' | '!' | '~' => "write conditions with `and`, `or` and `not`",
        '%' => "write a remainder as `mod(a, b)`, and a percentage as a fraction",
        '"' | '“' | '”' => "a formula holds no quotes; a second derivative is `x''` or `xddot`",
        '¼'..='¾' | '⅐'..='⅞' => "write a fraction as `1/2`",
        _ if glyphs::primes(c).is_some() => "a prime goes directly after a name, as in `v'`",
        _ if c.is_alphabetic() => "write a power as `v^n`",
        _ => return None,
    })
}
