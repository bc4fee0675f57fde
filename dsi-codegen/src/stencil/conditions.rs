//! Checks that a model has as many boundary conditions as its residuals need.
//!
//! Each field is paired with a residual so that the orders of their derivatives add up to the most.
//! That sum is the order of the system. Half of it belongs on each side, and an odd order leaves
//! one condition whose side depends on the direction of the flow.

use super::assignment::min_cost_assignment;
use super::hyperbolic::Hyperbolic;
use super::space::{Condition, Space};
use crate::model::{Diagnostic, Side};

const SIDES: [Side; 2] = [Side::Lower, Side::Upper];
const UNPAIRED: i64 = 1 << 20;

/// `systems` are the hyperbolic ones along each axis, whose conditions are counted at run time.
pub fn check(space: &Space, systems: &[Hyperbolic]) -> Result<(), Diagnostic> {
    for (axis, coordinate) in space.grid.coordinates.iter().enumerate() {
        let of_flow = space.flow.iter().flat_map(|flow| &flow.conditions);
        let first = space.conditions.iter().chain(of_flow).find(|condition| condition.axis == axis);
        match (&coordinate.periodic, first) {
            (None, _) => {
                Tally::new(space, axis).check(systems.iter().find(|own| own.axis == axis))?
            }
            (Some(_), None) => {}
            (Some(_), Some(condition)) => {
                let message = format!(
                    "this condition on `{}` at {} contradicts `periodic`",
                    space.name(condition.field),
                    space.side_name(axis, condition.side)
                );
                let help = "a periodic coordinate takes no other condition; `periodic x` joins \
                            the sides of `x` alone";
                return Err(Diagnostic::at(&condition.place, message).help(help));
            }
        }
    }
    (0..space.fields()).try_for_each(|field| check_level(space, field))
}

/// Finds the field that each condition counts for: one of those with its highest derivative across
/// the side, such that each field gets as near its share as can be.
pub fn assign(space: &mut Space) {
    for (axis, side) in space.axes().flat_map(|axis| SIDES.map(|side| (axis, side))) {
        let (count, fields) = (space.conditions(axis, side).count(), space.fields());
        let orders = Tally::new(space, axis).orders;
        let costs = space.conditions(axis, side).map(|condition| {
            let highest = Some(space.highest_along(condition.expr, axis));
            let costs = (0..fields).flat_map(|field| {
                let holds = space.order(condition.expr, field, axis) == highest;
                // Each further condition on a field costs more than the one before.
                let order = orders[field];
                let is_alone =
                    |c: &&Condition| space.jets(c.expr).iter().all(|j| j.1.field == field);
                let opposite = space.conditions.iter().filter(|c| c.axis == axis && c.side != side);
                let taken = if order == 1 { opposite.filter(is_alone).count() } else { 0 };
                // Among equals, a field whose coefficient cannot vanish with the others is safer.
                let slope = space.graph.derivative(condition.expr, space.states[field].value);
                let doubt = i64::from(order == 1 && !space.jets(slope).is_empty());
                let excess = move |k: usize| (2 * (k + taken) + 2).saturating_sub(order) as i64;
                (0..count).map(move |k| if holds { 2 * excess(k) + doubt } else { UNPAIRED })
            });
            costs.collect()
        });
        let chosen = min_cost_assignment(&costs.collect::<Vec<_>>());
        let conditions = space.conditions.iter_mut().filter(|c| (c.axis, c.side) == (axis, side));
        conditions.zip(chosen).for_each(|(condition, slot)| condition.field = slot / count);
    }
}

/// The error for a field that has too few conditions on a side.
pub fn missing(space: &Space, field: usize, axis: usize, side: Side) -> Diagnostic {
    let (name, coordinates) = (space.name(field), &space.grid.coordinates);
    let end = space.graph.text(space.end(axis, side)).unwrap_or_default();
    let position: Vec<&str> = (0..coordinates.len())
        .map(|other| if other == axis { &*end } else { &*coordinates[other].name })
        .collect();
    let (position, along) = (position.join(", "), &coordinates[axis].name);
    let message =
        format!("a boundary condition is missing for `{name}` at {}", space.side_name(axis, side));
    let given = space.conditions(axis, side).filter_map(|own| space.order(own.expr, field, axis));
    let given = Vec::from_iter(given);
    let examples = (0..).filter(|order| !given.contains(order)).take(2).map(|order| {
        let joint = if order > 0 { "_" } else { "" };
        format!("`{name}{joint}{}({position}) = 0`", along.repeat(order))
    });
    let examples = Vec::from_iter(examples).join(" or ");
    let help = if given.is_empty() {
        format!("add one such as {examples}, or `periodic`")
    } else {
        format!("this order of derivative needs a further one there, such as {examples}")
    };
    Diagnostic::at(&coordinates[axis].place, message).help(help)
}

/// The error for a condition that others on its side leave no room for.
pub fn surplus(space: &Space, condition: &Condition) -> Diagnostic {
    let message = format!(
        "too many boundary conditions for `{}` at {}: this one is surplus, or contradicts another",
        space.name(condition.field),
        space.side_name(condition.axis, condition.side)
    );
    Diagnostic::at(&condition.place, message).help(
        "a second derivative takes one condition on each side, a first derivative one where the \
         flow enters, and a field without derivatives in space none",
    )
}

/// Fails if adding a constant to the field changes no equation.
fn check_level(space: &Space, field: usize) -> Result<(), Diagnostic> {
    let state = &space.model.states[field];
    let probes = space.probes_in(space.lumped.iter().copied());
    let mut equations = space.equations().chain(probes.iter().map(|p| space.expanded(p.expr)));
    if equations.any(|e| space.graph.depends_on(e, &[state.value, state.rate])) {
        return Ok(());
    }
    let name = &state.name;
    let message = format!("`{name}` is fixed only up to a constant: only its derivatives occur");
    // In the place of a pressure, a small multiple would make a penalty that locks the flow.
    let help = match space.axes().any(|axis| space.highest_order(field, axis) > 1) {
        true => format!(
            "give its value on one side, or add a small multiple of it to its residual, as in \
             `{name}_xx - 1e-6*{name}`"
        ),
        false => "give its value on one side".into(),
    };
    Err(Diagnostic::at(&state.place, message).help(help))
}

struct Tally<'a> {
    space: &'a Space<'a>,
    axis: usize,
    /// The order of each field in the residual that it is paired with.
    orders: Vec<usize>,
}

impl<'a> Tally<'a> {
    fn new(space: &'a Space, axis: usize) -> Self {
        let order = |field, row: usize| space.order(space.residuals[row].expr, field, axis);
        let cost = |field, row| order(field, row).map_or(UNPAIRED, |order| -(order as i64));
        let fields = 0..space.fields();
        let costs: Vec<Vec<i64>> =
            fields.clone().map(|f| fields.clone().map(|row| cost(f, row)).collect()).collect();
        let paired = min_cost_assignment(&costs).into_iter().enumerate();
        let mut orders: Vec<_> = paired.map(|(f, row)| order(f, row).unwrap_or(0)).collect();
        // Where `u` and `u_t` are both fields, conditions are written for `u`.
        for field in fields.rev() {
            let is_displaced = orders[field] == 0 && space.highest_order(field, axis) > 0;
            if let Some(velocity) = space.velocity_of(field).filter(|_| is_displaced) {
                orders.swap(field, velocity);
            }
        }
        Self { space, axis, orders }
    }

    fn given(&self, side: Side) -> usize {
        self.space.conditions(self.axis, side).count()
    }

    /// The conditions on a field.
    fn on(&self, field: usize, side: Side) -> Vec<&'a Condition> {
        let conditions = self.space.conditions(self.axis, side);
        conditions.filter(|condition| condition.field == field).collect()
    }

    /// The field with the most conditions beyond its share, and the last of them.
    fn richest(&self, side: Side) -> Option<&'a Condition> {
        let excess = |condition: &&Condition| {
            let field = condition.field;
            2 * self.on(field, side).len() as i64 - self.orders[field] as i64
        };
        self.space.conditions(self.axis, side).max_by_key(excess)
    }

    /// The field with the fewest conditions for its order.
    fn poorest(&self, side: Side) -> usize {
        let excess = |&field: &usize| {
            let other = if side == Side::Lower { Side::Upper } else { Side::Lower };
            let total = self.on(field, side).len() + self.on(field, other).len();
            let order = self.orders[field] as i64;
            ((self.on(field, side).len() as i64 - order / 2).min(0), total as i64 - order)
        };
        (0..self.orders.len()).min_by_key(excess).unwrap_or(0)
    }

    fn check(&self, system: Option<&Hyperbolic>) -> Result<(), Diagnostic> {
        let share = |field: usize| match system.filter(|own| own.fields.contains(&field)) {
            Some(_) if self.orders[field] == 1 => {
                SIDES.map(|side| self.on(field, side).len()).iter().sum()
            }
            _ => self.orders[field],
        };
        let (space, total) = (self.space, (0..self.orders.len()).map(share).sum::<usize>());
        let least: usize = self.orders.iter().map(|order| order / 2).sum();
        let too_many = |side| self.richest(side).map_or(Ok(()), |c| Err(surplus(space, c)));
        let too_few = |side| Err(missing(space, self.poorest(side), self.axis, side));
        if let Some(side) = SIDES.into_iter().find(|&side| self.given(side) > total - least) {
            too_many(side)?;
        }
        if let Some(side) = SIDES.into_iter().find(|&side| self.given(side) < least) {
            too_few(side)?;
        }
        let [lower, upper] = SIDES.map(|side| self.given(side));
        if lower + upper > total {
            too_many(if lower > upper { Side::Lower } else { Side::Upper })?;
        } else if lower + upper < total {
            too_few(if lower > upper { Side::Upper } else { Side::Lower })?;
        }
        SIDES.into_iter().try_for_each(|side| self.check_shares(side))
    }

    /// A field may take the condition of another only through an algebraic field, as the stream
    /// function takes that of the vorticity.
    fn check_shares(&self, side: Side) -> Result<(), Diagnostic> {
        let space = self.space;
        let evolving = || (0..space.fields()).filter(|&f| !space.model.states[f].algebraic);
        let rich = evolving().any(|field| {
            self.on(field, side).len() > space.highest_order(field, self.axis).div_ceil(2).max(1)
        });
        match evolving().find(|&field| self.on(field, side).len() < self.orders[field] / 2) {
            Some(poor) if rich => Err(missing(space, poor, self.axis, side)),
            _ => Ok(()),
        }
    }
}
