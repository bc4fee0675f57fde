//! The model language, from text to a checked model or a diagnostic.

mod ansatz;
mod arrays;
mod conditions;
mod definitions;
mod files;
mod grids;
mod index;
mod language;
mod limits;
mod properties;
mod schedules;
mod stable;
mod tables;

use dsi_codegen::model::{
    Diagnostic, Dynamics, Formula, Key, Model, Origin, Source, Spec, Trigger, build,
};
use dsi_symbolic::{Expr, Node};

fn source(text: &str) -> Source {
    Source { text: text.into(), origin: Origin::Argument(0) }
}

/// Values are separated by ` | `, and are residuals unless they start with `key: `.
fn spec(text: &str) -> Spec {
    let mut spec = Spec::default();
    for entry in text.split(" | ") {
        let (key, value) = entry.split_once(": ").unwrap_or(("residual", entry));
        spec.push(Key::parse(key).unwrap(), source(value));
    }
    spec
}

fn model(text: &str) -> Model {
    build(&spec(text)).unwrap_or_else(|error| panic!("{error}"))
}

fn error(text: &str) -> Diagnostic {
    build(&spec(text)).expect_err(text)
}

/// Each case is a model, words of its diagnostic, and the text that it points at.
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for &(text, words, marked) in cases {
        let error = error(text);
        assert!(error.to_string().contains(words), "{text}: {error}");
        assert_eq!(&error.source.as_ref().unwrap().text[error.range.clone()], marked, "{error}");
    }
}

/// Whether the condition of the first event holds.
fn holds(model: &Model, values: &[(&str, f64)]) -> bool {
    let Trigger::Condition { margin, inclusive } = model.events[0].trigger else { panic!() };
    let margin = value(model, margin, values);
    margin < 0.0 || inclusive && margin == 0.0
}

fn states(model: &Model) -> Vec<&str> {
    model.states.iter().map(|state| &*state.name).collect()
}

fn parameters(model: &Model) -> Vec<&str> {
    model.parameters.iter().map(|parameter| &*parameter.name).collect()
}

fn rows(model: &Model) -> Vec<Expr> {
    match &model.dynamics {
        Dynamics::Residuals(rows) => rows.iter().map(|row| row.expr).collect(),
        Dynamics::Projected { lagrangian } => vec![*lagrangian],
    }
}

/// Asserts that each expression is exactly the formula beside it.
fn assert_equal(model: &Model, found: &[Expr], expected: &[&str]) {
    let graph = &model.graph;
    assert_eq!(found.len(), expected.len());
    for (&e, text) in found.iter().zip(expected) {
        let wanted = Formula::parse(&source(text)).unwrap().compile(graph).unwrap();
        let gap = graph.simplify(graph.sub(e, wanted), 10_000).unwrap();
        assert!(graph.is_zero(gap), "{} is not {text}", graph.text(e).unwrap());
    }
}

fn value(model: &Model, e: Expr, values: &[(&str, f64)]) -> f64 {
    let lookup = |symbol| {
        let Node::Symbol(name) = model.graph.node(symbol) else { unreachable!() };
        values.iter().find(|(known, _)| **known == *name).unwrap_or_else(|| panic!("{name}")).1
    };
    model.graph.evaluate(&[e], &lookup)[0]
}
