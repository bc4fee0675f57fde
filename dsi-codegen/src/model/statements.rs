//! The grammar of each key.

use super::lexer::Token;
use super::limits::MAX_COORDINATES;
use super::parser::Parser;
use super::tree::Tree;
use super::{Diagnostic, Key, Place, Spec};

/// A name where it is introduced.
pub(super) type Named = (String, Place);

/// `name = value`.
pub(super) struct Binding {
    pub name: String,
    pub place: Place,
    pub value: Tree,
}

/// `name = from..to`.
pub(super) struct Interval {
    pub name: String,
    pub place: Place,
    pub ends: [Tree; 2],
}

/// `condition => assignments`, where `stop` has none.
pub(super) struct Trigger {
    pub margin: Tree,
    pub inclusive: bool,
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
    pub defines: Vec<Binding>,
    pub constraint: Option<Tree>,
    pub events: Vec<Trigger>,
    pub domains: Vec<Interval>,
    pub ansatz: Vec<Binding>,
    pub boundaries: Vec<Edge>,
}

impl Statements {
    pub fn parse(spec: &Spec) -> Result<Self, Diagnostic> {
        spec.single(Key::Constraint)?;
        let constraint = each(spec, Key::Constraint, "p_n + 3*p_next", Parser::equation)?.pop();
        let statements = Self {
            residuals: each(spec, Key::Residual, "vdot + v*v", Parser::equation)?,
            states: each(spec, Key::States, "x, v", names)?.concat(),
            defines: each(spec, Key::Define, "r = k*a*b", binding)?,
            constraint,
            events: each(spec, Key::Event, "x < 0 => v = -e*v` or `x < 0 => stop", trigger)?,
            domains: each(spec, Key::Domain, "y = -1..1", interval)?,
            ansatz: each(spec, Key::Ansatz, "u = v*(1 - y^2)", binding)?,
            boundaries: each(spec, Key::Boundary, "u(0) = 0` or `periodic", edge)?,
        };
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
        match self.events.first().filter(|_| self.on_grid()) {
            Some(event) => Err(Diagnostic::at(&event.place, "a grid model cannot have events")),
            None => Ok(()),
        }
    }

    pub fn event_trees(&self) -> impl Iterator<Item = &Tree> {
        self.events.iter().flat_map(|event| {
            std::iter::once(&event.margin).chain(event.assignments.iter().map(|a| &a.value))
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

fn each<T>(
    spec: &Spec,
    key: Key,
    example: &str,
    grammar: fn(&mut Parser) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostic> {
    let parsed = spec.get(key).map(|source| Parser::all(source, grammar));
    parsed.collect::<Result<_, _>>().map_err(|error| match error.help {
        None if key != Key::Residual && error.message.starts_with("expected") => {
            error.help(format!("`{}` looks like `{example}`", key.name()))
        }
        _ => error,
    })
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
    Ok(Binding { name, place, value: parser.expression()? })
}

fn interval(parser: &mut Parser) -> Result<Interval, Diagnostic> {
    let Binding { name, place, value } = binding(parser)?;
    parser.expect("..")?;
    Ok(Interval { name, place, ends: [value, parser.expression()?] })
}

fn is_word(token: &Token, word: &str) -> bool {
    matches!(token, Token::Name(name) if name.eq_ignore_ascii_case(word))
}

fn trigger(parser: &mut Parser) -> Result<Trigger, Diagnostic> {
    let (margin, inclusive) = parser.condition()?;
    parser.expect("=>")?;
    let mut assignments = Vec::new();
    if is_word(parser.peek(0), "stop") && *parser.peek(1) == Token::End {
        parser.name("`stop`")?;
    } else {
        assignments.push(binding(parser)?);
        while (parser.eat(",") || parser.eat(";")) && !parser.at_end() {
            assignments.push(binding(parser)?);
        }
    }
    Ok(Trigger { margin, inclusive, assignments, place: parser.place.clone() })
}

fn edge(parser: &mut Parser) -> Result<Edge, Diagnostic> {
    if !is_word(parser.peek(0), "periodic") {
        parser.positions = true;
        return parser.equation().map(Edge::Equation);
    }
    parser.name("`periodic`")?;
    let bracketed = parser.eat("(");
    let coordinates = if parser.at_end() { Vec::new() } else { names(parser)? };
    if bracketed {
        parser.expect(")")?;
    }
    Ok(Edge::Periodic(coordinates, parser.place.clone()))
}
