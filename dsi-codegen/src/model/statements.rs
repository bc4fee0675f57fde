//! The grammar of each key.

use super::array::Constants;
use super::keys::Keys;
use super::lexer::Token;
use super::limits::{MAX_ARGUMENTS, MAX_COORDINATES, MAX_SCHEDULED_TIMES};
use super::parser::{Parser, Waiting};
use super::tree::{Op, Tree};
use super::{Diagnostic, Key, Place, Spec};

/// A name where it is introduced.
pub(super) type Named = (String, Place);

/// `name = value`, or in a definition `name(arguments) = value`.
#[derive(Clone)]
pub(super) struct Binding {
    pub name: String,
    pub place: Place,
    pub arguments: Vec<String>,
    pub value: Tree,
}

/// `name = from..to`.
pub(super) struct Interval {
    pub name: String,
    pub place: Place,
    pub ends: [Tree; 2],
}

/// What stands before the `=>` of an event.
pub(super) enum When {
    Condition { margin: Tree, inclusive: bool },
    At(Vec<Tree>),
    Every { period: Tree, from: Option<Tree>, until: Option<Tree> },
}

impl When {
    fn trees(&self) -> Vec<&Tree> {
        match self {
            Self::Condition { margin, .. } => vec![margin],
            Self::At(times) => times.iter().collect(),
            Self::Every { period, from, until } => {
                [period].into_iter().chain(from).chain(until).collect()
            }
        }
    }
}

/// `when => assignments`, where `stop` has none.
pub(super) struct Reaction {
    pub when: When,
    pub from_start: bool,
    pub waiting: Option<Waiting>,
    pub assignments: Vec<Binding>,
    pub place: Place,
}

pub(super) enum Edge {
    /// In the named coordinates, or in all if none is named.
    Periodic(Vec<Named>, Place),
    Equation(Tree),
}

/// A model's formulas, parsed but with no meaning given to their names.
pub(super) struct Statements {
    pub residuals: Vec<Tree>,
    pub states: Vec<Named>,
    pub lumped: Vec<Named>,
    /// Those of `define`, then those of `observe` that are at no position or on a grid.
    pub defines: Vec<Binding>,
    /// A name that stands alone is its own value.
    pub observed: Vec<Binding>,
    pub constraint: Option<Tree>,
    pub events: Vec<Reaction>,
    pub histories: Vec<Binding>,
    pub domains: Vec<Interval>,
    pub ansatz: Vec<Binding>,
    pub boundaries: Vec<Edge>,
    pub constants: Constants,
}

impl Statements {
    pub fn parse(spec: &Spec) -> Result<Self, Diagnostic> {
        spec.single(Key::Constraint)?;
        let constants = Constants::new(spec);
        let mut keys = Keys::new(spec, &constants)?;
        let mut constraints = keys.each(Key::Constraint, "p_n + 3*p_next", Parser::equation)?;
        if let Some(second) = constraints.get(1) {
            return Err(Diagnostic::at(&second.place, "`constraint` is given twice"));
        }
        let mut statements = Self {
            residuals: keys.each(Key::Residual, "vdot + v*v", residual)?,
            states: keys.each(Key::States, "x, v", names)?.concat(),
            lumped: keys.each(Key::Lumped, "V, I", names)?.concat(),
            defines: keys.each(Key::Define, "r = k*a*b` or `f(x, n) = x^n", definition)?,
            observed: keys
                .each(Key::Observe, "C = A/V", |parser| {
                    parser.positions = parser.subscripts;
                    parser.moving_points = true;
                    observed(parser)
                })?
                .concat(),
            constraint: constraints.pop(),
            events: keys.each(
                Key::Event,
                "x < 0 => v = -e*v`, `at 2, 5 => x = 0` or `every 12 from 6 until 48 => x = x + 1",
                reaction,
            )?,
            histories: keys.each(Key::History, "x = cos(t)", binding)?,
            domains: keys.each(Key::Domain, "y = -1..1", interval)?,
            ansatz: keys.each(Key::Ansatz, "u = v*(1 - y^2)", binding)?,
            boundaries: keys.each(Key::Boundary, "u(0) = 0` or `periodic", edge)?,
            constants,
        };
        statements.list_elements();
        let on_grid = statements.on_grid();
        let defines = |binding: &&Binding| match &binding.value.ops[..] {
            [(Op::Name(name), _)] => *name != binding.name,
            ops => on_grid || !ops.iter().any(|(op, _)| matches!(op, Op::At(..))),
        };
        statements.defines.extend(statements.observed.iter().filter(defines).cloned());
        statements.check_keys()?;
        Ok(statements)
    }

    /// Whether the states are fields on a grid.
    pub fn on_grid(&self) -> bool {
        !self.domains.is_empty() && self.ansatz.is_empty()
    }

    fn check_keys(&self) -> Result<(), Diagnostic> {
        if self.residuals.is_empty() {
            return Err(Diagnostic::new("the model has no `residual`")
                .help("give an expression that equals zero, such as `vdot + v*v`"));
        }
        let boundary = self.boundaries.first().map(|edge| match edge {
            Edge::Periodic(_, place) | Edge::Equation(Tree { place, .. }) => place,
        });
        let ansatz = self.ansatz.first().map(|binding| &binding.place);
        if let Some(place) = boundary.or(ansatz).filter(|_| self.domains.is_empty()) {
            return Err(Diagnostic::at(place, "this needs a `domain`, such as `y = -1..1`"));
        }
        if let (Some(place), Some(_)) = (boundary, ansatz) {
            return Err(Diagnostic::at(place, "a model has an `ansatz` or a `boundary`, not both")
                .help("an ansatz meets the boundary conditions through its shape functions"));
        }
        if let Some(surplus) = self.domains.get(MAX_COORDINATES) {
            let message = format!("the limit is {MAX_COORDINATES} space coordinates");
            return Err(Diagnostic::at(&surplus.place, message));
        }
        match self.lumped.first().filter(|_| !self.on_grid()) {
            Some((_, place)) => {
                Err(Diagnostic::at(place, "`lumped` needs a `domain`, and no `ansatz`")
                    .help("without a grid every state has one value; list them in `states`"))
            }
            None => Ok(()),
        }
    }

    /// Every formula.
    pub fn trees(&self) -> impl Iterator<Item = &Tree> {
        self.root_trees().chain(self.defines.iter().map(|binding| &binding.value))
    }

    /// Every formula but the definitions.
    pub fn root_trees(&self) -> impl Iterator<Item = &Tree> {
        let bindings = self.ansatz.iter().chain(&self.observed).chain(&self.histories);
        (self.residuals.iter().chain(&self.constraint).chain(self.event_trees()))
            .chain(self.domain_trees().chain(self.boundary_trees()))
            .chain(bindings.map(|binding| &binding.value))
    }

    pub fn event_trees(&self) -> impl Iterator<Item = &Tree> {
        self.events.iter().flat_map(|event| {
            event
                .when
                .trees()
                .into_iter()
                .chain(event.waiting.iter().flat_map(Waiting::trees))
                .chain(event.assignments.iter().map(|a| &a.value))
        })
    }

    pub fn domain_trees(&self) -> impl Iterator<Item = &Tree> {
        self.domains.iter().flat_map(|interval| &interval.ends)
    }

    pub fn boundary_trees(&self) -> impl Iterator<Item = &Tree> {
        self.boundaries.iter().filter_map(|edge| match edge {
            Edge::Equation(tree) => Some(tree),
            Edge::Periodic(..) => None,
        })
    }
}

/// Its place is the whole statement, which ends in the values of any indices.
fn residual(parser: &mut Parser) -> Result<Tree, Diagnostic> {
    Ok(Tree { place: parser.place.clone(), ..parser.equation()? })
}

fn names(parser: &mut Parser) -> Result<Vec<Named>, Diagnostic> {
    let mut names = vec![parser.name("a name")?];
    while parser.eat(",") && !parser.at_end() || matches!(parser.peek(0), Token::Name(_)) {
        names.push(parser.name("a name")?);
    }
    Ok(names)
}

fn binding(parser: &mut Parser) -> Result<Binding, Diagnostic> {
    let (name, place) = parser.name("a name")?;
    parser.expect("=")?;
    Ok(Binding { name, place, arguments: Vec::new(), value: parser.expression()? })
}

/// A name, and its arguments if brackets follow.
pub(super) fn head(parser: &mut Parser) -> Result<(Named, Vec<String>), Diagnostic> {
    let (named, mut arguments) = (parser.name("a name")?, Vec::new());
    if !parser.eat("(") {
        return Ok((named, arguments));
    }
    if named.0 == "if" {
        return Err(Diagnostic::at(&named.1, "`if` cannot be defined anew"));
    }
    while arguments.is_empty() || parser.eat(",") {
        let (name, place) = parser.name("the name of an argument")?;
        let message = if name == "pi" {
            "`pi` is reserved and cannot be an argument".to_owned()
        } else if arguments.contains(&name) {
            format!("`{name}` is given twice as an argument")
        } else if arguments.len() == MAX_ARGUMENTS {
            format!("the limit is {MAX_ARGUMENTS} arguments")
        } else {
            arguments.push(name);
            continue;
        };
        return Err(Diagnostic::at(&place, message));
    }
    parser.expect(")").map(|()| (named, arguments))
}

pub(super) fn definition(parser: &mut Parser) -> Result<Binding, Diagnostic> {
    let ((name, place), arguments) = head(parser)?;
    parser.expect("=")?;
    parser.arguments.clone_from(&arguments);
    Ok(Binding { name, place, arguments, value: parser.expression()? })
}

/// Bindings and names, separated by commas.
fn observed(parser: &mut Parser) -> Result<Vec<Binding>, Diagnostic> {
    let mut all = Vec::new();
    while all.is_empty() || (parser.eat(",") || parser.eat(";")) && !parser.at_end() {
        if *parser.peek(1) == Token::Mark("=") {
            all.push(binding(parser)?);
            continue;
        }
        let value = parser.expression()?;
        let [(Op::Name(name), _)] = &value.ops[..] else {
            return Err(Diagnostic::at(&value.place, "an observed quantity needs a name")
                .help(format!("write `name = {}`", value.place.text())));
        };
        let (name, place) = (name.clone(), value.place.clone());
        all.push(Binding { name, place, arguments: Vec::new(), value });
    }
    Ok(all)
}

fn interval(parser: &mut Parser) -> Result<Interval, Diagnostic> {
    let Binding { name, place, value, .. } = binding(parser)?;
    parser.expect("..")?;
    Ok(Interval { name, place, ends: [value, parser.expression()?] })
}

/// Before a comparison, `at` and `every` are names.
fn when(parser: &mut Parser) -> Result<When, Diagnostic> {
    let scheduled = !parser.compares(0);
    if scheduled && parser.eat_word("at") {
        let mut times = vec![parser.expression()?];
        while parser.eat(",") {
            let time = parser.expression()?;
            if times.len() == MAX_SCHEDULED_TIMES {
                let message = format!("the limit is {MAX_SCHEDULED_TIMES} times in one event");
                return Err(Diagnostic::at(&time.place, message).help("use `every`, or a table"));
            }
            times.push(time);
        }
        Ok(When::At(times))
    } else if scheduled && parser.eat_word("every") {
        let period = parser.expression()?;
        let mut after = |word| parser.eat_word(word).then(|| parser.expression()).transpose();
        Ok(When::Every { period, from: after("from")?, until: after("until")? })
    } else {
        parser.margin().map(|(margin, inclusive)| When::Condition { margin, inclusive })
    }
}

fn reaction(parser: &mut Parser) -> Result<Reaction, Diagnostic> {
    let when = when(parser)?;
    let has_condition = matches!(when, When::Condition { .. });
    let from_start = has_condition
        && parser.peek(1).is_word("start")
        && parser.eat_word("from")
        && parser.eat_word("start");
    let mut waiting = parser.waiting(has_condition)?;
    parser.kept = waiting.is_some().then(Vec::new);
    parser.expect("=>")?;
    let mut assignments = Vec::new();
    if parser.peek(0).is_word("stop") && *parser.peek(1) == Token::End {
        parser.name("`stop`")?;
    } else {
        assignments.push(binding(parser)?);
        while (parser.eat(",") || parser.eat(";")) && !parser.at_end() {
            assignments.push(binding(parser)?);
        }
    }
    waiting.iter_mut().for_each(|waiting| waiting.kept = parser.kept.take().unwrap_or_default());
    Ok(Reaction { when, from_start, waiting, assignments, place: parser.place.clone() })
}

fn edge(parser: &mut Parser) -> Result<Edge, Diagnostic> {
    if !parser.eat_word("periodic") {
        parser.positions = true;
        return parser.equation().map(Edge::Equation);
    }
    let bracketed = parser.eat("(");
    let coordinates = if parser.at_end() { Vec::new() } else { names(parser)? };
    if bracketed {
        parser.expect(")")?;
    }
    Ok(Edge::Periodic(coordinates, parser.place.clone()))
}
