//! The grammar of calls, and advice on a function that does not exist.

use std::collections::HashMap;
use std::sync::Arc;

use dsi_symbolic::{Function, Function2};

use super::{Diagnostic, Op, Parsed, Parser, Place, Token};
use crate::model::diagnostic::{counted, nearest};

/// The functions that a model defines, each with its number of arguments, and with none the names
/// of [`LATER`] that may be fields.
pub(in crate::model) type Defined = Arc<HashMap<String, usize>>;

/// Functions that came after the first releases, in whose models `gamma(0)` is a field at a position.
const LATER: [&str; 6] = ["expm1", "log1p", "exprel", "clamp", "gamma", "lgamma"];

/// Functions that other languages have, as definitions in this one.
const DEFINABLE: [&str; 18] = [
    "sec(x) = 1/cos(x)",
    "csc(x) = 1/sin(x)",
    "cot(x) = 1/tan(x)",
    "sech(x) = 1/cosh(x)",
    "csch(x) = 1/sinh(x)",
    "coth(x) = 1/tanh(x)",
    "erfc(x) = 1 - erf(x)",
    "exp2(x) = 2^x",
    "log2(x) = log(x)/log(2)",
    "pow(x, n) = x^n",
    "power(x, n) = x^n",
    "hypot(x, y) = sqrt(x^2 + y^2)",
    "sigmoid(x) = (1 + tanh(x/2))/2",
    "relu(x) = max(x, 0)",
    "clip(x, low, high) = clamp(x, low, high)",
    "factorial(n) = gamma(n + 1)",
    "trunc(x) = sign(x)*floor(abs(x))",
    "rem(a, b) = sign(a)*mod(abs(a), abs(b))",
];

impl Parser {
    /// The names of [`LATER`] that it gives a value or differentiates. With `listed`, all count.
    pub fn possible_fields(&self, listed: bool) -> impl Iterator<Item = &'static str> {
        LATER.into_iter().filter(move |function| {
            self.tokens.iter().enumerate().any(|(at, (token, _))| {
                let Token::Name(name) = token else { return false };
                let starts = at == 0 || matches!(self.tokens[at - 1].0, Token::Mark("," | ";"));
                name.strip_prefix(function).is_some_and(|rest| match rest {
                    "" => listed || starts && self.tokens[at + 1].0 == Token::Mark("="),
                    _ => {
                        rest.ends_with("dot")
                            || rest.starts_with('_') && !rest.ends_with(char::is_numeric)
                    }
                })
            })
        })
    }

    /// A name that no bracket follows.
    pub(super) fn plain_name(&self, name: String) -> Parsed<Op> {
        if let Some(index) = self.arguments.iter().position(|argument| *argument == name) {
            return Ok(Op::Argument(index));
        }
        match self.defined.get(&name) {
            Some(&count @ 1..) => {
                let message = format!("`{name}` is defined with {}", counted(count, "argument"));
                Err(Diagnostic::at(&self.here(), message).help(format!("write `{name}(...)`")))
            }
            _ => Ok(Op::Name(name)),
        }
    }

    /// The operation of a function, and its number of arguments. A model's own come first, so that
    /// a function added to the language changes no model.
    pub(super) fn function(&self, name: &str) -> Option<(Op, usize)> {
        match self.defined.get(name) {
            Some(&count @ 1..) => Some((Op::Apply(name.to_owned(), count), count)),
            Some(_) if self.positions => None,
            _ => built_in().find(|known| known.0 == name).map(|(_, op, count)| (op, count)),
        }
    }

    pub(super) fn call(&mut self, name: String) -> Parsed {
        let place = self.here();
        let function = self.function(&name);
        let is_of_time = matches!(self.peek(2), Token::Name(argument) if argument == "t")
            && matches!(self.peek(3), Token::Mark(")" | "-"));
        if function.is_none() && (!self.positions || is_of_time && !self.moving_points) {
            let unknown = self.no_such_function(&name);
            return self.earlier(name, unknown);
        }
        self.next += 1;
        let open = self.here();
        self.next += 1;
        if let Some((Op::Table(function, _), _)) = function {
            return self.table(function, &open);
        }
        let mut count = 0;
        while count == 0 && *self.peek(0) != Token::Mark(")") || count > 0 && self.eat(",") {
            match function {
                Some((Op::If, _)) if count == 0 => _ = self.condition(false)?,
                _ => self.sum()?,
            }
            count += 1;
        }
        self.close(")", &open)?;
        let op = match function {
            Some((op, wanted)) if wanted == count => op,
            None if count > 0 => Op::At(name, count),
            None => return Err(unknown_function(&name, &place)),
            Some((_, wanted)) => {
                let message =
                    format!("`{name}` takes {}, not {count}", counted(wanted, "argument"));
                let call = place.with(self.since(place.range.start));
                return Err(Diagnostic::at(&call, message));
            }
        };
        self.ops.push((op, place.range));
        Ok(())
    }

    /// The rest of `interp(table, x)`, after its bracket.
    fn table(&mut self, function: Function2, open: &Place) -> Parsed {
        let usage = |error: Diagnostic| {
            error.help(format!(
                "write the table's name, then its argument: `{}(air, t)`",
                function.name()
            ))
        };
        let (name, place) = self.name("the name of a table").map_err(usage)?;
        if self.arguments.contains(&name) {
            let message = format!("`{name}` is an argument, and a table cannot be passed as one");
            return Err(Diagnostic::at(&place, message));
        }
        self.expect(",").map_err(usage)?;
        self.sum()?;
        self.close(")", open).map_err(usage)?;
        self.ops.push((Op::Table(function, name), place.range));
        Ok(())
    }

    /// Guesses from what stands in the brackets what the call was meant to be.
    fn no_such_function(&self, name: &str) -> Diagnostic {
        let error = |message: String| Diagnostic::at(&self.here(), message);
        let mut own = Vec::from_iter(self.defined.keys());
        own.sort_unstable();
        if let Some(near) = nearest(name, own) {
            return error(format!("unknown function `{name}`; did you mean `{near}`?"));
        }
        let unknown = unknown_function(name, &self.here());
        if unknown.help.is_none() || definition_of(name).is_some() {
            return unknown;
        }
        let is_time = matches!(self.peek(2), Token::Name(argument) if argument == "t");
        match (self.peek(2), self.peek(3)) {
            (_, Token::Mark("-")) if is_time => error(format!(
                "`{name}(t - ...)` reads as a delay, which takes a state or a definition in a \
                 model without a `domain`"
            ))
            .help(format!("write a product as `{name}*(t - ...)`")),
            (_, Token::Mark(")")) if is_time => unknown.help(format!(
                "write a state without `(t)`; give a known input as `define`: `{name}(t) = ...`, \
                 or as a table: `interp({name}, t)`"
            )),
            (Token::Number(_), Token::Mark(")" | ",")) => {
                error(format!("`{name}` cannot be taken at one point here")).help(
                    "a field at a position belongs in `boundary` or `observe`, and a start \
                     value is given apart from the model",
                )
            }
            _ => unknown,
        }
    }
}

/// Every function of the language, with its operation and number of arguments.
fn built_in() -> impl Iterator<Item = (&'static str, Op, usize)> {
    let one = Function::ALL.into_iter().map(|f| (f.name(), Op::Call(f), 1));
    let two = Function2::ALL.into_iter().map(|f| (f.name(), Op::Call2(f), 2));
    let others = [
        ("log", Op::Call(Function::Ln), 1),
        ("mod", Op::Modulo, 2),
        ("clamp", Op::Clamp, 3),
        ("if", Op::If, 3),
    ];
    let tables = [Function2::Interp, Function2::Hold];
    let tables = tables.map(|f| (f.name(), Op::Table(f, String::new()), 2));
    one.chain(two).chain(others).chain(tables)
}

fn definition_of(name: &str) -> Option<&'static str> {
    DEFINABLE.into_iter().find(|text| text.split('(').next() == Some(name))
}

pub(in crate::model) fn unknown_function(name: &str, place: &Place) -> Diagnostic {
    let unknown = Diagnostic::at(place, format!("unknown function `{name}`"));
    if let Some(definition) = definition_of(name) {
        return unknown.help(format!("add it with `define`: `{definition}`"));
    }
    if ["sum", "product", "prod"].contains(&name) {
        return unknown.help("write `sum(x[i] for i in 1..N)` or `product(x[i] for i in 1..N)`");
    }
    let known: Vec<_> = built_in().map(|function| function.0).collect();
    let usual = match name.to_lowercase().as_str() {
        "heaviside" => Some("step"),
        "gammaln" | "loggamma" => Some("lgamma"),
        "sgn" => Some("sign"),
        "interp1" | "interp1d" | "interpolate" | "lookup" | "table" => Some("interp"),
        "ceiling" => Some("ceil"),
        "where" | "ifelse" | "piecewise" => Some("if"),
        lower => {
            lower.strip_prefix("arc").and_then(|rest| nearest(&format!("a{rest}"), known.clone()))
        }
    };
    // Two letters are a slip away from `ln` or `if` too often for that to mean anything.
    let near = nearest(name, known.clone())
        .filter(|near| name.len() > 2 || near.eq_ignore_ascii_case(name));
    match usual.or(near) {
        Some(near) => {
            Diagnostic::at(place, format!("unknown function `{name}`; did you mean `{near}`?"))
        }
        None => unknown.help(format!(
            "write a product as `{name}*(...)`, or add a function with `define`: \
             `{name}(x) = ...`; the functions are {}",
            known.join(", ")
        )),
    }
}
