//! The grammar of delays: a name at an earlier time, and an action that waits.

use super::{Diagnostic, Op, Parsed, Parser, Token, Tree};

/// `after delay` or `throughout delay`, then `priority value`.
pub(in crate::model) struct Waiting {
    pub delay: Option<Tree>,
    pub throughout: bool,
    pub priority: Option<Tree>,
    /// The formulas in `triggered(...)`.
    pub kept: Vec<Tree>,
}

impl Waiting {
    pub fn trees(&self) -> impl Iterator<Item = &Tree> {
        self.delay.iter().chain(&self.priority).chain(&self.kept)
    }
}

impl Parser {
    /// What may follow a trigger. None if nothing does.
    pub fn waiting(&mut self, has_condition: bool) -> Parsed<Option<Waiting>> {
        let throughout = has_condition && self.eat_word("throughout");
        let delay =
            (throughout || self.eat_word("after")).then(|| self.expression()).transpose()?;
        let priority = self.eat_word("priority").then(|| self.expression()).transpose()?;
        let waits = delay.is_some() || priority.is_some();
        Ok(waits.then_some(Waiting { delay, throughout, priority, kept: Vec::new() }))
    }

    /// A call of a name that is no function. Whether it is a state or a definition is known only
    /// later, so the error for the other case goes with it.
    pub(super) fn earlier(&mut self, name: String, unknown: Diagnostic) -> Parsed {
        // `x(0)` is a slip for a start value.
        let is_number =
            matches!((self.peek(2), self.peek(3)), (Token::Number(_), Token::Mark(")")));
        if !self.delays || is_number && name != "triggered" || *self.peek(2) == Token::Mark(")") {
            return Err(unknown);
        }
        let (place, start) = (self.here(), self.start());
        self.next += 1;
        let open = self.here();
        self.next += 1;
        let kept = self.kept.take_if(|_| name == "triggered");
        let outer = kept.is_some().then(|| std::mem::take(&mut self.ops));
        self.sum()?;
        if *self.peek(0) == Token::Mark(",") {
            return Err(unknown);
        }
        self.close(")", &open)?;
        let Some((mut kept, outer)) = kept.zip(outer) else {
            let help = "`triggered(...)` belongs in the action of an event with `after`";
            let unknown = if name == "triggered" { unknown.help(help) } else { unknown };
            self.ops.push((Op::Earlier(name, Box::new(unknown)), place.range));
            return Ok(());
        };
        kept.push(self.tree(start));
        self.ops = outer;
        self.emit(Op::Argument(kept.len() - 1), start);
        self.kept = Some(kept);
        Ok(())
    }
}
