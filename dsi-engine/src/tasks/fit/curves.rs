//! The fitted model beside the data.

use dsi_runtime::Warning;

use super::descent::Point;
use super::estimates::Curve;
use super::objective::Objective;
use crate::drivers::{Case, Moment, Output, Sample, Solver};
use crate::error::{Error, ErrorKind};

/// A curve has about this many points besides those of the steps, each of which has some.
const CURVE_POINTS: f64 = 400.0;
const POINTS_PER_STEP: f64 = 4.0;

impl Objective<'_> {
    /// The data beside the model at a point. The lines go on to `end`, where the model does.
    pub fn curves(
        &self,
        point: &Point,
        end: Option<f64>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Curve>, Error> {
        let (mut curves, mut residuals) = (Vec::new(), point.residuals.iter());
        for (experiment, &(solver, ref start), map, cells) in self.experiments(&point.values) {
            let mut own = std::collections::BTreeMap::<usize, Curve>::new();
            for (measurement, residual) in experiment.measurements.iter().zip(&mut residuals) {
                let curve = own.entry(measurement.output).or_insert_with(|| Curve {
                    experiment: experiment.label.clone(),
                    name: self.name(measurement.output).to_owned(),
                    ..Curve::default()
                });
                curve.times.push(measurement.t);
                curve.measured.push(measurement.value);
                curve.fitted.push(measurement.value + residual / measurement.weight);
                curve.residuals.push(-residual);
                curve.weighted |= measurement.weight != 1.0;
            }
            let (case, times) = (
                start.apply(map.on_grid(solver, &cells, map.case(&cells))?)?,
                experiment.measurements.iter().map(|m| m.t),
            );
            for pick in [f64::min, f64::max] {
                let span = (case.span.0, times.clone().chain(end).fold(case.span.0, pick));
                own.values_mut().for_each(|curve| curve.line.reverse());
                let outcome =
                    self.trace(solver, &Case { span, ..case.clone() }, warnings, |t, sample| {
                        own.iter_mut().for_each(|(&k, curve)| {
                            curve.line.push((t, sample.output(k, None, [0, 0])))
                        });
                    });
                if let Some(error) = outcome.err().filter(|error| error.kind() != ErrorKind::Solver)
                {
                    return Err(error);
                }
            }
            curves.extend(own.into_values());
        }
        Ok(curves)
    }

    /// Shows `visit` enough points of a run to draw it, and adds its new warnings.
    fn trace(
        &self,
        solver: Solver,
        case: &Case,
        warnings: &mut Vec<Warning>,
        mut visit: impl FnMut(f64, &Sample),
    ) -> Result<(), Error> {
        let (mut last, length) = (case.span.0, case.span.1 - case.span.0);
        if length == 0.0 {
            return Ok(());
        }
        let mut run = solver.start(case, &self.options, Output { dense: true, warnings: true })?;
        let mut sample = run.blank();
        loop {
            let (now, step) = (run.time(), run.time() - last);
            let parts = (CURVE_POINTS * step / length).max(POINTS_PER_STEP).ceil();
            let within = (1..parts as u32).map(|k| last + step * f64::from(k) / parts);
            let within = within.filter(|&t| t != last && t != now).map(|t| (t, Moment::At(t)));
            let before = run.jumped().then_some((now, Moment::Before));
            for (t, moment) in within.chain(before).chain([(now, Moment::After)]) {
                run.sample(moment, &mut sample)?;
                visit(t, &sample);
            }
            last = now;
            if !run.advance()? {
                let new =
                    Vec::from_iter(run.warnings().into_iter().filter(|w| !warnings.contains(w)));
                warnings.extend(new);
                return Ok(());
            }
        }
    }
}
