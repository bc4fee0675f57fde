//! Where the nodes of a grid are, and in which order their values are stored.

use core::fmt::{self, Display, Formatter};
use std::vec;
use std::vec::Vec;

use crate::model::{GridInfo, Input, Instance, Kernel, ModelInfo, ProbeInfo, Routine};

/// The limit on nodes times fields squared where memory is linear in the nodes: a few gigabytes.
const MAX_SIZE: usize = 10_000_000;
/// The same for the sparse factors of a plane. It admits 513x513 nodes of two fields.
const MAX_FACTORED_SIZE: usize = 1_100_000;
/// The limit on cells to the power of the highest derivative, which is about the condition number.
const MAX_CONDITION: f64 = 1e15;
/// A position this near a node, in cells, is on it but for rounding: ε times `MAX_SIZE` cells.
const ON_NODE: f64 = 1e-9;

/// Why a model cannot be put on a grid.
///
/// ```
/// #[dsi::dissipative_integrator(residual = "u_t = u_xx", domain = "x = 0..1", boundary = "periodic")]
/// struct Ring;
///
/// let error = Ring.start([3], |[x]| [x]).unwrap_err();
/// assert!(matches!(error, dsi::GridError::TooSmall { least: 4, .. }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GridError {
    /// The stencil does not fit.
    TooSmall {
        /// The coordinate with too few nodes.
        coordinate: &'static str,
        /// The fewest that will do.
        least: usize,
    },
    /// The differences would be mostly rounding error.
    TooFine {
        /// The coordinate with too many nodes.
        coordinate: &'static str,
        /// The most that will do.
        most: usize,
    },
    /// The matrices would take too much memory.
    TooLarge {
        /// The most nodes in all, for this model.
        most: usize,
    },
    /// The parameters leave a coordinate without a finite range from a lower to a higher value.
    EmptyDomain {
        /// That coordinate.
        coordinate: &'static str,
    },
    /// The parameters put a point, at which an equation or an event takes a value, outside the domain.
    PointOutside {
        /// The coordinate in which it is outside.
        coordinate: &'static str,
    },
}

impl Display for GridError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TooSmall { coordinate, .. }
            | Self::TooFine { coordinate, .. }
            | Self::PointOutside { coordinate }
            | Self::EmptyDomain { coordinate } => self.write(coordinate, f),
            Self::TooLarge { .. } => self.write("", f),
        }
    }
}

impl GridError {
    fn write(&self, coordinate: &str, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TooSmall { least, .. } => write!(
                f,
                "the grid is too small for the stencil: `{coordinate}` needs at least {least} nodes"
            ),
            Self::TooFine { most, .. } => write!(
                f,
                "the grid is too fine: past the limit of {most} nodes in `{coordinate}`, the \
                 differences of this model are lost in rounding"
            ),
            Self::TooLarge { most } => {
                write!(f, "the grid is too large: the limit for this model is {most} nodes")
            }
            Self::PointOutside { .. } => {
                write!(f, "the model takes a value at a point outside the domain of `{coordinate}`")
            }
            Self::EmptyDomain { .. } => write!(
                f,
                "the domain of `{coordinate}` must run from a lower to a higher finite value"
            ),
        }
    }
}

impl core::error::Error for GridError {}

/// A [`GridError`] with the index of its coordinate, whose name only generated code has for good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeshError {
    /// The error, for a model in generated code.
    pub error: GridError,
    axis: usize,
}

impl MeshError {
    /// The message, for any model.
    pub fn describe(self, info: &ModelInfo) -> impl Display {
        fmt::from_fn(move |f| self.error.write(&info.grid().coordinates[self.axis], f))
    }
}

/// Uniform nodes that include both ends. One coordinate counts as two, the second with one node.
///
/// Values are stored field by field within a node, and the first coordinate changes fastest. The
/// last node of a periodic coordinate is its first, and is not stored again. The border follows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mesh {
    /// The number of nodes in each coordinate.
    pub nodes: [usize; 2],
    /// The number of them that are stored.
    pub stored: [usize; 2],
    /// The ends of each coordinate.
    pub ranges: [(f64, f64); 2],
    /// The number of values at a node: the fields, and the staggered values of a flow.
    pub fields: usize,
    /// The fields that those staggered values are of.
    pub staggered: Option<[usize; 3]>,
    /// The number of lumped states.
    pub lumped: usize,
    /// The number of unknowns after those of the nodes: the lumped states, then the couplings.
    pub border: usize,
}

impl Mesh {
    /// The mesh of a model, with one count of nodes for each of its coordinates.
    pub fn new<K: Kernel>(instance: &Instance<K, f64>, nodes: &[usize]) -> Result<Self, MeshError> {
        let grid @ &GridInfo { fields, staggered, lumped, .. } = instance.kernel.info().grid();
        let is_linear = grid.axes.len() == 1 || grid.explicit && !grid.observes_rates;
        let most = if is_linear { MAX_SIZE } else { MAX_FACTORED_SIZE } / (fields * fields);
        if nodes.iter().fold(1, |all, &count| count.saturating_mul(all)) > most {
            return Err(MeshError { error: GridError::TooLarge { most }, axis: 0 });
        }
        let mut ends = [0.0; 6];
        instance.clone().evaluate(Routine::Domain, Input::at(0.0, &[]), &mut ends);
        let ranges = [(ends[0], ends[1]), (ends[2], ends[3])];
        let (fields, border) = (grid.per_node(), grid.border());
        let mut mesh =
            Self { nodes: [1; 2], stored: [1; 2], ranges, fields, staggered, lumped, border };
        for (k, (axis, &count)) in grid.axes.iter().zip(nodes).enumerate() {
            let coordinate = grid.coordinates.constants().get(k).copied().unwrap_or_default();
            let (length, refuse) =
                (ranges[k].1 - ranges[k].0, |error| Err(MeshError { error, axis: k }));
            let most = MAX_CONDITION.powf(1.0 / axis.order.max(1) as f64) as usize;
            if count < axis.least {
                return refuse(GridError::TooSmall { coordinate, least: axis.least });
            } else if count > most {
                return refuse(GridError::TooFine { coordinate, most });
            } else if !(length > 0.0 && length.is_finite()) {
                return refuse(GridError::EmptyDomain { coordinate });
            } else if !(ends[4 + k] >= -0.5 * ON_NODE * length / count as f64) {
                return refuse(GridError::PointOutside { coordinate });
            }
            (mesh.nodes[k], mesh.stored[k]) = (count, count - usize::from(axis.periodic));
        }
        Ok(mesh)
    }

    /// Whether the factors of its matrices are within the limit.
    pub fn can_be_factored(&self) -> bool {
        let size = self.nodes[0] * self.nodes[1] * self.named_fields().pow(2);
        self.nodes[1] == 1 || size <= MAX_FACTORED_SIZE
    }

    /// The number of values in a state.
    pub fn unknowns(&self) -> usize {
        self.nodal() + self.border
    }

    /// The number of them that belong to the nodes.
    #[inline(always)]
    pub fn nodal(&self) -> usize {
        self.stored[0] * self.stored[1] * self.fields
    }

    /// The number of fields that the model names.
    pub fn named_fields(&self) -> usize {
        self.fields - self.staggered.map_or(0, |fields| fields.len())
    }

    /// Where a state of the model is stored: a field at this node, or a lumped state.
    pub fn unknown(&self, state: usize, node: [usize; 2]) -> usize {
        match state.checked_sub(self.named_fields()) {
            Some(lumped) => self.nodal() + lumped,
            None => self.index(node) + state,
        }
    }

    /// The index of an unknown among the values of its node, or past those in the border.
    #[inline(always)]
    pub fn component(&self, unknown: usize) -> usize {
        unknown.checked_sub(self.nodal()).map_or_else(|| unknown % self.fields, |k| self.fields + k)
    }

    /// That of each unknown in turn.
    pub fn components(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.fields).cycle().take(self.nodal()).chain(self.fields..self.fields + self.border)
    }

    /// The state that a component belongs to. A coupling belongs to none.
    pub fn state_of(&self, component: usize) -> Option<usize> {
        let named = self.named_fields();
        match (component.checked_sub(self.fields), self.staggered) {
            (Some(k), _) => (k < self.lumped).then_some(named + k),
            (None, Some(fields)) if component >= named => Some(fields[component - named]),
            _ => Some(component),
        }
    }

    /// The distance between nodes.
    pub fn spacing(&self, axis: usize) -> f64 {
        (self.ranges[axis].1 - self.ranges[axis].0) / (self.nodes[axis] - 1) as f64
    }

    /// The coordinate of a node.
    #[inline(always)]
    pub fn coordinate(&self, axis: usize, node: usize) -> f64 {
        let ((from, to), cells) = (self.ranges[axis], self.nodes[axis] - 1);
        if node == cells { to } else { from + (to - from) * node as f64 / cells as f64 }
    }

    /// Both coordinates of a node.
    pub fn position(&self, node: [usize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.coordinate(axis, node[axis]))
    }

    /// Where the values of a node start in a state.
    #[inline(always)]
    pub fn index(&self, [i, j]: [usize; 2]) -> usize {
        (j % self.stored[1] * self.stored[0] + i % self.stored[0]) * self.fields
    }

    /// The share of a whole cell that a stored node has along an axis: half, on a side.
    pub fn share(&self, axis: usize, node: usize) -> f64 {
        let count = self.nodes[axis];
        let has_sides = count > 1 && self.stored[axis] == count;
        if has_sides && (node == 0 || node + 1 == count) { 0.5 } else { 1.0 }
    }

    /// The weight of an unknown in the trapezoid rule, in whole cells. A staggered velocity has a
    /// whole cell along a side, and a lumped state counts as a field over a volume of 1.
    pub fn weight(&self, unknown: usize) -> f64 {
        let (node, axes) = (unknown / self.fields, (0..2).filter(|&axis| self.nodes[axis] > 1));
        if unknown >= self.nodal() {
            return axes.map(|axis| self.spacing(axis).recip()).product();
        }
        let role = (unknown % self.fields).checked_sub(self.named_fields());
        let node = [node % self.stored[0], node / self.stored[0]];
        axes.filter(|&axis| role.is_none_or(|own| own == axis))
            .map(|axis| self.share(axis, node[axis]))
            .product()
    }

    /// Every node.
    pub fn all_nodes(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        lexicographic(self.nodes)
    }

    /// The nodes that are stored, in their order.
    pub fn stored_nodes(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        lexicographic(self.stored)
    }

    /// The largest magnitude of each component, given a value for each unknown.
    pub fn sizes(&self, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut sizes = vec![0.0; self.fields + self.border];
        for (field, value) in self.components().zip(values) {
            sizes[field] = value.abs().max(sizes[field]);
        }
        sizes
    }

    /// The rules of a probe at these places, in cells from the lower sides.
    pub(super) fn rules(&self, probe: &ProbeInfo, places: &[f64]) -> [Rule; 2] {
        [0, 1].map(|axis| match probe.integrates[axis] {
            true => (0..self.stored[axis]).map(|node| (node, self.share(axis, node))).collect(),
            false => self.interpolation(axis, places[axis]),
        })
    }

    /// The change of a probe when its places move, given the `value` at each node.
    pub(super) fn drift(
        &self,
        (probe, places): (&ProbeInfo, &[f64]),
        moves: &[f64],
        value: impl Fn([usize; 2]) -> f64,
    ) -> f64 {
        let along = |axis: usize| {
            // A difference over one cell around the point, or as near it as the sides allow.
            let (cells, mut ends) = ((self.nodes[axis] - 1) as f64, [[places[0], places[1]]; 2]);
            let has_sides = self.stored[axis] == self.nodes[axis];
            let middle =
                if has_sides { places[axis].clamp(0.5, cells - 0.5) } else { places[axis] };
            (ends[0][axis], ends[1][axis]) = (middle - 0.5, middle + 0.5);
            let [lower, upper] = ends.map(|places| quadrature(&self.rules(probe, &places), &value));
            moves[axis] * (upper - lower)
        };
        (0..2).filter(|&axis| moves[axis].abs() > 0.0).map(along).sum()
    }

    /// The weights in the value at a place: NaN outside the domain. A node without weight is left
    /// out, as it may have no value.
    pub(super) fn interpolation(&self, axis: usize, mut place: f64) -> Rule {
        if self.nodes[axis] == 1 {
            return vec![(0, 1.0)];
        }
        let cells = (self.nodes[axis] - 1) as f64;

        if (place - place.round()).abs() < ON_NODE {
            place = place.round();
        }
        if self.stored[axis] < self.nodes[axis] {
            place = place.rem_euclid(cells);
        }
        if !(0.0..=cells).contains(&place) {
            return vec![(0, f64::NAN)];
        }
        let (node, share) = (place as usize, place.fract());
        [(node, 1.0 - share), (node + 1, share)].into_iter().filter(|rule| rule.1 > 0.0).collect()
    }
}

/// Nodes along an axis, with their weights.
pub(super) type Rule = Vec<(usize, f64)>;

/// The sum of `value` over the product of two rules.
pub(super) fn quadrature([across, along]: &[Rule; 2], value: impl Fn([usize; 2]) -> f64) -> f64 {
    let row = |j| across.iter().map(|&(i, weight)| weight * value([i, j])).sum::<f64>();
    along.iter().map(|&(j, weight)| weight * row(j)).sum()
}

fn lexicographic([columns, rows]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    (0..rows).flat_map(move |j| (0..columns).map(move |i| [i, j]))
}
