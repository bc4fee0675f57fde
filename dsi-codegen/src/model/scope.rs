//! Gives names their values in the graph, and differentiates formulas: in space on a grid as
//! fluxes, and otherwise by the chain rule.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use dsi_symbolic::{Comparison, Expr, Function2, Graph, Node, Singularity, StableForms, Visited};

use super::array::split;
use super::condition::EQUALITY;
use super::diagnostic::{counted, listed};
use super::limits::MAX_COORDINATES;
use super::names::{self, Meaning, Names};
use super::operator::{Extent, Flux, Probe};
use super::parser::unknown_function;
use super::spelling::{self, Orders, TIME, UNDIFFERENTIATED};
use super::tree::{EQUAL, INTEGRAL, Tree, Use, check_fault};
use super::{Diagnostic, Float, Place, Requirement};

pub(super) struct Scope<'a> {
    pub graph: &'a Graph,
    pub names: Names<'a>,
    pub float: Float,
    /// The meaning of each symbol that is not a parameter.
    meanings: RefCell<HashMap<Expr, Meaning>>,
    definitions: RefCell<HashMap<(usize, Orders), Expr>>,
    stable: RefCell<StableForms>,
    /// The nodes whose numbers are known to be in range.
    checked: RefCell<Visited>,
    pub fluxes: RefCell<Vec<Flux>>,
    pub probes: RefCell<Vec<Probe>>,
    /// Each unknown or derivative that is delayed, and where it first is.
    pub delayed: RefCell<Vec<(Expr, Place)>>,
    /// For each unknown, whether another differs only by final `d`s, like `x` and `xd`.
    confusable: Vec<bool>,
}

impl<'a> Scope<'a> {
    pub fn new(graph: &'a Graph, names: Names<'a>, float: Float) -> Result<Self, Diagnostic> {
        let mut roots: HashMap<_, usize> = HashMap::new();
        let parts = || names.unknowns.iter().map(|(name, _)| split(name));
        let root_of = || parts().map(|(stem, index)| (stem.trim_end_matches('d'), index));
        root_of().for_each(|root| *roots.entry(root).or_default() += 1);
        let confusable = root_of().map(|root| roots[&root] > 1).collect();
        let axes = names.speller.axes.iter().enumerate();
        let meanings = axes.map(|(axis, name)| (graph.symbol(name), Meaning::Axis(axis))).collect();
        let (meanings, definitions) = (RefCell::new(meanings), RefCell::default());
        let (stable, checked, fluxes, probes, delayed) = Default::default();
        super::delay::check_calls(&names)?;
        let scope = Self {
            graph,
            names,
            float,
            meanings,
            definitions,
            stable,
            checked,
            fluxes,
            probes,
            delayed,
            confusable,
        };
        for index in scope.names.definition_order()? {
            let definition = scope.names.definitions[index];
            let mut value = scope.lower_unchecked(&definition.value)?;
            if !definition.arguments.is_empty() {
                // A call may put a constant right on a removable singularity.
                value = StableForms::default().of(graph, value, &|_| false);
            }
            scope.definitions.borrow_mut().insert((index, UNDIFFERENTIATED), value);
        }
        Ok(scope)
    }

    pub fn axis(&self, axis: usize) -> Expr {
        self.graph.symbol(&self.names.speller.axes[axis])
    }

    pub fn meaning(&self, symbol: Expr) -> Meaning {
        self.meanings.borrow().get(&symbol).copied().unwrap_or(Meaning::Parameter)
    }

    /// Marks a symbol as one that changes with time, and returns it.
    pub fn changing(&self, symbol: Expr) -> Expr {
        self.meanings.borrow_mut().insert(symbol, Meaning::Axis(TIME));
        symbol
    }

    /// The name of an unknown's derivative.
    pub fn spell(&self, unknown: usize, orders: Orders) -> String {
        let (stem, index) = split(&self.names.unknowns[unknown].0);
        if orders == UNDIFFERENTIATED {
            format!("{stem}{index}")
        } else if self.names.statements.on_grid() && !self.is_lumped(unknown) {
            format!("{stem}_{}{index}", self.names.speller.subscript(orders))
        } else {
            let separator = if self.confusable[unknown] { "_" } else { "" };
            format!("{stem}{separator}{}{index}", spelling::dots(orders[TIME]))
        }
    }

    /// The symbol of an unknown's derivative.
    pub fn unknown(&self, unknown: usize, orders: Orders) -> Expr {
        let symbol = self.graph.symbol(&self.spell(unknown, orders));
        self.meanings.borrow_mut().insert(symbol, Meaning::Unknown(unknown, orders));
        symbol
    }

    /// The nodes of `roots`, and of what the fluxes and probes in them are of.
    pub fn parts(&self, roots: &[Expr]) -> Vec<Expr> {
        let mut parts = self.graph.topological(roots);
        let (fluxes, probes) = (self.fluxes.borrow(), self.probes.borrow());
        let operators = fluxes.iter().map(|flux| (flux.symbol, flux.expr));
        let operands: HashMap<_, _> =
            operators.chain(probes.iter().map(|probe| (probe.symbol, probe.expr))).collect();
        let (mut seen, mut next) = (HashSet::<Expr>::from_iter(parts.iter().copied()), 0);
        while let Some(part) = parts.get(next) {
            if let Some(&operand) = operands.get(part) {
                let inner = self.graph.topological(&[operand]);
                parts.extend(inner.into_iter().filter(|&e| seen.insert(e)));
            }
            next += 1;
        }
        parts
    }

    /// The nodes of `root` that no earlier call has returned. With a grid, all its [`Self::parts`].
    pub fn new_parts(&self, root: Expr, visited: &mut Visited) -> Vec<Expr> {
        match self.names.statements.on_grid() {
            true => self.parts(&[root]),
            false => self.graph.unvisited(&[root], visited),
        }
    }

    /// The derivatives of unknowns that occur in `roots`, values among them.
    pub fn unknowns_in(&self, roots: &[Expr]) -> Vec<(Expr, usize, Orders)> {
        let found = |e| match self.meaning(e) {
            Meaning::Unknown(unknown, orders) => Some((e, unknown, orders)),
            _ => None,
        };
        self.parts(roots).into_iter().filter_map(found).collect()
    }

    pub fn value(&self, name: &str, place: &Place) -> Result<Expr, Diagnostic> {
        match self.names.meaning(name, place)? {
            Meaning::Pi => Ok(self.graph.pi()),
            Meaning::Axis(_) | Meaning::Operator | Meaning::Parameter => {
                Ok(self.graph.symbol(name))
            }
            Meaning::Unknown(unknown, orders) => Ok(self.unknown(unknown, orders)),
            Meaning::Definition(index, orders) => self.definition(index, orders, place),
        }
    }

    pub fn lower(&self, tree: &Tree) -> Result<Expr, Diagnostic> {
        self.finish(tree, self.lower_unchecked(tree)?)
    }

    /// The `value` of a tree in stable form, if its numbers are in range.
    pub fn finish(&self, tree: &Tree, value: Expr) -> Result<Expr, Diagnostic> {
        let value = self.stable(value);
        tree.new_in_range(self.graph, (value, &mut self.checked.borrow_mut()), self.float)
    }

    fn stable(&self, e: Expr) -> Expr {
        let varies = |symbol| self.meaning(symbol) != Meaning::Parameter;
        self.stable.borrow_mut().of(self.graph, e, &varies)
    }

    fn lower_unchecked(&self, tree: &Tree) -> Result<Expr, Diagnostic> {
        tree.lower(self.graph, |used| self.resolve(&used))
    }

    /// The value of a name, a subscript or a probe.
    pub fn resolve(&self, used: &Use) -> Result<Expr, Diagnostic> {
        let Use { name, ref place, position, operand } = *used;
        match (operand, position) {
            (Some(side), _) if name == EQUAL => self.fixed(side, place),
            (Some(operand), _) => self.subscripted(operand, name, place),
            (None, []) => self.value(name, place),
            (None, _) if self.names.statements.domains.is_empty() => self.delayed(used),
            (None, &[integrand]) if name == INTEGRAL => self.integral(integrand, place),
            _ => self.point(used),
        }
    }

    /// Passes on a side of `==`, which must not change in a run.
    fn fixed(&self, side: Expr, place: &Place) -> Result<Expr, Diagnostic> {
        if self.graph.symbols(side).into_iter().all(|e| self.meaning(e) == Meaning::Parameter) {
            return Ok(side);
        }
        let message = format!("`{}` cannot compare what changes in a run", place.text());
        Err(Diagnostic::at(place, message).help(EQUALITY))
    }

    fn subscripted(&self, mut e: Expr, subscript: &str, place: &Place) -> Result<Expr, Diagnostic> {
        let axes = &self.names.speller.axes;
        let Some(orders) = spelling::subscript(subscript, axes) else {
            return Err(Diagnostic::at(place, format!("`_{subscript}` is no derivative"))
                .help(format!("a subscript is made of {}", listed(axes))));
        };
        names::check_order(orders, place)?;
        for (axis, &order) in orders.iter().enumerate().rev() {
            for _ in 0..order {
                e = self.differentiate(e, axis, place)?;
            }
        }
        Ok(e)
    }

    /// The value of the field or definition in `u(0, y)`, wherever that is.
    pub fn positioned(&self, used: &Use) -> Result<Expr, Diagnostic> {
        let meaning = self.names.meaning(used.name, &used.place)?;
        if !matches!(meaning, Meaning::Unknown(..) | Meaning::Definition(..)) {
            let fields = listed(self.names.unknowns.iter().map(|(name, _)| name));
            let mut error = unknown_function(used.name, &used.place);
            let advice = error.help.take().map(|help| format!("; {help}")).unwrap_or_default();
            return Err(error.help(format!("the fields are {fields}{advice}")));
        }
        if matches!(meaning, Meaning::Unknown(unknown, _) if self.is_lumped(unknown)) {
            return Err(super::lumped::varies_in_space(&self.names, used.name, &used.place));
        }
        let coordinates = self.names.speller.axes.len() - 1;
        if used.position.len() != coordinates {
            let wanted = counted(coordinates, "coordinate");
            let message = format!("a position has {wanted}, not {}", used.position.len());
            return Err(Diagnostic::at(&used.place, message));
        }
        self.value(used.name, &used.place)
    }

    /// `u(0.5, 1)`, or `u(x, 1)` for an integral along that line.
    fn point(&self, used: &Use) -> Result<Expr, Diagnostic> {
        let (expr, mut extents) = (self.positioned(used)?, [Extent::Free; MAX_COORDINATES]);
        for (index, &position) in used.position.iter().enumerate() {
            let is_fixed = |e| matches!(self.meaning(e), Meaning::Parameter | Meaning::Axis(TIME));
            if self.graph.symbols(position).into_iter().all(is_fixed) {
                extents[index] = Extent::At(position);
            } else if position != self.axis(1 + index) {
                let message = "a position holds only numbers, parameters and `t`";
                return Err(Diagnostic::at(&used.place, message));
            }
        }
        Ok(if extents == [Extent::Free; _] { expr } else { self.probe(expr, extents) })
    }

    /// Whether `symbol` is a probe on a line, which only an integral can take.
    pub fn is_line(&self, symbol: Expr) -> bool {
        let coordinates = self.names.speller.axes.len() - 1;
        let is_open = |probe: &Probe| probe.extents[..coordinates].contains(&Extent::Free);
        self.probes.borrow().iter().any(|probe| probe.symbol == symbol && is_open(probe))
    }

    /// The integral over the domain, or along the line on which the integrand's fields are taken.
    fn integral(&self, integrand: Expr, place: &Place) -> Result<Expr, Diagnostic> {
        let (graph, mut lines) = (self.graph, self.probes.borrow().clone());
        lines.retain(|line| {
            self.is_line(line.symbol) && graph.depends_on(integrand, &[line.symbol])
        });
        let mut extents = lines.first().map_or([Extent::Free; _], |line| line.extents);
        let is_field = |e| self.varies_in_space(e) && !matches!(self.meaning(e), Meaning::Axis(_));
        let everywhere = graph.symbols(integrand).into_iter().any(is_field);
        if lines.iter().any(|line| everywhere || line.extents != extents) {
            let message = "the fields in an integral along a line must all be taken on that line";
            return Err(Diagnostic::at(place, message));
        }
        let coordinates = self.names.speller.axes.len() - 1;
        for extent in extents[..coordinates].iter_mut().filter(|e| **e == Extent::Free) {
            *extent = Extent::Whole;
        }
        let opened = lines.iter().map(|line| (line.symbol, line.expr)).collect();
        Ok(self.probe(graph.substitute(&[integrand], &opened)[0], extents))
    }

    fn probe(&self, expr: Expr, extents: [Extent; MAX_COORDINATES]) -> Expr {
        let (expr, mut probes) = (self.stable(expr), self.probes.borrow_mut());
        if let Some(known) = probes.iter().find(|p| (p.expr, p.extents) == (expr, extents)) {
            return known.symbol;
        }
        let symbol = self.operator(format!("probe({})", probes.len()));
        probes.push(Probe { symbol, expr, extents });
        symbol
    }

    fn operator(&self, name: String) -> Expr {
        let symbol = self.graph.symbol(&name);
        self.meanings.borrow_mut().insert(symbol, Meaning::Operator);
        symbol
    }

    /// The symbol for the derivative of `expr` along a coordinate.
    fn flux(&self, expr: Expr, coordinate: usize, place: &Place) -> Result<Expr, Diagnostic> {
        let mut orders = UNDIFFERENTIATED;
        orders[1 + coordinate] = 1 + self.order(expr, coordinate);
        names::check_order(orders, place)?;
        let mut fluxes = self.fluxes.borrow_mut();
        if let Some(known) = fluxes.iter().find(|f| (f.expr, f.coordinate) == (expr, coordinate)) {
            return Ok(known.symbol);
        }
        let symbol = self.operator(format!("flux({})", fluxes.len()));
        fluxes.push(Flux { symbol, expr, coordinate });
        Ok(symbol)
    }

    /// The highest derivative along a coordinate that `e` amounts to.
    fn order(&self, e: Expr, coordinate: usize) -> usize {
        let mut known = HashMap::new();
        let highest = |e, known: &HashMap<Expr, usize>| {
            let order = |symbol| match self.meaning(symbol) {
                Meaning::Unknown(_, orders) => orders[1 + coordinate],
                _ => known.get(&symbol).copied().unwrap_or(0),
            };
            self.graph.symbols(e).into_iter().map(order).max().unwrap_or(0)
        };
        for flux in self.fluxes.borrow().iter() {
            let order = highest(flux.expr, &known) + usize::from(flux.coordinate == coordinate);
            known.insert(flux.symbol, order);
        }
        highest(e, &known)
    }

    /// The value of `e`, unless it holds a parameter.
    pub fn constant(&self, e: Expr) -> Option<f64> {
        self.graph.symbols(e).is_empty().then(|| self.graph.evaluate(&[e], &|_| f64::NAN)[0])
    }

    /// Refuses an `e` that is not positive: at once, or by a requirement if it holds a parameter.
    pub fn positive(&self, e: Expr, error: Diagnostic) -> Result<Option<Requirement>, Diagnostic> {
        let [zero, one, below] = [0, 1, -1].map(|value| self.graph.integer(value));
        let margin = self.graph.select(Comparison::Less, zero, e, one, below);
        match self.constant(e) {
            Some(value) => (value > 0.0 && value.is_finite()).then_some(None).ok_or(error),
            None => Ok(Some(Requirement { margin, message: error.message })),
        }
    }

    /// Lowers a formula that may hold only some kinds of symbol, as `rule` tells the user.
    pub fn lower_only(
        &self,
        tree: &Tree,
        allowed: impl Fn(Meaning) -> bool,
        rule: &str,
    ) -> Result<Expr, Diagnostic> {
        let permitted =
            |e| self.graph.symbols(e).into_iter().all(|symbol| allowed(self.meaning(symbol)));
        let expr = self.lower(tree)?;
        if !permitted(expr) {
            for (name, place) in tree.names() {
                if !permitted(self.value(name, &place)?) {
                    let message = format!("`{name}` cannot be used here: {rule}");
                    return Err(Diagnostic::at(&place, message));
                }
            }
        }
        Ok(expr)
    }

    fn definition(&self, index: usize, orders: Orders, place: &Place) -> Result<Expr, Diagnostic> {
        if let Some(&known) = self.definitions.borrow().get(&(index, orders)) {
            return Ok(known);
        }
        let axis = orders.iter().position(|&order| order > 0);
        let axis = axis.expect("a definition is lowered before its uses");
        let mut lower = orders;
        lower[axis] -= 1;
        let value = self.differentiate(self.definition(index, lower, place)?, axis, place)?;
        self.definitions.borrow_mut().insert((index, orders), value);
        Ok(value)
    }

    /// The total derivative along `axis`. On a grid, one in space is a difference of fluxes, unless
    /// `e` is a bare field or a smooth formula without fields.
    fn differentiate(&self, e: Expr, axis: usize, place: &Place) -> Result<Expr, Diagnostic> {
        let (graph, e) = (self.graph, self.stable(e));
        let (mut varying, mut slopes) = (vec![self.axis(axis)], vec![graph.integer(1)]);
        let (on_grid, symbols) = (self.names.statements.on_grid(), graph.symbols(e));
        if on_grid && axis != TIME && !matches!(self.meaning(e), Meaning::Unknown(..)) {
            let is_field =
                |&e: &Expr| self.varies_in_space(e) && !matches!(self.meaning(e), Meaning::Axis(_));
            if symbols.iter().any(is_field)
                || graph.topological(&jumps(graph, &[e])).contains(&varying[0])
            {
                return self.flux(e, axis - 1, place);
            }
        }
        for symbol in
            symbols.into_iter().filter(|&e| axis == TIME || on_grid && self.varies_in_space(e))
        {
            slopes.push(match self.meaning(symbol) {
                Meaning::Unknown(unknown, mut orders) => {
                    orders[axis] += 1;
                    names::check_order(orders, place)?;
                    self.unknown(unknown, orders)
                }
                Meaning::Operator => self.rate_of_flux(symbol, place)?,
                _ => continue,
            });
            varying.push(symbol);
        }
        if !crate::dae::delayed_values(graph, &[e]).is_empty() {
            return Err(Diagnostic::at(
                place,
                format!("`{}` differentiates a delay", place.text()),
            )
            .help("make the derivative an algebraic state, as in `x' = z`, and delay that"));
        }
        // The chain rule would drop the impulse at a jump, and so solve another problem.
        if graph.topological(&jumps(graph, &[e])).iter().any(|e| varying.contains(e)) {
            let axis = &self.names.speller.axes[axis];
            let message = format!("`{}` differentiates across a jump in `{axis}`", place.text());
            return Err(Diagnostic::at(place, message).help(
                "`step`, `sign`, `floor`, `mod`, `hold` and `if` jump, as do the slopes of `abs`, \
                 `min`, `max` and `interp`; \
                 use a smooth function such as `tanh`",
            ));
        }
        let partials = graph.jacobian(&[e], &varying).into_iter();
        let total =
            graph.sum(partials.map(|(_, column, partial)| graph.mul(partial, slopes[column])));
        check_fault(graph, place)?;
        Ok(total)
    }

    fn rate_of_flux(&self, symbol: Expr, place: &Place) -> Result<Expr, Diagnostic> {
        let Some(flux) = self.fluxes.borrow().iter().find(|f| f.symbol == symbol).copied() else {
            let message = "an integral or a value at a point cannot be differentiated in time";
            return Err(Diagnostic::at(place, message).help("write `integral(u_t)` or `u_t(0)`"));
        };
        self.differentiate(self.differentiate(flux.expr, TIME, place)?, 1 + flux.coordinate, place)
    }
}

/// Whether two short expressions are the same but for their arrangement.
pub(super) fn equal(graph: &Graph, a: Expr, b: Expr) -> bool {
    // Enough for the ends of a domain and the degrees in a constraint, which are what it compares.
    const TERMS: usize = 200;
    a == b || graph.simplify(graph.sub(a, b), TERMS).is_ok_and(|gap| graph.is_zero(gap))
}

/// The expressions at whose change of sign a part of `roots` may jump.
pub(super) fn jumps(graph: &Graph, roots: &[Expr]) -> Vec<Expr> {
    let switch = |e| match graph.node(e) {
        // The cut of `atan2` is a jump of the angle's name, not of the angle.
        Node::Call2(Function2::Atan2, ..) => None,
        _ => graph
            .break_of(e)
            .filter(|at| at.kind == Singularity::Jump)
            .map(|at| at.indicator(graph)),
    };
    graph.topological(roots).into_iter().filter_map(switch).collect()
}
