//! Writes the tokens of each instance of a statement.

use std::collections::HashMap;
use std::ops::Range;

use super::elements::element_name;
use super::index::{Bound, Constants, Indices, value_of};
use super::template::{Loop, Piece, Reader};
use crate::model::lexer::{self, Decimal, Spanned, Token};
use crate::model::limits::{MAX_EXPANDED_SIZE, MAX_STATES};
use crate::model::tree::Tree;
use crate::model::{Diagnostic, Key, Place, Source};

type Written = Result<(), Diagnostic>;

/// A statement without arrays. The text of its place ends in the values of its indices, so every
/// later error shows them.
pub(in crate::model) struct Instance {
    pub place: Place,
    pub tokens: Vec<Spanned>,
}

/// Expands the statements of one model.
pub(in crate::model) struct Expander<'a> {
    pub(super) indices: Indices<'a>,
    /// A sum that several instances share becomes a definition, so that it is read once.
    shares_sums: bool,
    /// Those definitions.
    pub shared: Vec<Instance>,
    /// What is left of [`MAX_EXPANDED_SIZE`].
    room: usize,
}

/// A statement that is repeated over `loops`.
struct Statement {
    place: Place,
    /// Where its `for` starts.
    end: usize,
    loops: Vec<Loop>,
    pieces: Vec<Piece>,
    /// In an event, the further loops, and each assignment with how many of them repeat it.
    assignments: (Vec<Loop>, Vec<(usize, Vec<Piece>)>),
    shares_sums: bool,
    /// The most instances.
    most: usize,
}

impl<'a> Expander<'a> {
    pub fn new(constants: &'a Constants, shares_sums: bool) -> Self {
        Self {
            indices: Indices::new(constants),
            shares_sums,
            shared: Vec::new(),
            room: MAX_EXPANDED_SIZE,
        }
    }

    /// The instances of a value of `key`.
    pub fn expand(&mut self, key: Key, source: &Source) -> Result<Vec<Instance>, Diagnostic> {
        let place = Place::whole(source);
        let tokens = lexer::tokens(&place)?;
        let mut reader = Reader::new(key, &place, &tokens, &self.indices);
        if !reader.has_arrays() {
            return Ok(vec![Instance { place, tokens }]);
        }
        let (mut body, mut loops) = reader.loops(reader.all())?;
        let (end, mut assignments) = (tokens[body.end].1.start, (Vec::new(), Vec::new()));
        // The loops that a trigger does not read repeat assignments within one event, so that all
        // of those read the state from before it.
        if let (Key::Event, [trigger, action]) = (key, &reader.split(body.clone(), &["=>"])[..]) {
            let read = |loops: &[Loop], part: &Range<usize>| {
                let last = loops.iter().rposition(|own| reader.mentions(part.clone(), &own.name));
                last.map_or(0, |last| last + 1)
            };
            let inner = loops.split_off(read(&loops, trigger));
            let parts = reader.split(action.clone(), &[",", ";"]).into_iter();
            for (count, part) in Vec::from_iter(parts.map(|part| (read(&inner, &part), part))) {
                assignments.1.push((count, reader.pieces(part)?));
            }
            (body.end, assignments.0) = (action.start, inner);
        }
        let pieces = reader.pieces(body)?;
        let shares_sums = self.shares_sums && reader.arguments.is_empty();
        let most = if key == Key::Residual { MAX_STATES } else { MAX_EXPANDED_SIZE };
        self.instances(
            &Statement { place: place.clone(), end, loops, pieces, assignments, shares_sums, most },
            &[],
        )
    }

    /// A formula outside a model, in which these variables are `bound`.
    pub fn formula(&mut self, source: &Source, bound: &Bound) -> Result<Instance, Diagnostic> {
        let place = Place::whole(source);
        let tokens = lexer::tokens(&place)?;
        let mut reader = Reader::new(Key::Residual, &place, &tokens, &self.indices);
        if bound.is_empty() && !reader.has_arrays() {
            return Ok(Instance { place, tokens });
        }
        reader.variables = bound.iter().map(|own| own.0.to_owned()).collect();
        let (pieces, (loops, assignments)) = (reader.pieces(reader.all())?, Default::default());
        let statement = Statement {
            end: place.range.end,
            place,
            loops,
            pieces,
            assignments,
            shares_sums: false,
            most: 1,
        };
        Ok(self.instances(&statement, bound)?.swap_remove(0))
    }

    /// Whether a statement ends in a `for`.
    pub(super) fn has_loops(&self, source: &Source) -> Result<bool, Diagnostic> {
        let place = Place::whole(source);
        let tokens = lexer::tokens(&place)?;
        let mut reader = Reader::new(Key::Residual, &place, &tokens, &self.indices);
        Ok(!reader.loops(reader.all())?.1.is_empty())
    }

    /// The instances where these further variables are `bound`. They are counted first, so that
    /// what is too large takes no memory.
    fn instances(
        &mut self,
        statement: &Statement,
        bound: &Bound,
    ) -> Result<Vec<Instance>, Diagnostic> {
        let (mut found, room) = (Vec::new(), self.room);
        for counts_only in [true, false] {
            self.room = room;
            let (bound, sums) = (bound.to_vec(), HashMap::new());
            let mut writer =
                Writer { expander: self, statement, counts_only, bound, sums, out: Vec::new() };
            let mut counted = 0..statement.most;
            let written = writer.repeat(&statement.loops, &mut |writer| {
                counted.next().ok_or_else(|| {
                    let message =
                        format!("this has more instances than the limit of {}", statement.most);
                    Diagnostic::at(&statement.place, message)
                })?;
                let is_whole = writer.statement()?;
                found.extend(writer.instance(0).filter(|_| is_whole));
                Ok(())
            });
            // After an error, the variables are still as they were at it.
            written.map_err(|error| writer.located(error))?;
        }
        Ok(found)
    }
}

struct Writer<'a, 'e> {
    expander: &'a mut Expander<'e>,
    statement: &'a Statement,
    counts_only: bool,
    bound: Vec<(&'a str, i64)>,
    /// The number of each shared sum, by where it starts and the variables that it reads.
    sums: HashMap<(usize, Vec<Option<i64>>), usize>,
    out: Vec<Spanned>,
}

impl<'a> Writer<'a, '_> {
    /// The first `length` bytes of the statement, and then the values of the variables.
    fn source(&self, length: usize) -> Source {
        let Source { text, origin } = &*self.statement.place.source;
        let values =
            Vec::from_iter(self.bound.iter().map(|(name, value)| format!("{name} = {value}")));
        let text = match (&text[..length], values.join(", ")) {
            (_, values) if values.is_empty() => text.clone(),
            (all, values) if length > self.statement.end => format!("{all}   (at {values})"),
            (head, values) if head.ends_with(char::is_whitespace) => format!("{head}for {values}"),
            (head, values) => format!("{head} for {values}"),
        };
        Source { text, origin: origin.clone() }
    }

    fn located(&self, error: Diagnostic) -> Diagnostic {
        let Statement { place, end, .. } = self.statement;
        let length = if error.range.end > *end { place.source.text.len() } else { *end };
        Diagnostic { source: Some(self.source(length)), ..error }
    }

    /// Takes the tokens from `start` on as a statement.
    fn instance(&mut self, start: usize) -> Option<Instance> {
        let end = self.statement.end;
        (!self.counts_only).then(|| {
            self.out.push((Token::End, end..end));
            Instance { place: Place::whole(&self.source(end)), tokens: self.out.split_off(start) }
        })
    }

    fn spend(&mut self, size: usize, place: Option<&Place>) -> Written {
        self.expander.room = self.expander.room.checked_sub(size).ok_or_else(|| {
            let message = format!(
                "written out, the arrays are larger than the limit of {MAX_EXPANDED_SIZE} names, \
                 numbers and operators"
            );
            Diagnostic::at(place.unwrap_or(&self.statement.place), message)
        })?;
        Ok(())
    }

    fn push(&mut self, token: impl FnOnce() -> Token, range: &Range<usize>) -> Written {
        self.spend(1, None)?;
        self.out.extend((!self.counts_only).then(|| (token(), range.clone())));
        Ok(())
    }

    fn mark(&mut self, mark: &'static str, range: &Range<usize>) -> Written {
        self.push(|| Token::Mark(mark), range)
    }

    fn number(&mut self, value: i64, range: &Range<usize>) -> Written {
        let digits =
            || Token::Number(Decimal { digits: value.unsigned_abs().to_string(), exponent: 0 });
        if value >= 0 {
            return self.push(digits, range);
        }
        ["(", "-"].into_iter().try_for_each(|mark| self.mark(mark, range))?;
        self.push(digits, range)?;
        self.mark(")", range)
    }

    fn whole(&self, tree: &Tree) -> Result<i64, Diagnostic> {
        self.expander.indices.whole(tree, &self.bound)
    }

    fn repeat(&mut self, loops: &'a [Loop], body: &mut dyn FnMut(&mut Self) -> Written) -> Written {
        let Some((first, inner)) = loops.split_first() else { return body(self) };
        let (from, to) = (self.whole(&first.ends[0])?, self.whole(&first.ends[1])?);
        self.spend(usize::try_from(to - from + 1).unwrap_or(0), Some(&first.place))?;
        for value in from..=to {
            self.bound.push((&first.name, value));
            self.repeat(inner, body)?;
            self.bound.pop();
        }
        Ok(())
    }

    /// Writes one instance. False for an event whose ranges leave it no assignment.
    fn statement(&mut self) -> Result<bool, Diagnostic> {
        let Statement { end, pieces, assignments: (loops, assignments), .. } = self.statement;
        // The instance keeps a copy of the text, which takes room as tokens do.
        self.spend(end / size_of::<Spanned>(), None)?;
        self.pieces(pieces)?;
        let mut count = 0;
        for (repeats, assignment) in assignments {
            self.repeat(&loops[..*repeats], &mut |writer| {
                count += 1;
                if count > 1 {
                    writer.mark(",", &(*end..*end))?;
                }
                writer.pieces(assignment)
            })?;
        }
        Ok(assignments.is_empty() || count > 0)
    }

    fn bracketed(&mut self, pieces: &'a [Piece], range: &Range<usize>) -> Written {
        self.mark("(", range)?;
        self.pieces(pieces)?;
        self.mark(")", range)
    }

    fn pieces(&mut self, pieces: &'a [Piece]) -> Written {
        for (at, piece) in pieces.iter().enumerate() {
            match piece {
                Piece::Token((token, range)) => {
                    let is_called =
                        matches!(pieces.get(at + 1), Some(Piece::Token((Token::Mark("("), _))));
                    match token.name().and_then(|name| value_of(&self.bound, name)) {
                        Some(value) if !is_called => self.number(value, range)?,
                        _ => self.push(|| token.clone(), range)?,
                    }
                }
                Piece::Element { name, indices, primes, range } => {
                    let indices = indices.iter().map(|index| self.whole(index));
                    let indices = indices.collect::<Result<Vec<_>, _>>()?;
                    self.spend(name.len() / size_of::<Spanned>(), None)?;
                    self.push(|| Token::Name(element_name(name, &indices) + primes), range)?;
                }
                Piece::Choice { condition, branches, range } => {
                    self.bracketed(&branches[usize::from(self.whole(condition)? == 0)], range)?;
                }
                Piece::Reduction { operator, loops, body, reads, range } => {
                    let write = |writer: &mut Self| writer.reduction(operator, loops, body, range);
                    if self.statement.shares_sums && reads.len() < self.bound.len() {
                        self.shared(reads, range, write)?;
                    } else {
                        write(self)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn reduction(
        &mut self,
        operator: &'static str,
        loops: &'a [Loop],
        body: &'a [Piece],
        range: &Range<usize>,
    ) -> Written {
        self.mark("(", range)?;
        self.number((operator == "*").into(), range)?;
        self.repeat(loops, &mut |writer| {
            writer.mark(operator, range)?;
            writer.bracketed(body, range)
        })?;
        self.mark(")", range)
    }

    /// Writes the name of a definition, and the first time that definition too.
    fn shared(
        &mut self,
        reads: &[String],
        range: &Range<usize>,
        write: impl Fn(&mut Self) -> Written,
    ) -> Written {
        let key = (range.start, reads.iter().map(|name| value_of(&self.bound, name)).collect());
        let name = |number: usize| move || Token::Name(format!("sum#{number}"));
        if let Some(&number) = self.sums.get(&key) {
            return self.push(name(number), range);
        }
        let start = self.out.len();
        write(self)?;
        let number = self.expander.shared.len();
        if let Some(mut definition) = self.instance(start) {
            let head = [name(number)(), Token::Mark("=")].map(|token| (token, range.clone()));
            definition.tokens.splice(..0, head);
            self.expander.shared.push(definition);
        }
        self.sums.insert(key, number);
        self.push(name(number), range)
    }
}
