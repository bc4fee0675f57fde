//! Figures as plain data, written as SVG or PNG with no system font or C library.
//!
//! A [`Figure`] is a grid of [`Panel`]s. A panel shows [`Series`] of points, alone or over a
//! [`Field`] drawn as a colour map or as a shaded region. A [`Chart`] makes a figure of a table.
//!
//! ```
//! use dsi_plot::{Axis, Figure, Panel, Series};
//!
//! let decay = (0..=100).map(|i| f64::from(i) / 10.0).map(|t| (t, (-2.0 * t).exp()));
//! let panel = Panel::lines([Series::line("γ = 2", decay)])
//!     .title("Decay")
//!     .x(Axis::linear("t"))
//!     .y(Axis::log("v"));
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("decay.svg");
//! Figure::new(panel).save(path)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! PNG text is set in the embedded DejaVu Sans, which is under the Bitstream Vera and Arev
//! licences: see `LICENSE-DEJAVU`. SVG text stays text and names that font.

mod chart;
mod contour;
mod error;
mod field;
mod figure;
mod file;
mod layout;
mod legend;
mod orbit;
mod panel;
mod pen;
mod polyline;
mod render;
mod scale;
mod scene;
mod style;
mod text;
mod thin;

pub use chart::{Chart, LogAxes};
pub use error::Error;
pub use field::Field;
pub use figure::{Axis, Figure, Panel, Series};
pub use file::{Draft, Format, resolve, write_atomically};
pub use thin::Recorder;

/// An (x, y) pair, in data or on the page.
type Point = (f64, f64);
