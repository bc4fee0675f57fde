//! The Lagrangian of an ansatz: half the squared residuals, integrated over the domain.
//!
//! Each residual is mapped to the reference interval −1..1 and written as a sum of shapes, which
//! vary in space, times coefficients, which do not. Only products of shapes are left to integrate.

mod exact;
mod independence;
mod quadrature;
mod separate;

use std::collections::HashMap;

use dsi_symbolic::{Expr, Graph, Node};

use self::separate::Separated;
use super::limits::{MAX_ANSATZ_STATES, MAX_SHAPES};
use super::scope::Scope;
use super::states::Layout;
use super::tree::check_fault;
use super::{Coordinate, Diagnostic, Requirement, Residual};

/// The budget for tidying a formula, which is left as it is beyond that.
const TIDY_TERMS: usize = 500;

pub(super) fn lagrangian(
    scope: &Scope,
    layout: &Layout,
    coordinates: &[Coordinate],
    residuals: &[Residual],
    requirements: &mut Vec<Requirement>,
) -> Result<Expr, Diagnostic> {
    let graph = scope.graph;
    let first = &scope.names.statements.ansatz[0].place;
    if layout.states.len() > scope.names.unknowns.len() {
        return Err(Diagnostic::at(first, "an ansatz needs residuals of first order in time")
            .help("replace `u_tt` by `w_t`, add the residual `u_t = w`, and give `w` an ansatz"));
    }
    if layout.states.len() > MAX_ANSATZ_STATES {
        let message = format!("the ansatz has more states than the limit of {MAX_ANSATZ_STATES}");
        return Err(Diagnostic::at(first, message));
    }
    let reference = Reference::new(graph, coordinates);
    independence::check(scope, &reference, &layout.states)?;
    let mut integrals = Vec::new();
    for Residual { expr, place } in residuals {
        let terms = reference.separate(*expr).ok_or_else(|| {
            let message = format!(
                "with the ansatz multiplied out, this residual passes the limit of {MAX_SHAPES} \
                 functions of the coordinates"
            );
            Diagnostic::at(place, message)
        })?;
        if quadrature::has_stray_jump(&terms) {
            let message = "with an ansatz, a jump must lie at a fixed value of one coordinate";
            return Err(Diagnostic::at(place, message).help("use a smooth function such as `tanh`"));
        }
        integrals.push(if terms.is_polynomial() {
            exact::integral_of_square(&terms)
        } else if terms.is_separated() {
            quadrature::refined(&terms).map_err(|cause| {
                let message = format!("the integral of this residual's square {cause}");
                Diagnostic::at(place, message).help(
                    "the residual and its ansatz must be finite and smooth up to the domain's edge",
                )
            })?
        } else {
            let (sum, requirement) = quadrature::fixed(&terms, reference.map(*expr), scope.float);
            requirements.push(requirement);
            sum
        });
        check_fault(graph, place)?;
    }
    let lagrangian = graph.product([graph.ratio(1, 2), reference.scale, graph.sum(integrals)]);
    scope.names.statements.residuals[0].in_range(graph, lagrangian, scope.float)
}

/// The change from the coordinates to variables that run from −1 to 1.
struct Reference<'a> {
    graph: &'a Graph,
    variables: Vec<Expr>,
    coordinates: HashMap<Expr, Expr>,
    /// The Jacobian of the change.
    scale: Expr,
}

impl<'a> Reference<'a> {
    fn new(graph: &'a Graph, domain: &[Coordinate]) -> Self {
        let (one, half) = (graph.integer(1), graph.ratio(1, 2));
        let mut reference =
            Self { graph, variables: Vec::new(), coordinates: HashMap::new(), scale: one };
        for &Coordinate { ref name, symbol, from, to, .. } in domain {
            let s = graph.symbol(&format!("{name}#reference"));
            let radius = tidy(graph, graph.mul(half, graph.sub(to, from)));
            let middle = tidy(graph, graph.mul(half, graph.add(to, from)));
            // As a product, the length of `0..R` comes out of `1/r`.
            let position = if graph.is_zero(from) {
                graph.mul(radius, graph.add(one, s))
            } else {
                graph.add(middle, graph.mul(radius, s))
            };
            reference.variables.push(s);
            reference.coordinates.insert(symbol, position);
            reference.scale = graph.mul(reference.scale, radius);
        }
        reference
    }

    /// `e` in the reference variables, with the length cancelled from the likes of `cos(pi*y/L)`.
    fn map(&self, e: Expr) -> Expr {
        let graph = self.graph;
        let cancelled = |x: Expr| {
            let symbols = graph.symbols(x);
            let varying = symbols.iter().filter(|s| self.variables.contains(s)).count();
            if varying == 0 || varying == symbols.len() {
                return x;
            }
            let tidied = tidy(graph, x);
            if graph.symbols(tidied).len() < symbols.len() { tidied } else { x }
        };
        let mapped = graph.substitute(&[e], &self.coordinates);
        graph.rewrite(&mapped, |_, rebuilt| match graph.node(rebuilt) {
            Node::Call(function, x) => graph.call(function, cancelled(x)),
            Node::Select { comparison, left, right, then, otherwise } => {
                graph.select(comparison, cancelled(left), cancelled(right), then, otherwise)
            }
            Node::Power(base, n) => match (graph.node(base), graph.as_number(n)) {
                (Node::Product(factors), Some(power)) if power.is_integer() => {
                    graph.product(factors.iter().map(|&factor| graph.pow(factor, n)))
                }
                _ => graph.pow(cancelled(base), cancelled(n)),
            },
            _ => rebuilt,
        })[0]
    }

    /// Separates `e` as it is written or, where that leaves less to approximate, with common
    /// factors cancelled, as in `u_r/r`.
    fn separate(&self, e: Expr) -> Option<Separated<'_>> {
        let attempt = |e| Separated::new(self.graph, &self.variables, self.map(e));
        let merit = |terms: &Option<Separated>| {
            terms.as_ref().map(|terms| (terms.is_polynomial(), terms.is_separated()))
        };
        let written = attempt(e);
        if merit(&written) == Some((true, true)) {
            return written;
        }
        let cancelled = attempt(tidy(self.graph, e));
        if merit(&cancelled) > merit(&written) { cancelled } else { written }
    }
}

fn tidy(graph: &Graph, e: Expr) -> Expr {
    graph.simplify(e, TIDY_TERMS).unwrap_or(e)
}
