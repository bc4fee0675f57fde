//! What a driver starts from.

use dsi_runtime::grid::Mesh;
use dsi_runtime::sensitivity::Direction;

/// The numbers of one run.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub(crate) parameters: Vec<f64>,
    pub(crate) start: Vec<f64>,
    pub(crate) span: (f64, f64),
    /// The fixed step, signed like the span. None for error control.
    pub(crate) step: Option<f64>,
    pub(crate) mesh: Option<Mesh>,
    /// What its sensitivities are taken by. In a sample they follow the observed quantities.
    pub(crate) directions: Vec<Direction<f64>>,
}
