//! Lays out the states and pairs them with residuals, reducing higher derivatives to first order.

use std::collections::HashSet;

use dsi_symbolic::{Expr, Visited};

use super::array::split;
use super::diagnostic::{counted, listed};
use super::limits::MAX_STATES;
use super::names::Meaning;
use super::scope::Scope;
use super::spelling::{Orders, TIME, UNDIFFERENTIATED};
use super::{Diagnostic, Residual, State};

/// The states, and where each unknown and its derivatives are among them.
pub(super) struct Layout {
    pub states: Vec<State>,
    /// For each unknown, the index of its first state and how many it has.
    spans: Vec<(usize, usize)>,
}

impl Layout {
    pub fn new(
        scope: &Scope,
        residuals: &[Residual],
        may_lack_rates: bool,
    ) -> Result<Self, Diagnostic> {
        let unknowns = &scope.names.unknowns;
        let exprs: Vec<Expr> = residuals.iter().map(|residual| residual.expr).collect();
        let mut highest: Vec<Option<usize>> = vec![None; unknowns.len()];
        for (_, unknown, orders) in scope.unknowns_in(&exprs) {
            highest[unknown] = highest[unknown].max(Some(orders[TIME]));
        }
        let is_listed = !unknowns.is_empty() && scope.names.statements.ansatz.is_empty();
        if highest.iter().all(|order| order.unwrap_or(0) == 0) && !(may_lack_rates && is_listed) {
            return Err(no_derivative(scope));
        }
        let mut layout = Self { states: Vec::new(), spans: Vec::new() };
        for (unknown, (name, place)) in unknowns.iter().enumerate() {
            // A lumped state may occur in a boundary condition alone.
            let Some(order) = highest[unknown].or(scope.is_lumped(unknown).then_some(0)) else {
                return Err(Diagnostic::at(place, format!("the state `{name}` is in no residual")));
            };
            let count = order.max(1);
            layout.spans.push((layout.states.len(), count));
            for level in 0..count {
                let name = scope.spell(unknown, in_time(level));
                // Below the top, the derivative's usual name belongs to the next state.
                let rate = if level + 1 == count {
                    scope.unknown(unknown, in_time(count))
                } else {
                    scope.graph.symbol(&format!("{name}'"))
                };
                let value = scope.unknown(unknown, in_time(level));
                layout.states.push(State {
                    name,
                    value,
                    rate,
                    algebraic: order == 0,
                    place: place.clone(),
                });
            }
            if layout.states.len() > MAX_STATES {
                let message = format!("the model has more states than the limit of {MAX_STATES}");
                return Err(Diagnostic::at(place, message));
            }
        }
        layout.check_listed(scope)?;
        Ok(layout)
    }

    /// How many of the states come before the lumped ones of a grid.
    pub fn fields(&self, scope: &Scope) -> usize {
        let first = (0..self.spans.len()).find(|&unknown| scope.is_lumped(unknown));
        first.map_or(self.states.len(), |unknown| self.spans[unknown].0)
    }

    /// The state that stands for a derivative in time, and the order that is left to take of it.
    pub fn locate(&self, unknown: usize, order: usize) -> (usize, usize) {
        let (first, count) = self.spans[unknown];
        let level = order.min(count - 1);
        (first + level, order - level)
    }

    /// The state whose value `meaning` is.
    pub fn state(&self, meaning: Meaning) -> Option<usize> {
        let Meaning::Unknown(unknown, orders) = meaning else { return None };
        let (state, left) = self.locate(unknown, orders[TIME]);
        (left == 0 && orders == in_time(orders[TIME])).then_some(state)
    }

    /// Where `states` also lists added states, they must exist and stand in their places.
    fn check_listed(&self, scope: &Scope) -> Result<(), Diagnostic> {
        // Lumped states follow the fields, wherever they are listed.
        let mut previous = [None; 2];
        for (name, place) in &scope.names.statements.states {
            let index = self.state(scope.names.meaning(name, place)?);
            let previous = &mut previous[usize::from(index >= Some(self.fields(scope)))];
            if index.is_none() || index <= *previous {
                let states = listed(self.states.iter().map(|state| &state.name));
                let message = format!("`{name}` cannot stand here: the states are {states}");
                return Err(Diagnostic::at(place, message)
                    .help("a second derivative `x''` adds the state `xdot`, right after `x`"));
            }
            *previous = index;
        }
        Ok(())
    }

    /// One row for each state: the residuals, and before each the rows that tie the states which
    /// its higher derivatives add.
    pub fn rows(
        &self,
        scope: &Scope,
        residuals: Vec<Residual>,
    ) -> Result<Vec<Residual>, Diagnostic> {
        check_count(scope, &self.states)?;
        let (mut rows, mut tied, mut seen) = (Vec::new(), HashSet::new(), HashSet::new());
        let (mut visited, mut moving) = (Visited::default(), HashSet::new());
        for residual in residuals {
            let mut used = Vec::new();
            for e in scope.new_parts(residual.expr, &mut visited) {
                if let Meaning::Unknown(unknown, orders) = scope.meaning(e) {
                    used.push((unknown, orders));
                } else if !scope.graph.node(e).children().iter().any(|own| moving.contains(own)) {
                    continue;
                }
                moving.insert(e);
            }
            if used.is_empty() && !moving.contains(&residual.expr) {
                return Err(Diagnostic::at(&residual.place, "this residual depends on no state"));
            }
            if !seen.insert(residual.expr) {
                return Err(Diagnostic::at(&residual.place, "this residual is given twice"));
            }
            for (unknown, orders) in used {
                let (first, count) = self.spans[unknown];
                if orders[TIME] == count && tied.insert(unknown) {
                    rows.extend(self.states[first..first + count].windows(2).map(|pair| {
                        Residual {
                            expr: scope.graph.sub(pair[0].rate, pair[1].value),
                            place: residual.place.clone(),
                        }
                    }));
                }
            }
            rows.push(residual);
        }
        Ok(rows)
    }
}

fn in_time(order: usize) -> Orders {
    let mut orders = UNDIFFERENTIATED;
    orders[TIME] = order;
    orders
}

fn check_count(scope: &Scope, states: &[State]) -> Result<(), Diagnostic> {
    let (unknowns, statements) = (&scope.names.unknowns, scope.names.statements);
    let residuals = &statements.residuals;
    let message = format!(
        "{} for {} ({})",
        counted(residuals.len(), "residual"),
        counted(unknowns.len(), "state"),
        listed(unknowns.iter().map(|(name, _)| name))
    );
    if let Some(surplus) = residuals.get(unknowns.len()) {
        let help = "each state needs one residual; to add one that has no derivative, list all the \
                    states in `states`";
        Err(Diagnostic::at(&surplus.place, message).help(leibniz(scope).unwrap_or(help.into())))
    } else if let Some((_, place)) = unknowns.get(residuals.len()) {
        // Listed by its array's name, an element out of range has become an algebraic state.
        let differential = states.iter().filter(|own| !own.algebraic);
        let arrays: HashSet<_> = differential.map(|own| split(&own.name).0).collect();
        if let Some(odd) =
            states.iter().find(|own| own.algebraic && arrays.contains(split(&own.name).0))
        {
            let help = format!("`{}` may have no equation; `define` can give it a value", odd.name);
            return Err(Diagnostic::at(&odd.place, message).help(help));
        }
        Err(Diagnostic::at(place, message).help(
            "each state needs one residual; if a parameter's name only looks like a derivative, \
             list the true states in `states`",
        ))
    } else {
        Ok(())
    }
}

fn no_derivative(scope: &Scope) -> Diagnostic {
    let statements = scope.names.statements;
    let help = if statements.domains.is_empty() {
        "write the derivative of `v` as `vdot` or `v'`; `u_t` needs a `domain`"
    } else if statements.on_grid() || !scope.names.unknowns.is_empty() {
        "write the derivative of `u` in time as `u_t`"
    } else {
        "the ansatz has no states: they are its names that occur in no residual or domain"
    };
    let steady = "; `steady` solves equations that have none, for the unknowns in `states`";
    let help = [help, if statements.ansatz.is_empty() { steady } else { "" }].concat();
    Diagnostic::at(&statements.residuals[0].place, "the model has no derivative in time of a state")
        .help(leibniz(scope).unwrap_or(help))
}

/// Advice for `dv/dt`, which reads as a quotient of two parameters.
fn leibniz(scope: &Scope) -> Option<String> {
    scope.names.statements.residuals.iter().find_map(|tree| {
        let names: Vec<_> = tree.names().map(|(name, _)| name).collect();
        let top = names.windows(2).find(|pair| pair[1] == "dt")?[0];
        let stem = top.strip_prefix('d').filter(|stem| !stem.is_empty())?;
        Some(format!("`{top}/dt` is a quotient of two parameters; write `{stem}dot`"))
    })
}
