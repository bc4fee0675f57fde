//! Recognises incompressible flow by its saddle point, and sorts the conditions on it.
//!
//! One residual without a rate holds the divergence of two fields, and a third field without a rate
//! has its gradient in their balances. Differences at the nodes would leave a checkerboard in that
//! pressure, so these three residuals go to a staggered grid. The fields keep their place, as the
//! values at the nodes.

use dsi_symbolic::Expr;

use super::conditions::{missing, surplus};
use super::space::{Condition, Jet, Space};
use crate::model::{Diagnostic, Side, State};

/// The index of the pressure in the lists of a [`Flow`]. Each velocity has that of its axis.
pub const PRESSURE: usize = 2;

pub struct Flow {
    /// The velocities and the pressure.
    pub fields: [usize; 3],
    /// The balances of momentum, and continuity.
    pub balances: [Expr; 3],
    pub conditions: Vec<Condition>,
    /// Nothing fixes the level of the pressure, so its mean is taken to be zero.
    pub is_closed: bool,
}

impl Flow {
    pub fn equations(&self) -> impl Iterator<Item = Expr> {
        self.balances.into_iter().chain(self.conditions.iter().map(|condition| condition.expr))
    }

    /// The condition on a velocity or the pressure at a side.
    pub fn condition(&self, role: usize, axis: usize, side: Side) -> Option<&Condition> {
        self.conditions
            .iter()
            .find(|c| (c.field, c.axis, c.side) == (self.fields[role], axis, side))
    }
}

/// Whether a condition gives the value of its field.
pub fn gives_value(space: &Space, condition: &Condition) -> bool {
    let mut own = space.jets(condition.expr).into_iter().filter(|j| j.1.field == condition.field);
    own.all(|(_, jet)| jet == Jet::along(jet.field, 0, 0))
}

/// The fields and the rows of a flow.
fn recognise(space: &Space) -> Option<([usize; 3], [usize; 3])> {
    let jets = |&e: &Expr| Vec::from_iter(space.jets(space.expanded(e)).into_iter().map(|j| j.1));
    let rows = Vec::from_iter(space.balances.iter().map(jets));
    let order = |jet: &Jet| jet.orders[0] + jet.orders[1];
    let moves = |row: &[Jet], field| {
        let own = |jet: &Jet| jet.rate && order(jet) == 0 || jet.orders.contains(&2);
        row.iter().any(|jet| jet.field == field && own(jet))
    };
    let constraints =
        rows.iter().zip(0..).filter(|(row, _)| row.iter().all(|j| !j.rate && order(j) < 2));
    for (constraint, continuity) in constraints {
        let along =
            |axis| constraint.iter().filter(move |jet| jet.orders[axis] == 1).map(|j| j.field);
        for pressure in (0..space.fields()).filter(|&field| space.states[field].algebraic) {
            let momentum = |axis| {
                // The displacement of an elastic solid has no balance of its own.
                along(axis).filter(|&u| u != pressure && space.velocity_of(u).is_none()).find_map(
                    |u| {
                        let gradient = Jet::along(pressure, axis, 1);
                        Some((
                            u,
                            rows.iter().position(|row| row.contains(&gradient) && moves(row, u))?,
                        ))
                    },
                )
            };
            if let (Some((u, along_x)), Some((v, along_y))) = (momentum(0), momentum(1))
                && u != v
                && along_x != along_y
            {
                return Some(([u, v, pressure], [along_x, along_y, continuity]));
            }
        }
    }
    None
}

/// Takes a flow, if there is one, out of the residuals and the conditions.
pub fn extract(space: &mut Space) -> Result<(), Diagnostic> {
    let Some((fields, rows)) = recognise(space) else { return Ok(()) };
    let (balances, mut conditions) = (rows.map(|row| space.balances[row]), Vec::new());
    let expanded = balances.map(|e| space.expanded(e));
    for (role, field) in fields.into_iter().enumerate() {
        if space.axes().any(|axis| space.highest_along(expanded[role], axis) > 2) {
            let message = "the residuals of an incompressible flow hold at most second derivatives";
            return Err(Diagnostic::at(&space.residuals[rows[role]].place, message));
        }
        let (graph, state) = (space.graph, space.states[field].clone());
        let name = format!("{}[staggered]", state.name);
        let (value, rate) = (graph.symbol(&name), graph.symbol(&format!("{name}'")));
        (space.balances[rows[role]], space.residuals[rows[role]].expr) = (state.value, state.value);
        space.states.push(State { name, value, rate, ..state });
    }
    for mut condition in std::mem::take(&mut space.conditions) {
        let (jets, axis) = (space.jets(condition.expr), condition.axis);
        let is_other = |jet: &Jet| !fields.contains(&jet.field) && jet.orders[axis] > 0;
        // The pressure comes first, as in a traction; then the highest derivative across the side.
        let roles = [axis, 1 - axis, PRESSURE].into_iter().filter_map(|role| {
            Some((role == PRESSURE, space.order(condition.expr, fields[role], axis)?, role))
        });
        match roles.max_by_key(|&(is_pressure, order, _)| (is_pressure, order)) {
            Some((.., role)) if !jets.iter().any(|(_, jet)| is_other(jet)) => {
                condition.field = fields[role];
                conditions.push(condition);
            }
            _ => space.conditions.push(condition),
        }
    }
    let level = [space.states[fields[PRESSURE]].value];
    let mut equations = expanded.into_iter().chain(conditions.iter().map(|c| c.expr));
    let is_closed = !equations.any(|e| space.graph.depends_on(e, &level));
    space.flow = Some(Flow { fields, balances, conditions, is_closed });
    Ok(())
}

/// A side needs the velocity across it or else the pressure, and with viscosity that along it.
pub fn check_conditions(space: &Space) -> Result<(), Diagnostic> {
    let Some(flow) = &space.flow else { return Ok(()) };
    let bounded = space.axes().filter(|&axis| !space.is_periodic(axis));
    for (axis, side) in bounded.flat_map(|axis| [(axis, Side::Lower), (axis, Side::Upper)]) {
        let here =
            Vec::from_iter(flow.conditions.iter().filter(|c| (c.axis, c.side) == (axis, side)));
        if let Some(k) =
            (0..here.len()).find(|&k| here[..k].iter().any(|c| c.field == here[k].field))
        {
            return Err(surplus(space, here[k]));
        }
        let [normal, tangential, pressure] =
            [axis, 1 - axis, PRESSURE].map(|r| flow.condition(r, axis, side));
        let (u, p) = (space.name(flow.fields[axis]), space.name(flow.fields[PRESSURE]));
        let level = [space.states[flow.fields[PRESSURE]].value];
        let help = format!(
            "a wall or an inlet takes the value of `{u}` and no condition on `{p}`; an outlet takes \
             the value of `{p}`"
        );
        match (normal.filter(|c| gives_value(space, c)), pressure) {
            (Some(_), Some(pressure)) => return Err(surplus(space, pressure).help(help)),
            (Some(_), None) => {}
            (None, Some(c)) if space.graph.depends_on(c.expr, &level) => {}
            (None, _) => {
                let lacking = if normal.or(pressure).is_some() { PRESSURE } else { axis };
                return Err(missing(space, flow.fields[lacking], axis, side).help(help));
            }
        }
        let (along, balance) = (flow.fields[1 - axis], space.expanded(flow.balances[1 - axis]));
        if tangential.is_none() && space.order(balance, along, axis) == Some(2) {
            return Err(missing(space, along, axis, side));
        }
    }
    Ok(())
}
