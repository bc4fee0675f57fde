//! Facts about the stencils of a grid model. None depends on the size of the grid.

use super::info::VariationInfo;
use super::list::{List, Texts};

/// A value that a stencil reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tap {
    /// The index of the field.
    pub field: usize,
    /// How many nodes it lies from the centre, in each coordinate.
    pub offset: [i32; 2],
}

/// What the stencils need of a coordinate.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// Its last node is its first.
    pub periodic: bool,
    /// How many nodes from each side have a stencil of their own.
    pub margin: usize,
    /// The fewest nodes that the stencils fit on.
    pub least: usize,
    /// The highest derivative.
    pub order: usize,
}

/// The stencil of the nodes that lie alike towards the sides.
///
/// Its routines read values, rates and tolerances by tap, and the coordinates of the node. Their knots
/// are the values, rates, tolerances and origins of the border; the observed probes; and the changes
/// of the time, the parameters and those probes along a direction.
#[derive(Clone, Debug)]
pub struct Region {
    /// The taps whose values it reads.
    pub values: List<usize>,
    /// The taps whose rates it reads.
    pub rates: List<usize>,
    /// Row and tap of each entry of its Jacobians. Rows past those of a node are the integrands, and
    /// taps past the last are the border.
    pub entries: List<(usize, usize)>,
    /// On an explicit grid, the fields whose values it gives in place of a rate.
    pub prescribed: List<usize>,
    /// The two taps of each second derivative.
    pub curvatures: List<(usize, usize)>,
}

/// A value at a point, or an integral.
#[derive(Clone, Copy, Debug)]
pub struct ProbeInfo {
    /// For each coordinate, whether it integrates rather than interpolates.
    pub integrates: [bool; 2],
    /// How deep other probes are nested in it.
    pub depth: usize,
}

/// The method of a grid model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GridMethod {
    /// The Radau method with the model's number of stages.
    Radau,
    /// The constraint `p_next`.
    I,
    /// The constraint `p_next - p_n`.
    II,
}

/// The stencils of a grid model. Its last parameters are the spacings of the nodes.
#[derive(Clone, Debug)]
pub struct GridInfo {
    /// The names of the coordinates.
    pub coordinates: Texts,
    /// What the stencils need of each.
    pub axes: List<Axis>,
    /// The values that some stencil reads.
    pub taps: List<Tap>,
    /// The number of fields.
    pub fields: usize,
    /// The velocities and the pressure of a flow. Their staggered values follow the fields of a node.
    pub staggered: Option<[usize; 3]>,
    /// The number of lumped states, with which the border follows the nodes.
    pub lumped: usize,
    /// The probes that equations and events hold, which are the rest of the border.
    pub couplings: List<ProbeInfo>,
    /// An equation without a rate may hold only values that have one, as continuity does.
    pub index_two: bool,
    /// What sensitivities need besides the matrices, if that was compiled.
    pub variation: Option<VariationInfo>,
    /// A stencil for each pair of zones, that of the first coordinate changing fastest, and then
    /// perhaps one for the border.
    pub regions: List<Region>,
    /// The method.
    pub method: GridMethod,
    /// It is a plane with no method named, and each residual gives one rate, or else prescribes one
    /// value, so explicit methods can run.
    pub explicit: bool,
    /// The size of the formulas of those rates in the interior.
    pub operations: usize,
    /// The equations are linear in the fields and their rates.
    pub linear: bool,
    /// The number of cell Péclet numbers at an interior node.
    pub peclets: usize,
    /// Advection is upwinded, which damps forwards in time and would amplify backwards.
    pub upwind: bool,
    /// A field that is a flux without an explicit law, and so can leave a sawtooth.
    pub implicit_flux: Option<usize>,
    /// The observed probes, each after those that it holds.
    pub probes: List<ProbeInfo>,
    /// For each observed quantity, whether it has a value at each node.
    pub observed_fields: List<bool>,
    /// An observed quantity has a derivative in time.
    pub observes_rates: bool,
}

impl GridInfo {
    /// The number of values at each node.
    #[inline(always)]
    pub fn per_node(&self) -> usize {
        self.fields + self.staggered.map_or(0, |fields| fields.len())
    }

    /// The number of unknowns that follow those of the nodes.
    #[inline(always)]
    pub fn border(&self) -> usize {
        self.lumped + self.couplings.len()
    }
}

/// The zone of a node among `count`: 0 in the interior, then the lower margin, then the upper.
pub fn zone(margin: usize, node: usize, count: usize) -> usize {
    match count - 1 - node {
        _ if node < margin => 1 + node,
        to_end if to_end < margin => 1 + margin + to_end,
        _ => 0,
    }
}

/// Whether a zone is near the upper side, and its distance from its side. None for the interior.
pub fn zone_position(margin: usize, zone: usize) -> Option<(bool, usize)> {
    zone.checked_sub(1).map(|index| (index >= margin, index % margin))
}
