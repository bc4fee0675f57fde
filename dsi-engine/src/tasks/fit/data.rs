//! The measurements of a fit, by experiment.

use std::collections::HashMap;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use super::request::{Cells, Fit};
use super::titles::{Role, Vocabulary};
use crate::tables::Sheet;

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

/// All experiments that have a measurement, in the order of their first rows.
pub(super) fn experiments(
    fit: &Fit,
    vocabulary: &Vocabulary,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Experiment>, Diagnostic> {
    let mut experiments = if let Some(path) = &fit.file {
        let mut sheet = Sheet::open(path, fit.dialect, &vocabulary.names, true)?;
        let roles = vocabulary.roles(&sheet.titles(), warnings)?;
        for (column, role) in sheet.columns.iter_mut().zip(&roles) {
            column.name = is_numeric(role).then(|| column.title.clone());
        }
        let mut texts = roles.iter().filter(|role| !is_numeric(role));
        let label = texts.position(|role| *role == Some(Role::Experiment));
        let mut all = Collector::new(&roles, vocabulary, "line");
        sheet.for_each(|row| all.push(row.line, label.map(|k| &*row.labels[k]), &row.values))?;
        warnings.extend(sheet.warning());
        all.experiments
    } else {
        gather(&fit.columns, vocabulary, warnings)?
    };
    experiments.retain(|experiment| !experiment.measurements.is_empty());
    for experiment in &mut experiments {
        // The sum is then the same to the last bit, whatever the order of the rows.
        experiment.measurements.sort_by(|a, b| {
            a.t.total_cmp(&b.t).then(a.output.cmp(&b.output)).then(a.value.total_cmp(&b.value))
        });
    }
    let none = || Diagnostic::new("the data has no measured value");
    Some(experiments).filter(|all| !all.is_empty()).ok_or_else(none)
}

fn is_numeric(role: &Option<Role>) -> bool {
    !matches!(role, None | Some(Role::Experiment))
}

fn gather(
    columns: &[(String, Cells)],
    vocabulary: &Vocabulary,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Experiment>, Diagnostic> {
    let roles = vocabulary.roles(&Vec::from_iter(columns.iter().map(|own| &*own.0)), warnings)?;
    let (mut numbers, mut labels, mut rows) = (Vec::new(), None, None);
    for ((title, cells), role) in columns.iter().zip(&roles).filter(|(_, role)| role.is_some()) {
        let refuse = |fault: String| Err(Diagnostic::new(format!("the column `{title}` {fault}")));
        let text = |value: &f64| if value.is_nan() { String::new() } else { value.to_string() };
        let count = match (cells, is_numeric(role)) {
            (Cells::Labels(_), true) => return refuse("must hold numbers".into()),
            (Cells::Numbers(values), true) if values.iter().any(|value| value.is_infinite()) => {
                return refuse("has an infinite value".into());
            }
            (Cells::Numbers(values), true) => {
                numbers.push(values);
                values.len()
            }
            (Cells::Numbers(values), false) => {
                labels.insert(Vec::from_iter(values.iter().map(text))).len()
            }
            (Cells::Labels(texts), false) => labels.insert(texts.clone()).len(),
        };
        let wanted = *rows.get_or_insert(count);
        if count != wanted {
            return refuse(format!("has {count} values, but the first has {wanted}"));
        }
    }
    let mut collector = Collector::new(&roles, vocabulary, "row");
    for row in 0..rows.unwrap_or(0) {
        let values = Vec::from_iter(numbers.iter().map(|column| column[row]));
        collector.push(row + 1, labels.as_ref().map(|labels| &*labels[row]), &values)?;
    }
    Ok(collector.experiments)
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
