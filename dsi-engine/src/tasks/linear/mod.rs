//! The linear model at a point: the matrices A, B, C and D, and the eigenvalues of A.
//!
//! `tangents` evaluates the exact derivatives, `reduction` eliminates the algebraic states by
//! `echelon`, and `spectrum` finds the eigenvalues. Steady states use them too.

pub(super) mod echelon;
pub(super) mod reduction;
pub(super) mod spectrum;
pub(super) mod tangents;

use dsi_codegen::model::{Diagnostic, Place};
use dsi_runtime::Warning;
use dsi_runtime::model::Varied;

use super::steady::{MAX_DENSE, Point};
use crate::drivers::{Case, Context};
use crate::error::Error;
use crate::model::Model;
use crate::output::layout::Column;
use crate::request::resolved::Job;
use crate::request::run::{Run, source};
use crate::request::sensitivity::variables;
use crate::request::values::Values;
use reduction::{Reduced, Reduction};

/// A matrix, row by row.
type Matrix = Vec<Vec<f64>>;

/// A model near one point: x′ = A x + B u and y = C x + D u, in the distances from that point.
///
/// Each matrix is a list of its rows.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Linear {
    /// The names of x: the states that are left when the constraints have eliminated the others.
    pub states: Vec<String>,
    /// The names of u.
    pub inputs: Vec<String>,
    /// The names of y: the run's columns, or else the observed quantities, or else all states.
    pub outputs: Vec<String>,
    /// The value of each of the model's states at the point.
    pub point: Vec<f64>,
    /// A.
    pub a: Matrix,
    /// B.
    pub b: Matrix,
    /// C.
    pub c: Matrix,
    /// D.
    pub d: Matrix,
    /// With a fixed step, the derivative of its end by its start.
    pub ad: Option<Matrix>,
    /// With a fixed step, the derivative of its end by the inputs, which are held over the step.
    pub bd: Option<Matrix>,
    /// The real and the imaginary part of each eigenvalue of A, the greatest real part first.
    pub eigenvalues: Vec<(f64, f64)>,
    /// What the numbers cannot show.
    pub warnings: Vec<Warning>,
}

impl Model {
    /// The linear model at the start values of `run`, or with [`Run::steady`] at its steady state.
    /// The `inputs` are parameters. With [`Run::step`], it has the derivatives of that step too.
    ///
    /// ```
    /// let tank = dsi::Model::parse("h' = q - sqrt(h)")?;
    /// let run = dsi::engine::Run::new().param("q", 2).init("h", 1).steady(true);
    /// let linear = tank.linearize(&run, &["q"])?;
    /// assert_eq!((linear.point[0], linear.a[0][0], linear.b[0][0]), (4.0, -0.25, 1.0));
    /// # Ok::<(), dsi::engine::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `run` has a mistake, the steady state is not found, or the model has no derivative there.
    pub fn linearize(&self, run: &Run, inputs: &[&str]) -> Result<Linear, Error> {
        let mut plain = Run { step: None, ..run.clone().steady(true) };
        let names = Vec::from_iter(inputs.iter().map(|&name| name.to_owned()));
        let inputs = variables(&mut Values::new(&self.0, &plain)?, &names)?;
        let inputs = Vec::from_iter(inputs.into_iter().map(|(name, _)| name));
        self.check_linearizable(&inputs)?;
        plain.sensitivities.clone_from(&inputs);
        let job = Job::new(self, &plain)?;
        let case = Case { directions: Vec::new(), ..job.case.clone() };
        let mut point = Point::new(job.context.solver(), &case);
        if !point.has_tangents() {
            self.varied_program()?;
        }
        let mut warnings = job.context.warnings.clone();
        let mut rates = vec![0.0; point.y.len()];
        if run.is_steady() {
            let steady = job.search().settle(job.context.solver(), &case)?;
            warnings.extend(steady.warnings.into_iter().filter(|w| *w != Warning::OnSwitch));
            point.place(steady.t, &steady.sample.state);
        } else {
            rates = point.make_consistent()?;
            warnings.extend(job.corrections(&point.y));
        }
        warnings.extend(point.is_on_switch().then_some(Warning::OnSwitch));

        let directions = job.case.directions.iter().take(inputs.len());
        let changes = Vec::from_iter(directions.map(|direction| &*direction.parameters));
        let mut tangents = point.tangents(rates);
        let refuse =
            |reason| Error::solver(format_args!("there is no linear model here: {reason}"), None);
        if point.is_on_cusp() {
            return Err(refuse("a slope is infinite, as that of a root is at zero"));
        }
        let reduction =
            Reduction::new(&mut tangents, &self.0.algebraic, &changes).map_err(refuse)?;
        let observed =
            reduction.forms(&mut tangents, Varied::Observed, &changes).map_err(refuse)?;
        let (columns, count) = (job.layout().columns.iter().copied(), observed.len());
        let columns = Vec::from_iter(columns.filter(|&column| match column {
            Column::State(_) => count == 0 || !run.columns.is_empty(),
            Column::Observed(index) | Column::ObservedField(index) => index < count,
        }));
        let outputs = Vec::from_iter(columns.iter().map(|&column| {
            reduction.reduce(match column {
                Column::State(index) => reduction.value(index),
                Column::Observed(index) | Column::ObservedField(index) => observed[index].clone(),
            })
        }));
        if outputs.iter().flat_map(|form| &form.input_rates).any(|&entry| entry != 0.0) {
            return Err(refuse("an output follows the derivative of an input"));
        }
        let rates = reduction.rates();
        let ((a, b), (c, d)) = (matrices(&rates, &rates), matrices(&outputs, &rates));
        let eigenvalues = spectrum::eigenvalues(&a);
        let mut linear = Linear {
            states: reduction.states.iter().map(|&i| self.0.states[i].name.clone()).collect(),
            outputs: columns.iter().map(|&column| job.layout().name(column).to_owned()).collect(),
            point: point.y[..case.start.len()].to_vec(),
            eigenvalues: eigenvalues.ok_or_else(|| refuse("the eigenvalues were not found"))?,
            inputs,
            a,
            b,
            c,
            d,
            warnings,
            ..Linear::default()
        };
        if let Some(step) = &run.step {
            let mut values = Values::new(&self.0, &plain)?;
            let h = values.resolver.positive("step", step)?;
            let context = Context::new(self.step_program()?, &values.tables()?, &run.interrupt)?;
            let by = context.solver().step_derivatives(&case, (point.t, &linear.point), h)?;
            (linear.ad, linear.bd) = Some(discrete(&reduction, &rates, by, &changes)).unzip();
        }
        Ok(linear)
    }

    fn check_linearizable(&self, inputs: &[String]) -> Result<(), Diagnostic> {
        let states = self.states();
        if let Some(coordinate) = self.0.coordinates.first() {
            let error = Diagnostic::at(&coordinate.place, "`linearize` takes no grid model");
            return Err(error.help("give an `ansatz`, or write the nodes as an array of states"));
        } else if states.len() > MAX_DENSE {
            let message =
                format!("`linearize` takes up to {MAX_DENSE} states, as its matrices are dense");
            return Err(Diagnostic::new(message));
        }
        inputs.iter().find(|name| states.contains(&name.as_str())).map_or(Ok(()), |name| {
            let message = format!("`{name}` is a state, but an input must be a parameter");
            Err(Diagnostic::at(&Place::whole(&source(name)), message))
        })
    }
}

/// The factors of the states and of the inputs in some forms.
///
/// A state z may jump with an input, as the voltage at one end of a capacitor does: z′ = … + E u′.
/// The state of the linear model is then z − E u.
fn matrices(forms: &[Reduced], rates: &[Reduced]) -> (Matrix, Matrix) {
    let by_input = |form: &Reduced| {
        let jumps =
            |k: usize| form.states.iter().zip(rates).map(move |(a, z)| a * z.input_rates[k]);
        form.inputs.iter().enumerate().map(|(k, own)| own + jumps(k).sum::<f64>() + 0.0).collect()
    };
    forms.iter().map(|form| (form.states.clone(), by_input(form))).unzip()
}

/// Ad and Bd, from the derivatives of a step by all states and all parameters.
fn discrete(
    reduction: &Reduction,
    rates: &[Reduced],
    [by_state, by_parameter]: [Matrix; 2],
    changes: &[&[f64]],
) -> (Matrix, Matrix) {
    let end = |(&i, rate): (&usize, &Reduced)| {
        let mut form = reduction.value(i);
        form[..by_state.len()].copy_from_slice(&by_state[i]);
        let mut end = reduction.reduce(form);
        for ((entry, change), jump) in end.inputs.iter_mut().zip(changes).zip(&rate.input_rates) {
            *entry += by_parameter[i].iter().zip(*change).map(|(a, b)| a * b).sum::<f64>() - jump;
        }
        end
    };
    matrices(&Vec::from_iter(reduction.states.iter().zip(rates).map(end)), rates)
}
