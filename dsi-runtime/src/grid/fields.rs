//! The state of a grid model.

use core::array::from_fn;
use core::fmt::{self, Debug, Formatter};
use std::boxed::Box;
use std::vec::Vec;

use super::mesh::{Mesh, quadrature};
use crate::state::{State, sealed};

/// The values of `N` fields at the nodes of a grid in `D` coordinates, and those of the lumped states.
///
/// The method `start` of a grid model makes one. Coordinates are in the order of the model's
/// domains, and fields in that of its states. Nodes include both ends of each coordinate; where it
/// is periodic, the last repeats the first.
///
/// ```
/// #[dsi::dissipative_integrator(
///     residual = "u_t = u_xx",
///     domain = "x = 0..2",
///     boundary = ["u(0) = 0", "u(2) = 4"]
/// )]
/// struct Rod;
///
/// let fields = Rod.start([3], |[x]| [x * x])?;
/// assert_eq!(fields.nodes(), [3]);
/// assert_eq!(fields.coordinates(), [vec![0.0, 1.0, 2.0]]);
/// assert_eq!(fields.field("u"), Some(vec![0.0, 1.0, 4.0]));
/// assert_eq!(fields.node([2]), Some([4.0]));
/// assert_eq!(fields.at([1.5]), Some([2.5]));
/// assert!(fields.iter().all(|([x], [u])| u == x * x));
/// # Ok::<(), dsi::GridError>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Fields<const D: usize, const N: usize> {
    /// Boxed, so that an error which holds the fields stays small.
    pub(super) mesh: Box<Mesh>,
    names: &'static [&'static str],
    values: Vec<f64>,
}

impl<const D: usize, const N: usize> Fields<D, N> {
    pub(super) fn new(
        mesh: Mesh,
        names: &'static [&'static str],
        mut at: impl FnMut([f64; D]) -> [f64; N],
        lumped: &[f64],
    ) -> Self {
        let mut values = std::vec![0.0; mesh.unknowns()];
        for (node, out) in mesh.stored_nodes().zip(values.chunks_exact_mut(mesh.fields)) {
            out[..N].copy_from_slice(&at(leading(mesh.position(node))));
        }
        values[mesh.nodal()..][..lumped.len()].copy_from_slice(lumped);
        Self { values, mesh: Box::new(mesh), names }
    }

    fn stored(&self, node: [usize; 2]) -> [f64; N] {
        from_fn(|field| self.values[self.mesh.index(node) + field])
    }

    /// The number of nodes in each coordinate.
    pub fn nodes(&self) -> [usize; D] {
        leading(self.mesh.nodes)
    }

    /// The values of each coordinate at its nodes.
    pub fn coordinates(&self) -> [Vec<f64>; D] {
        from_fn(|axis| (0..self.mesh.nodes[axis]).map(|i| self.mesh.coordinate(axis, i)).collect())
    }

    /// The position and the fields of each node. The first coordinate changes fastest.
    pub fn iter(&self) -> impl Iterator<Item = ([f64; D], [f64; N])> {
        self.mesh.all_nodes().map(|node| (leading(self.mesh.position(node)), self.stored(node)))
    }

    /// One field at each node, in the order of [`Self::iter`]. None if there is none of that name.
    pub fn field(&self, name: &str) -> Option<Vec<f64>> {
        let field = self.names[..N].iter().position(|known| *known == name)?;
        Some(self.mesh.all_nodes().map(|node| self.stored(node)[field]).collect())
    }

    /// The value of a lumped state. None if there is none of that name.
    pub fn lumped(&self, name: &str) -> Option<f64> {
        let index = self.names[N..].iter().position(|known| *known == name)?;
        Some(self.values[self.mesh.nodal() + index])
    }

    /// The fields at the node with these indices. None outside the grid.
    pub fn node(&self, indices: [usize; D]) -> Option<[f64; N]> {
        let node = from_fn(|axis| indices.get(axis).copied().unwrap_or(0));
        (0..D).all(|axis| node[axis] < self.mesh.nodes[axis]).then(|| self.stored(node))
    }

    /// The fields at a position, interpolated linearly. None outside the domain.
    pub fn at(&self, position: [f64; D]) -> Option<[f64; N]> {
        let (mesh, at) = (&*self.mesh, |axis| position.get(axis).copied().unwrap_or_default());
        let rules = [0, 1].map(|axis| {
            mesh.interpolation(axis, (at(axis) - mesh.ranges[axis].0) / mesh.spacing(axis))
        });
        let is_inside =
            |axis: usize| (mesh.ranges[axis].0..=mesh.ranges[axis].1).contains(&at(axis));
        (0..D).all(is_inside).then(|| from_fn(|k| quadrature(&rules, |node| self.stored(node)[k])))
    }
}

fn leading<T: Copy, const D: usize>(both: [T; 2]) -> [T; D] {
    from_fn(|axis| both[axis])
}

impl<const D: usize, const N: usize> sealed::Sealed for Fields<D, N> {}

/// The values are stored node by node, without the nodes that repeat on a periodic side. A model with
/// lumped states, events or an incompressible flow keeps further values, in an order of its own.
impl<const D: usize, const N: usize> State for Fields<D, N> {
    type Real = f64;

    fn values(&self) -> &[f64] {
        &self.values
    }

    fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl<const D: usize, const N: usize> Debug for Fields<D, N> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (names, nodes) = (&self.names, &self.nodes());
        f.debug_struct("Fields").field("names", names).field("nodes", nodes).finish_non_exhaustive()
    }
}
