//! The measurements of a fit, by experiment.

use std::collections::HashMap;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::request::Fit;
use super::titles::{Role, Vocabulary};
use crate::tables::clock::Stamps;
use crate::tables::{Sheet, Source};

/// One measured number.
#[derive(Clone, Copy)]
pub(super) struct Measurement {
    pub t: f64,
    /// The state or the observed quantity, by its place among both.
    pub output: usize,
    pub value: f64,
    /// The reciprocal of its standard deviation, or 1.
    pub weight: f64,
}

/// The rows that share one run.
#[derive(Default)]
pub(super) struct Experiment {
    /// Empty if there is only one.
    pub label: String,
    /// The parameters and start values that the table gives it.
    pub conditions: Vec<(String, f64)>,
    /// In the order of their times.
    pub measurements: Vec<Measurement>,
}

/// Collects rows.
struct Collector<'a> {
    /// The roles of the columns of numbers.
    roles: Vec<Role>,
    vocabulary: &'a Vocabulary<'a>,
    /// What a row is called in a message.
    kind: &'static str,
    experiments: Vec<Experiment>,
    by_label: HashMap<String, usize>,
}

/// The measurements of a fit.
pub(super) struct Data {
    /// All that have a measurement, in the order of their first rows.
    pub experiments: Vec<Experiment>,
    /// If the table has these, each time is a place among them.
    pub stamps: Option<Stamps>,
    /// Whether a column names the experiments.
    pub is_labelled: bool,
}

impl Data {
    pub fn read(
        fit: &Fit,
        vocabulary: &Vocabulary,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Diagnostic> {
        let file = fit.file.as_deref().map(|path| Source::File(path, fit.dialect));
        let source = file.unwrap_or(Source::Columns(&fit.columns));
        let mut sheet = Sheet::open(source, &vocabulary.names, true)?;
        let roles = vocabulary.roles(&sheet, warnings)?;
        for (column, role) in sheet.columns.iter_mut().zip(&roles) {
            column.name = is_numeric(role).then(|| column.title.clone());
            column.is_measured = matches!(role, Some(Role::Measured(_)));
        }
        let mut texts = roles.iter().filter(|role| !is_numeric(role));
        let label = texts.position(|role| *role == Some(Role::Experiment));
        let time = roles.iter().position(|role| *role == Some(Role::Time)).unwrap_or(0);
        let mut all = Collector::new(&roles, vocabulary, sheet.kind());
        let stamps = sheet.for_each(time, |row| {
            all.push(row.line, label.map(|k| &*row.labels[k]), &row.values)
        })?;
        warnings.extend(sheet.warnings());
        all.experiments.retain(|experiment| !experiment.measurements.is_empty());
        if all.experiments.is_empty() {
            return Err(Diagnostic::new("the data has no measured value"));
        }
        Ok(Self { experiments: all.experiments, stamps, is_labelled: label.is_some() })
    }

    /// The experiments with their measurements in order, given the `times` of the stamps.
    pub fn timed(mut self, times: &[f64]) -> Vec<Experiment> {
        for Experiment { measurements, .. } in &mut self.experiments {
            let stamped = measurements.iter_mut().filter(|_| self.stamps.is_some());
            stamped.for_each(|own| own.t = times[own.t as usize]);
            // The sum is then the same to the last bit, whatever the order of the rows.
            measurements.sort_by(|a, b| {
                a.t.total_cmp(&b.t).then(a.output.cmp(&b.output)).then(a.value.total_cmp(&b.value))
            });
        }
        self.experiments
    }
}

fn is_numeric(role: &Option<Role>) -> bool {
    !matches!(role, None | Some(Role::Experiment))
}

impl<'a> Collector<'a> {
    fn new(roles: &[Option<Role>], vocabulary: &'a Vocabulary, kind: &'static str) -> Self {
        let roles = roles.iter().filter(|role| is_numeric(role)).flatten().cloned().collect();
        Self { roles, vocabulary, kind, experiments: Vec::new(), by_label: HashMap::new() }
    }

    /// Adds the row of this `number`.
    fn push(
        &mut self,
        number: usize,
        label: Option<&str>,
        cells: &[f64],
    ) -> Result<(), Diagnostic> {
        let kind = self.kind;
        let refuse = |fault: &str| Diagnostic::new(format!("{kind} {number} of the data {fault}"));
        let all = || self.roles.iter().zip(cells.iter().copied());
        let cell = |role: Role| all().find(|own| *own.0 == role).map(|own| own.1);
        let (t, mut measurements, mut conditions) =
            (cell(Role::Time).unwrap_or(f64::NAN) + 0.0, Vec::new(), Vec::new());
        for (role, value) in all() {
            match *role {
                Role::Measured(output) if !value.is_nan() => {
                    let weight = 1.0 / cell(Role::Deviation(output)).unwrap_or(1.0);
                    if !(weight > 0.0 && weight.is_finite()) {
                        let name = self.vocabulary.outputs[output];
                        return Err(refuse(&format!("has `{name}`, but no positive `{name}_sd`")));
                    }
                    measurements.push(Measurement { t, output, value, weight });
                }
                Role::Condition(ref name) => conditions.push((name, value)),
                _ => {}
            }
        }
        let gap = conditions.iter().find(|(_, value)| value.is_nan());
        let label = match (label, gap) {
            _ if t.is_nan() && !measurements.is_empty() => {
                return Err(refuse("has a measurement, but no time"));
            }
            (Some(""), _) | (None, Some(_)) if measurements.is_empty() => return Ok(()),
            (Some(""), _) => return Err(refuse("names no experiment").help("fill in every row")),
            (Some(label), _) => label.to_owned(),
            (None, Some((name, _))) => {
                let option = self.vocabulary.wording.option("experiment");
                let help =
                    format!("fill in every row, or tell the experiments apart with {option}");
                return Err(refuse(&format!("has no value for `{name}`")).help(help));
            }
            (None, None) => {
                let texts = conditions.iter().map(|(name, value)| format!("{name} = {value}"));
                Vec::from_iter(texts).join(", ")
            }
        };
        let index = *self.by_label.entry(label).or_insert_with_key(|label| {
            self.experiments.push(Experiment { label: label.clone(), ..Experiment::default() });
            self.experiments.len() - 1
        });
        let experiment = &mut self.experiments[index];
        for (name, value) in conditions.into_iter().filter(|(_, value)| !value.is_nan()) {
            match experiment.conditions.iter().find(|(own, _)| own == name) {
                None => experiment.conditions.push((name.clone(), value)),
                Some(&(_, first)) if first != value => {
                    let label = &experiment.label;
                    let fault =
                        format!("has `{name}` = {value}, but the experiment `{label}` has {first}");
                    return Err(
                        refuse(&fault).help("an input that changes within a run is a table")
                    );
                }
                Some(_) => {}
            }
        }
        experiment.measurements.append(&mut measurements);
        Ok(())
    }
}
