//! Write an ODE or a DAE as an equation, and get a time integrator specialised to it.
//!
//! ```
//! use dsi::{Options, dissipative_integrator};
//!
//! #[dissipative_integrator(residual = "vdot + v*v")]
//! struct Drag;
//!
//! #[dissipative_integrator(residual = ["xdot = v", "vdot + c*v + k*x"])]
//! struct Spring { c: f64, k: f64 }
//!
//! // Fixed steps.
//! let v = Drag.step(0.0, 1.0, 0.1)?;
//! assert!((v - 1.0 / 1.1).abs() < 1e-3);
//! for point in Drag.steps(0.0, 1.0, 0.1).take(100) {
//!     let (t, v) = point?;
//!     assert!((v - 1.0 / (1.0 + t)).abs() < 1e-3);
//! }
//!
//! // Error control.
//! let spring = Spring { c: 0.0, k: 1.0 };
//! let options = Options::new().rtol(1e-8).atol(1e-12);
//! let (t, [x, _]) = spring.advance((0.0, 10.0), [1.0, 0.0], &options)?;
//! assert!((x - t.cos()).abs() < 1e-8);
//! let path = spring.solve((0.0, 10.0), [1.0, 0.0], &options)?;
//! assert!((path.at(2.5).unwrap()[0] - 2.5f64.cos()).abs() < 1e-8);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`dissipative_integrator`] lists the keys of a model, and [`Integrator`] the methods it gets. With
//! the feature `engine`, `Model` takes a model at run time instead.
#![no_std]

/// Derives an integrator from residuals, and gives the struct the methods of [`Integrator`].
///
/// Every name that is not a state, `t` or `pi` is a parameter, and must be a field of the struct.
/// A key that may repeat takes a string or a list of strings.
///
/// | key | example | meaning |
/// |---|---|---|
/// | `residual` | `"vdot + v*v"`, `"m*x'' = -k*x"` | an expression that is zero, or an equation |
/// | `states` | `["x", "v", "z"]` | their order, and states without a derivative |
/// | `define` | `"r = k*a*b"`, `"sat(x) = x/(K + x)"` | a named subexpression |
/// | `observe` | `"C = A/V"` | a further output, which the method `observe` computes |
/// | `sensitivities` | `"k, v"` | adds a method of that name: derivatives by these parameters and start values; needs `std` |
/// | `method` | `"II"`, `"radau5"` | see below |
/// | `constraint` | `"p_n + 3*p_next"` | a method of your own |
/// | `event` | `"x < 0 => stop"`, `"every 12 => A = A + 1"` | acts when a condition turns true, or on a schedule |
/// | `domain` | `"y = -1..1"` | a space coordinate |
/// | `ansatz` | `"u = v*(1 - y^2)"` | the shape of a field |
/// | `boundary` | `"u(-1) = 0"`, `"periodic"` | makes it a grid model |
/// | `lumped` | `"V, I"` | on a grid, states with one value that have no prime |
/// | `advection` | `"upwind"` | the differences of what a flow carries on a grid |
/// | `file` | `"models/hires.toml"` | the same keys in a file, relative to `Cargo.toml` |
/// | `float` | `"f32"` | the type of numbers |
///
/// A model with a `domain` and no `ansatz` is solved on a grid, and needs the feature `grid`. In the
/// place of [`Integrator`], it gets methods of the same names on `Fields`, and `start` to make those.
///
#[doc = include_str!("../docs/choosing.md")]
pub use dsi_macros::dissipative_integrator;
#[cfg(feature = "ensemble")]
pub use dsi_runtime::ensemble::advance_ensemble;
#[cfg(feature = "grid")]
pub use dsi_runtime::grid::{Fields, GridError, GridSteps};
#[cfg(feature = "std")]
pub use dsi_runtime::sensitivity::Sensitivities;
pub use dsi_runtime::{Cause, Integrator, Options, Simulation, State, Stats, StepError, Steps};
#[cfg(feature = "std")]
pub use dsi_runtime::{Event, Solution, SolveError, Warning};
pub use dsi_runtime::{Table, TableError};

#[cfg(feature = "engine")]
pub use dsi_engine::Model;

/// What goes with a [`Model`] that is given at run time. Needs the feature `engine`.
#[cfg(feature = "engine")]
pub mod engine {
    pub use dsi_engine::{
        Curve, End, Error, ErrorKind, Estimates, Fit, Linear, Run, Steady, Trajectory, Value,
    };
}

/// What generated code needs. It may change in any release.
#[doc(hidden)]
pub use dsi_runtime as __private;

/// The code in the manual, as doctests.
#[cfg(all(doctest, feature = "engine", feature = "ensemble", feature = "grid"))]
mod manual {
    macro_rules! pages {
        ($($name:ident $path:literal)*) => { $(#[doc = include_str!($path)] mod $name {})* };
    }
    pages! {
        readme "../README.md"
        guide "../docs/guide.md"
        models "../docs/models.md"
        engine "../docs/engine.md"
        recipes "../docs/recipes.md"
        fitting "../docs/fitting.md"
        ensembles "../docs/ensembles.md"
        embedding "../docs/embedding.md"
        grids "../docs/grids.md"
        method "../docs/method.md"
        paper "../docs/paper.md"
    }
}
