//! The start of a grid model: each state as a function of the position and of the inputs of a run.

use dsi_codegen::model::{Diagnostic, Place, Source};
use dsi_runtime::grid::Mesh;

use crate::model::Parts;
use crate::request::resolver::Function;
use crate::request::run::{Run, source};
use crate::request::values::Values;

enum Profile<'a> {
    /// A value for each node, the first coordinate changing fastest.
    Nodal(&'a [f64]),
    /// A formula of the coordinates and of these slots.
    Formula(Source, Vec<usize>, Function),
}

/// The start of each state.
pub struct Profiles<'a> {
    model: &'a Parts,
    profiles: Vec<Profile<'a>>,
}

impl<'a> Profiles<'a> {
    /// A state among the `inputs` takes that value at all nodes.
    pub fn new(
        values: &mut Values<'a>,
        run: &'a Run,
        inputs: &[String],
    ) -> Result<Self, Diagnostic> {
        let model = values.model;
        let coordinates = Vec::from_iter(model.coordinates.iter().map(|x| x.name.as_str()));
        let profile = |(index, state): (usize, &crate::model::Named)| {
            let (is_input, is_field) = (inputs.contains(&state.name), index < model.fields);
            match run.fields.iter().find(|(name, _)| *name == state.name && !is_input) {
                Some((_, nodal)) if is_field => return Ok(Profile::Nodal(nodal)),
                Some(_) => {
                    return Err(Diagnostic::new(format!(
                        "`{}` is lumped, and takes one start value",
                        state.name
                    )));
                }
                None => {}
            }
            let formula =
                if is_input { source(&state.name) } else { values.start_formula(index)? };
            let (slots, function) =
                values.resolver.profile(&formula, if is_field { &coordinates } else { &[] })?;
            Ok(Profile::Formula(formula, slots, function))
        };
        Ok(Self {
            model,
            profiles: model.states.iter().enumerate().map(profile).collect::<Result<_, _>>()?,
        })
    }

    /// The unknowns of a mesh, given the value and the derivative of each slot. With the derivatives
    /// of the ends of the domain as `motion`, the derivative of those unknowns instead.
    pub fn on(
        &self,
        mesh: &Mesh,
        slots: &[(f64, f64)],
        motion: Option<[(f64, f64); 2]>,
    ) -> Result<Vec<f64>, Diagnostic> {
        let (mut unknowns, model) = (vec![0.0; mesh.unknowns()], self.model);
        for (state, profile) in self.profiles.iter().enumerate() {
            let is_field = state < model.fields;
            let nodes = mesh.stored_nodes().take(if is_field { usize::MAX } else { 1 });
            match profile {
                Profile::Nodal(values) if values.len() != mesh.nodes[0] * mesh.nodes[1] => {
                    let name = &model.states[state].name;
                    return Err(Diagnostic::new(format!(
                        "`{name}` needs one start value for each node"
                    )));
                }
                Profile::Nodal(values) => {
                    for node @ [i, j] in nodes.filter(|_| motion.is_none()) {
                        unknowns[mesh.unknown(state, node)] = values[i + j * mesh.nodes[0]];
                    }
                }
                Profile::Formula(formula, read, function) => {
                    let axes = if is_field { model.coordinates.len() } else { 0 };
                    let mut arguments =
                        [vec![0.0; axes], read.iter().map(|&slot| slots[slot].0).collect()]
                            .concat();
                    for node in nodes {
                        arguments[..axes].copy_from_slice(&mesh.position(node)[..axes]);
                        let result = function(&arguments);
                        if !result[0].is_finite() {
                            return Err(self.not_finite(formula, &arguments[..axes]));
                        }
                        unknowns[mesh.unknown(state, node)] = motion.map_or(result[0], |ends| {
                            let share =
                                |axis: usize| node[axis] as f64 / (mesh.nodes[axis] - 1) as f64;
                            let moved =
                                (0..axes).map(|k| ends[k].0 + share(k) * (ends[k].1 - ends[k].0));
                            let changes = moved.chain(read.iter().map(|&slot| slots[slot].1));
                            changes
                                .zip(&result[1..])
                                .filter(|own| own.0 != 0.0)
                                .map(|(a, b)| a * b)
                                .sum()
                        });
                    }
                }
            }
        }
        Ok(unknowns)
    }

    fn not_finite(&self, formula: &Source, position: &[f64]) -> Diagnostic {
        let at =
            self.model.coordinates.iter().zip(position).map(|(x, at)| format!("{} = {at}", x.name));
        let at = if position.is_empty() {
            String::new()
        } else {
            format!(" at {}", Vec::from_iter(at).join(", "))
        };
        Diagnostic::at(&Place::whole(formula), format!("this is not a finite number{at}"))
    }
}
