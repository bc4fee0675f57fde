//! Exact algebra for dsi.
//!
//! Expressions live in a [`Graph`], which stores each distinct subexpression once. Its constructors
//! keep a formula as it was factored; the normal forms expand and cancel, within a budget.
//!
//! ```
//! use dsi_symbolic::Graph;
//!
//! let graph = Graph::new();
//! let x = graph.symbol("x");
//! let slope = graph.derivative(graph.powi(x, 3), x);
//! assert_eq!(graph.evaluate(&[slope], &|_| 2.0), [12.0]);
//! ```

mod breaks;
mod budget;
mod build;
mod derivative;
mod evaluate;
mod function;
mod graph;
mod node;
mod normal;
mod number;
mod print;
mod properties;
mod roots;
mod rounding;
mod special;
mod stable;
mod table;
mod traverse;
mod univariate;

pub use breaks::Break;
pub use budget::TooLarge;
pub use function::{Function, Function2};
pub use graph::{Fault, Graph, MAX_NODES, MAX_NUMBER_BITS, MAX_OPERANDS};
pub use node::{Comparison, Expr, Node};
pub use normal::SolveError;
pub use num_bigint::BigInt;
pub use num_traits::{One, Signed, ToPrimitive, Zero};
pub use number::{Rational, to_f64};
pub use print::{MAX_PRINTED_BYTES, MAX_PRINTED_NODES};
pub use properties::{Breaks, Growth, Properties, Singularity, Span};
pub use stable::StableForms;
pub use traverse::Visited;
pub use univariate::Univariate;
