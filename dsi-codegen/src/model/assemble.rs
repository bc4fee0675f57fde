//! Puts a model together from its keys.

use std::collections::HashSet;

use dsi_symbolic::Graph;

use super::constraint::MOMENTA;
use super::names::{Meaning, Names};
use super::scope::Scope;
use super::spelling::TIME;
use super::statements::Statements;
use super::states::Layout;
use super::{
    Advection, Diagnostic, Dynamics, Float, Key, Method, Model, Parameter, Place, Residual, Spec,
};
use super::{ansatz, array, constraint, delay, event, grid, lumped, observe, sensitivity, table};

/// Parses and checks a model. Call [`Spec::load_file`] first.
///
/// ```
/// use dsi_codegen::model::{Key, Origin, Source, Spec, build};
///
/// let mut spec = Spec::default();
/// spec.push(Key::Residual, Source { text: "m*x'' = -k*x".into(), origin: Origin::Argument(0) });
/// let model = build(&spec)?;
/// assert_eq!(model.states[1].name, "xdot");
/// assert_eq!(model.parameters[1].name, "k");
/// # Ok::<(), dsi_codegen::model::Diagnostic>(())
/// ```
pub fn build(spec: &Spec) -> Result<Model, Diagnostic> {
    let method = word(spec, Key::Method, Method::parse)?;
    let float = word(spec, Key::Float, Float::parse)?.map_or(Float::F64, |(float, _)| float);
    let advection = word(spec, Key::Advection, Advection::parse)?;
    let mut statements = Statements::parse(spec)?;
    super::rows::mark(&mut statements, spec);
    if let Some((_, place)) = advection.as_ref().filter(|_| !statements.on_grid()) {
        return Err(Diagnostic::at(place, "`advection` needs a `domain`, and no `ansatz`"));
    }
    let advection = advection.map_or(Advection::Central, |(advection, _)| advection);
    if let (Some(_), Some(tree)) = (&method, &statements.constraint) {
        return Err(Diagnostic::at(&tree.place, "give a `method` or a `constraint`, not both")
            .help("a constraint is itself a method"));
    }
    let graph = Graph::new();
    let scope = Scope::new(&graph, Names::new(&statements)?, float)?;
    let mut residuals = Vec::new();
    for tree in &statements.residuals {
        let expr = scope.lower(tree)?;
        lumped::check_probes(&scope, expr, &tree.place)?;
        residuals.push(Residual { expr, place: tree.place.clone() });
    }
    let parameters = parameters(&scope)?;
    let layout = Layout::new(&scope, &residuals, spec.may_lack_rates)?;
    let defined = scope.names.definitions.iter().map(|own| (&*own.name, &own.place));
    array::check(&layout.states, &parameters, defined)?;
    let mut requirements = Vec::new();
    let coordinates = grid::coordinates(&scope, &mut requirements)?;
    observe::check_names(&scope, &layout)?;
    let mut observed = observe::build(&scope, &layout)?;
    let events = statements.events.iter();
    let events = events.map(|event| event::build(&scope, &layout, event, &mut requirements));
    let mut events = events.collect::<Result<Vec<_>, _>>()?;
    let (mut dynamics, grid) = if statements.ansatz.is_empty() {
        let mut rows = layout.rows(&scope, residuals)?;
        if statements.on_grid() {
            lumped::sort_rows(&scope, &layout, &mut rows)?;
        }
        let outputs = observed.iter().map(|quantity| quantity.expr);
        let outputs = outputs.chain(events.iter().flat_map(|event| event.formulas()));
        let exprs: Vec<_> = rows.iter().map(|row| row.expr).chain(outputs).collect();
        let build = || grid::build(&scope, &layout, coordinates, &exprs, advection);
        let grid = statements.on_grid().then(build);
        (Dynamics::Residuals(rows), grid.transpose()?)
    } else {
        let lagrangian =
            ansatz::lagrangian(&scope, &layout, &coordinates, &residuals, &mut requirements)?;
        (Dynamics::Projected { lagrangian }, None)
    };
    let tables = table::collect(&scope, &parameters)?;
    let constraint = statements.constraint.as_ref().map(|tree| constraint::build(&scope, tree));
    let constraint = constraint.transpose()?;
    let delays = delay::build(&scope, &layout, (&mut dynamics, &mut observed, &mut events))?;
    let time = scope.axis(TIME);
    if let Some(fault) = graph.fault() {
        return Err(Diagnostic::new(fault.to_string()));
    }
    let states = layout.states;
    let sensitivities = sensitivity::build(spec, &parameters, &states)?;
    Ok(Model {
        graph,
        time,
        states,
        parameters,
        tables,
        constants: statements.constants.clone(),
        dynamics,
        requirements,
        method,
        constraint,
        events,
        delays,
        observed,
        sensitivities,
        float,
        grid,
    })
}

fn word<T>(
    spec: &Spec,
    key: Key,
    parse: fn(&str) -> Result<T, String>,
) -> Result<Option<(T, Place)>, Diagnostic> {
    let Some(place) = spec.single(key)?.map(Place::whole) else { return Ok(None) };
    let word = parse(place.text()).map_err(|message| Diagnostic::at(&place, message))?;
    Ok(Some((word, place)))
}

/// The parameters in the order of their first appearance, read from the text so that one which
/// cancels is still a parameter.
fn parameters(scope: &Scope) -> Result<Vec<Parameter>, Diagnostic> {
    let (names, statements) = (&scope.names, scope.names.statements);
    let ansatz = statements.ansatz.iter().map(|field| &field.value);
    let others = statements.event_trees().chain(statements.domain_trees()).chain(ansatz);
    let mut found = names.walk(&statements.residuals)?;
    let observed = statements.observed.iter().chain(&statements.histories).map(|own| &own.value);
    let rest = names.walk(others.chain(statements.boundary_trees()).chain(observed))?;
    let momentum = |(name, _): &(&str, Place)| MOMENTA.contains(name);
    if let Some(tree) = &statements.constraint {
        let defined = names.definitions.iter().map(|d| (&*d.name, d.place.clone()));
        if let Some((name, place)) =
            found.iter().chain(&rest).cloned().chain(defined).find(momentum)
        {
            let message = format!("`{name}` is a momentum in a model with a `constraint`");
            return Err(Diagnostic::at(&place, message).help("choose another name here"));
        }
        found.extend(names.walk([tree])?.into_iter().filter(|used| !momentum(used)));
    }
    let (mut seen, mut parameters) = (HashSet::new(), Vec::new());
    for (name, place) in found.into_iter().chain(rest) {
        if seen.insert(name) && names.meaning(name, &place)? == Meaning::Parameter {
            parameters.push(Parameter {
                name: name.to_owned(),
                symbol: scope.graph.symbol(name),
                place,
            });
        }
    }
    array::group(&mut parameters, |parameter| &parameter.name);
    Ok(parameters)
}
