//! The columns of a solution, and where a row holds them.

use dsi_codegen::model::{Diagnostic, Place, nearest, normalise_name, select};
use dsi_runtime::grid::Mesh;

use crate::drivers::Sample;
use crate::model::Parts;
use crate::request::run::source;

/// A state or an observed quantity, by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// A state. On a grid it is a field, with a value at each node, unless it is lumped.
    State(usize),
    /// An observed quantity or a sensitivity, which has one value at a time.
    Observed(usize),
    /// An observed quantity or a sensitivity that has a value at each node of a grid.
    ObservedField(usize),
}

/// The columns of a solution.
#[derive(Clone, Debug)]
pub struct Layout {
    /// Those that were asked for.
    pub columns: Vec<Column>,
    /// The mesh of a grid model.
    pub mesh: Option<Mesh>,
    /// The names of its coordinates.
    pub coordinates: Vec<String>,
    states: Vec<String>,
    observed: Vec<String>,
    observed_fields: Vec<bool>,
    /// How many of the states are fields.
    fields: usize,
}

/// The solution at one time.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// The time.
    pub t: f64,
    pub(crate) layout: &'a Layout,
    pub(crate) sample: &'a Sample,
}

impl Layout {
    /// The columns that are named in `chosen`, or else all. Their derivatives by the `variables` follow
    /// as observed quantities, unless some of those are chosen.
    pub(crate) fn new(
        model: &Parts,
        mesh: Option<Mesh>,
        chosen: &[String],
        variables: &[String],
    ) -> Result<Self, Diagnostic> {
        let [states, observed, coordinates] = [&model.states, &model.observed, &model.coordinates]
            .map(|list| Vec::from_iter(list.iter().map(|item| item.name.clone())));
        let (columns, observed_fields) = (Vec::new(), model.observed_fields.clone());
        let mut layout = Self {
            columns,
            mesh,
            coordinates,
            states,
            observed,
            observed_fields,
            fields: model.fields,
        };
        let own = Vec::from_iter(layout.all());
        for variable in variables {
            let titles =
                Vec::from_iter(own.iter().map(|&c| format!("d{}/d{variable}", layout.name(c))));
            layout.observed.extend(titles);
            let kinds = Vec::from_iter(own.iter().map(|&column| layout.is_field(column)));
            layout.observed_fields.extend(kinds);
        }
        let mut taken = std::collections::HashSet::new();
        for name in chosen.iter().map(|name| normalise_name(name.trim())) {
            // These lead every row anyway.
            if name == "t" || layout.coordinates.contains(&name) {
                continue;
            }
            let all = Vec::from_iter(layout.all());
            let places = select(&name, all.iter().map(|&column| layout.name(column)));
            if places.is_empty() {
                layout.find(&name)?;
            }
            for place in places {
                if !taken.insert(place) {
                    let message =
                        format!("the column `{}` is named twice", layout.name(all[place]));
                    return Err(Diagnostic::at(&Place::whole(&source(&name)), message));
                }
                layout.columns.push(all[place]);
            }
        }
        if chosen.is_empty() {
            layout.columns = layout.all().collect();
        } else if !variables.is_empty() {
            let places =
                layout.columns.iter().map(|column| own.iter().position(|own| own == column));
            let places: Vec<usize> = places.collect::<Option<_>>().unwrap_or_default();
            for first in (0..variables.len()).map(|k| model.observed.len() + k * own.len()) {
                let columns = Vec::from_iter(
                    places.iter().map(|place| layout.observed_column(first + place)),
                );
                layout.columns.extend(columns);
            }
        }
        Ok(layout)
    }

    fn all(&self) -> impl Iterator<Item = Column> {
        let states = (0..self.states.len()).map(Column::State);
        states.chain((0..self.observed.len()).map(|index| self.observed_column(index)))
    }

    fn observed_column(&self, index: usize) -> Column {
        if self.observed_fields[index] {
            Column::ObservedField(index)
        } else {
            Column::Observed(index)
        }
    }

    /// Whether a column has a value at each node of a grid.
    pub fn is_field(&self, column: Column) -> bool {
        matches!(column, Column::ObservedField(_))
            || matches!(column, Column::State(i) if i < self.fields)
    }

    /// The state or the observed quantity of this name, whether or not it was asked for.
    pub fn find(&self, name: &str) -> Result<Column, Diagnostic> {
        let name = normalise_name(name.trim());
        self.all().find(|&column| self.name(column) == name).ok_or_else(|| {
            let names = Vec::from_iter(self.all().map(|column| self.name(column)));
            let help = match nearest(&name, names.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("`observe` adds one; the columns are {}", names.join(", ")),
            };
            let message = format!("the model has no state or observed quantity `{name}`");
            Diagnostic::at(&Place::whole(&source(&name)), message).help(help)
        })
    }

    /// The name of a column.
    pub fn name(&self, column: Column) -> &str {
        match column {
            Column::State(index) => &self.states[index],
            Column::Observed(index) | Column::ObservedField(index) => &self.observed[index],
        }
    }

    /// The names of the columns that were asked for.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|&column| self.name(column))
    }

    /// Those of them that have a value at each node of a grid.
    pub fn fields(&self) -> impl Iterator<Item = Column> {
        self.columns.iter().copied().filter(|&column| self.mesh_of(column).is_some())
    }

    fn mesh_of(&self, column: Column) -> Option<&Mesh> {
        self.mesh.as_ref().filter(|_| self.is_field(column))
    }

    /// The number of values that a column has in each row.
    pub(crate) fn count(&self, column: Column) -> usize {
        self.mesh_of(column).map_or(1, |mesh| mesh.nodes[0] * mesh.nodes[1])
    }

    /// The nodes at which a column has a value: one, unless it is a field.
    pub(crate) fn nodes(&self, column: Column) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [columns, rows] = self.mesh_of(column).map_or([1, 1], |mesh| mesh.nodes);
        (0..rows).flat_map(move |j| (0..columns).map(move |i| [i, j]))
    }
}

impl Row<'_> {
    /// The value of a column at a node, which matters only for a field. NaN if it is undefined.
    pub fn value(&self, column: Column, node: [usize; 2]) -> f64 {
        self.sample.value(column, node)
    }

    /// The one value of a column, or a field at each node, the first coordinate changing fastest.
    pub fn values(&self, column: Column) -> impl Iterator<Item = f64> {
        self.layout.nodes(column).map(move |node| self.value(column, node))
    }
}

impl Sample {
    pub(crate) fn value(&self, column: Column, node: [usize; 2]) -> f64 {
        let output = match column {
            Column::State(index) => return self.output(index, None, node),
            Column::Observed(index) | Column::ObservedField(index) => self.shape.states + index,
        };
        let outputs = self.shape.states + self.shape.observed;
        let observed = self.output(output % outputs, (output / outputs).checked_sub(1), node);
        if observed.is_finite() { observed } else { f64::NAN }
    }
}
