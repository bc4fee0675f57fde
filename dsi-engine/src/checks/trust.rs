//! Warns where fixed steps, or central differences, cannot be trusted.
//!
//! The trapezoid and Lobatto schemes can be stable and still far off on a system. No bound on the
//! step tells when, so a rough error-controlled solution runs alongside, and is compared.

use dsi_runtime::{Options, Warning};

use crate::checks::reference::Reference;
use crate::drivers::{Case, Integration, Moment, Peclet, Sample, Solver};
use crate::error::Error;

/// Far finer than any share below, and cheap beside the fixed steps.
const REFERENCE_RTOL: f64 = 1e-5;
/// A lone state or field is off if its error passes this share of the range that it covers. Below
/// it, the error is what a second-order method has at a coarse step.
const TRUSTED_SHARE: f64 = 0.1;
/// The same for a system, where these schemes also weigh one residual against another: a DC motor
/// at a step of its shorter time constant is off by 4%, and by 0.0002% with radau5.
const TRUSTED_SHARE_OF_SYSTEM: f64 = 0.03;
/// In fewer steps than this, a state that starts at rest has hardly a range to be judged by.
const FEW_STEPS: f64 = 10.0;
/// A state that moves by less than this share of its size, or of the largest range, is judged as
/// if it moved that far.
const LEAST_RANGE: f64 = 1e-3;
/// Above this cell Péclet number, with room for its rounding, central differences oscillate.
const MAX_PECLET: f64 = 2.000001;

/// The least and the greatest true value of a state, and its largest error.
#[derive(Clone, Copy)]
struct Track {
    least: f64,
    most: f64,
    error: f64,
}

/// Follows a run, and collects what speaks against it.
pub struct Trust<'a> {
    solver: Solver<'a>,
    case: &'a Case,
    reference: Option<Reference<'a>>,
    /// One for each state, or on a grid for each field.
    tracks: Vec<Track>,
    blown_up: Option<String>,
    peclet: Option<(Peclet<'a>, f64)>,
}

/// The track of each unknown that has one.
fn track_of(case: &Case, unknown: usize) -> Option<usize> {
    let Some(mesh) = &case.mesh else { return Some(unknown) };
    let own = mesh.component(unknown);
    mesh.state_of(own).filter(|_| !(mesh.named_fields()..mesh.fields).contains(&own))
}

fn widen(tracks: &mut [Track], case: &Case, state: &[f64]) {
    for (i, &value) in state.iter().enumerate() {
        if let Some(track) = track_of(case, i).map(|k| &mut tracks[k]) {
            (track.least, track.most) = (track.least.min(value), track.most.max(value));
        }
    }
}

impl<'a> Trust<'a> {
    /// Starts the reference, if the steps of `case` are in doubt.
    pub fn new(solver: Solver<'a>, case: &'a Case) -> Self {
        let in_doubt = case.step.is_some() && solver.program.in_doubt;
        let options = Options::new().rtol(REFERENCE_RTOL);
        let reference = in_doubt.then(|| solver.start_radau(case, &options).ok()).flatten();
        let mut tracks = Vec::new();
        if let Some(run) = &reference {
            let blank = Track { least: f64::MAX, most: f64::MIN, error: 0.0 };
            tracks.resize(solver.info().states.len(), blank);
            widen(&mut tracks, case, run.state());
        }
        let peclet = solver.peclet(case).map(|measure| (measure, 0.0));
        let reference = reference.map(Reference::new);
        Self { solver, case, reference, tracks, blown_up: None, peclet }
    }

    /// Looks at the end of a step. The comparison ends at the first event with a condition, since
    /// the two runs jump at slightly different times.
    pub fn step(&mut self, run: &mut Integration<'_>) -> Result<(), Error> {
        if let Some((measure, largest)) = &mut self.peclet {
            *largest = largest.max(measure(run.time(), run.state()));
        }
        if self.case.mesh.is_some() || self.reference.is_none() {
            return Ok(());
        }
        if run.fired().is_empty() {
            self.compare(run.time(), run.state());
        } else if run.met_condition() {
            let mut before = run.blank();
            run.sample(Moment::Before, &mut before)?;
            self.compare(run.time(), &before.state);
            self.reference = None;
        }
        Ok(())
    }

    /// Looks at a row. A grid is judged by its rows alone, since its first steps often smooth out
    /// a start that no step resolves.
    pub fn row(&mut self, t: f64, sample: &Sample) {
        if self.case.mesh.is_some() {
            self.compare(t, &sample.state);
        }
    }

    fn compare(&mut self, t: f64, state: &[f64]) {
        let Some(mut reference) = self.reference.take() else { return };
        let (tracks, mut fired) = (&mut self.tracks, false);
        let exact = reference.at(t, |run| {
            fired |= run.met_condition();
            if !fired {
                widen(tracks, self.case, run.state());
            }
        });
        match exact {
            Ok(exact) if !fired => {
                for (i, (value, exact)) in state.iter().zip(&exact.state).enumerate() {
                    let Some(error) = track_of(self.case, i).map(|k| &mut tracks[k].error) else {
                        continue;
                    };
                    *error = error.max((value - exact).abs());
                }
                self.reference = Some(reference);
            }
            Err(_) if !fired => self.blown_up = reference.run.blown_up().map(str::to_owned),
            _ => {}
        }
    }

    fn distrust(&self) -> Option<Warning> {
        let widest = self.tracks.iter().map(|track| track.most - track.least).fold(0.0, f64::max);
        let share = |track: &Track| {
            let floor = LEAST_RANGE * track.most.abs().max(track.least.abs()).max(widest);
            track.error / (track.most - track.least).max(floor).max(f64::MIN_POSITIVE)
        };
        let tracks = self.tracks.iter().zip(self.solver.info().states.iter());
        let (worst, name) = tracks.max_by(|a, b| share(a.0).total_cmp(&share(b.0)))?;
        let steps = (self.case.span.1 - self.case.span.0) / self.case.step?;
        let is_strict = self.tracks.len() > 1 && steps >= FEW_STEPS;
        let trusted = if is_strict { TRUSTED_SHARE_OF_SYSTEM } else { TRUSTED_SHARE };
        (share(worst) > trusted).then(|| Warning::StepsUntrusted {
            state: name.to_owned(),
            error: worst.error,
            range: (worst.least, worst.most),
        })
    }

    /// Two switches in time that lie within one fixed step.
    fn pulse(&self) -> Option<Warning> {
        /// Beyond this many switches, one pulse more or less says little.
        const MAX_SWITCHES: usize = 10_000;
        let (h, from) = (self.case.step?, self.case.span.0);
        let times = self.solver.switch_times(self.case, h, MAX_SWITCHES);
        let step_of = |t: f64| ((t - from) / h + 1e-9).floor();
        let pair = times.windows(2).find(|pair| step_of(pair[0]) == step_of(pair[1]))?;
        Some(Warning::PulseWithinStep { times: (pair[0], pair[1]) })
    }

    fn implicit_flux(&self) -> Option<Warning> {
        let info = self.case.mesh.map(|_| self.solver.info())?;
        Some(Warning::ImplicitFlux { field: info.states[info.grid().implicit_flux?].to_owned() })
    }

    /// What to tell the user.
    pub fn warnings(mut self) -> impl Iterator<Item = Warning> + use<> {
        let peclet = self.peclet.take().filter(|&(_, largest)| largest > MAX_PECLET);
        let blown_up = self.blown_up.take().map(|state| Warning::BlowUpPassed { state });
        let warnings = [
            peclet.map(|(_, largest)| Warning::CellPeclet { largest }),
            self.implicit_flux(),
            self.pulse(),
            blown_up.or_else(|| self.distrust()),
        ];
        warnings.into_iter().flatten()
    }
}
