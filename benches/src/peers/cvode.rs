//! SUNDIALS CVODE, through `cvode.c`.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::slice;

use anyhow::{Result, ensure};

use super::MOST_STEPS;
use crate::problems::{Jacobian, Problem};
use crate::solver::Solver;

/// A method of CVODE, with its default options but for the limit on steps.
#[derive(Clone, Copy, PartialEq)]
pub enum Cvode {
    /// Backward differences with the exact Jacobian, banded if the equation has a band and else dense.
    Bdf,
    /// Adams-Moulton with fixed-point iteration.
    Adams,
}

/// Mirrors `struct request` in `cvode.c`.
#[repr(C)]
struct Request {
    problem: *const c_void,
    rhs: unsafe extern "C" fn(&Problem, f64, *const f64, *mut f64),
    jacobian: unsafe extern "C" fn(&Problem, f64, *const f64, *mut f64, usize, usize),
    states: usize,
    lower: usize,
    upper: usize,
    most_steps: usize,
    from: f64,
    to: f64,
    rtol: f64,
    atol: f64,
    stiff: bool,
    banded: bool,
}

unsafe extern "C" {
    fn dsi_cvode_solve(request: &Request, state: *mut f64) -> c_int;
}

unsafe extern "C" fn rhs(problem: &Problem, t: f64, y: *const f64, f: *mut f64) {
    let n = problem.start.len();
    // SAFETY: CVODE passes two distinct vectors of the problem's length.
    let (y, f) = unsafe { (slice::from_raw_parts(y, n), slice::from_raw_parts_mut(f, n)) };
    problem.ode.rhs(t, y, f);
}

unsafe extern "C" fn jacobian(
    problem: &Problem,
    t: f64,
    y: *const f64,
    entries: *mut f64,
    count: usize,
    stride: usize,
) {
    let n = problem.start.len();
    // SAFETY: `y` has the problem's length, and the matrix has `count` entries from `entries` on.
    let (y, entries) =
        unsafe { (slice::from_raw_parts(y, n), slice::from_raw_parts_mut(entries, count)) };
    problem.ode.jacobian(t, y, &mut Jacobian::new(entries, stride));
}

impl Solver for Cvode {
    fn name(&self) -> &str {
        match self {
            Self::Bdf => "CVODE BDF",
            Self::Adams => "CVODE Adams",
        }
    }

    fn is_peer(&self) -> bool {
        true
    }

    fn solve(&self, problem: &Problem, rtol: f64, atol: f64, end: &mut [f64]) -> Result<()> {
        end.copy_from_slice(&problem.start);
        let band = problem.ode.band();
        let (lower, upper) = band.unwrap_or_default();
        let request = Request {
            problem: std::ptr::from_ref(problem).cast(),
            rhs,
            jacobian,
            states: end.len(),
            lower,
            upper,
            most_steps: MOST_STEPS,
            from: problem.span.0,
            to: problem.span.1,
            rtol,
            atol,
            stiff: *self == Self::Bdf,
            banded: band.is_some(),
        };
        // SAFETY: `end` holds `states` values, and no pointer is kept beyond the call.
        let flag = unsafe { dsi_cvode_solve(&request, end.as_mut_ptr()) };
        ensure!(flag >= 0, "CVODE returned flag {flag}");
        Ok(())
    }
}
