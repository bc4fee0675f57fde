//! Reads the rows of a model's table from a file.

use std::path::Path;
use std::sync::Arc;

use dsi_codegen::model::Diagnostic;
use dsi_runtime::Warning;

use crate::request::run::Rows;
use crate::tables::titles::{Match, Names};
use crate::tables::{Dialect, Sheet};

struct Row {
    line: usize,
    argument: f64,
    value: f64,
}

/// The rows of the table `name`, sorted by their argument, without those that have no value or
/// only repeat another.
pub fn read(
    path: &Path,
    name: &str,
    dialect: Dialect,
    warnings: &mut Vec<Warning>,
) -> Result<Rows, Diagnostic> {
    let refuse = |fault: String| {
        Diagnostic::new(format!("the table `{name}` in {} {fault}", path.display()))
    };
    let names = Names::new([(name.to_owned(), ())]);
    let mut sheet = Sheet::open(path, dialect, &names, false)?;
    let titled = names.assign(&sheet.titles(), Match::Letter)?;
    let help = format!("put the argument first, and title the values `{name}`");
    let values = match titled.iter().position(Option::is_some) {
        None if titled.len() == 2 => Ok(1),
        Some(0) => Err(format!("`{name}` is the first column, which must hold the argument")),
        found => {
            found.ok_or(format!("the table has several columns, and not just one is `{name}`"))
        }
    };
    for column in [0, values.map_err(|message| sheet.error(message).help(help))?] {
        sheet.columns[column].name = Some(name.to_owned());
    }
    let (mut rows, mut skipped, mut first_skipped) = (Vec::new(), 0, None);
    sheet.for_each(|record| {
        let row = Row { line: record.line, argument: record.values[0], value: record.values[1] };
        if row.value.is_nan() {
            skipped += 1;
            first_skipped.get_or_insert(row.line);
        } else if row.argument.is_nan() {
            let error = refuse(format!("has a value but no argument at line {}", row.line));
            return Err(error.help("fill in the first cell, or remove the row"));
        } else {
            rows.push(row);
        }
        Ok(())
    })?;
    let table = name.to_owned();
    let is_falling = rows.is_sorted_by(|a, b| a.argument >= b.argument);
    let disorder = rows.windows(2).find(|pair| pair[1].argument < pair[0].argument && !is_falling);
    let sorted =
        disorder.map(|pair| Warning::RowsSorted { table: table.clone(), line: pair[1].line });
    let skipped = first_skipped.map(|line| Warning::RowsSkipped { table, count: skipped, line });
    warnings.extend(skipped.into_iter().chain(sorted));

    rows.sort_by(|a, b| a.argument.total_cmp(&b.argument));
    rows.dedup_by(|a, b| (a.argument, a.value) == (b.argument, b.value));
    if let Some([a, b]) = rows.windows(2).find(|pair| pair[0].argument == pair[1].argument) {
        let (lines, values) = ((a.line, b.line), (a.value, b.value));
        let fault = format!(
            "has two values for {:?}: {:?} at line {}, and {:?} at line {}",
            a.argument, values.0, lines.0, values.1, lines.1
        );
        return Err(refuse(fault).help("keep one of the rows; for an input that jumps, use `hold`"));
    } else if rows.is_empty() {
        return Err(refuse("has no row with a value".into()));
    }
    let (arguments, values) = rows.iter().map(|row| (row.argument, row.value)).unzip();
    Ok(Arc::new([arguments, values]))
}
