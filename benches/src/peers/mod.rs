//! The solvers that dsi is measured against.

#[cfg(sundials)]
mod cvode;
mod diffsol;

#[cfg(sundials)]
pub use self::cvode::Cvode;
pub use self::diffsol::Diffsol;
use crate::solver::Solver;

/// Far more steps than any run needs, in place of the peers' low default limits.
const MOST_STEPS: usize = 1_000_000;

/// Which CVODE takes part, if any.
pub const CVODE_STATUS: &str = match (cfg!(sundials), option_env!("SUNDIALS_DIR")) {
    (true, Some(_)) => "CVODE is the one in SUNDIALS_DIR.",
    (true, None) => "CVODE is the system's, which may be unoptimised: see benches/README.md.",
    (false, _) => "CVODE is left out: install libsundials-dev or set SUNDIALS_DIR.",
};

/// Every implicit method of diffsol, and CVODE's BDF.
pub fn stiff() -> Vec<Box<dyn Solver>> {
    vec![
        Box::new(Diffsol::Bdf),
        Box::new(Diffsol::Esdirk34),
        Box::new(Diffsol::TrBdf2),
        #[cfg(sundials)]
        Box::new(Cvode::Bdf),
    ]
}

/// The peers' methods for problems that are not stiff.
pub fn nonstiff() -> Vec<Box<dyn Solver>> {
    vec![
        Box::new(Diffsol::Tsit45),
        #[cfg(sundials)]
        Box::new(Cvode::Adams),
    ]
}

/// The peers that have a band solver.
pub fn banded() -> Vec<Box<dyn Solver>> {
    vec![
        #[cfg(sundials)]
        Box::new(Cvode::Bdf),
    ]
}
