//! Matches the parameters of a model with the fields of its struct.

use dsi_codegen::model::{Diagnostic, Model, nearest, normalise_name};
use syn::ext::IdentExt;
use syn::{Error, Fields, Ident};

use crate::arguments::Arguments;

/// The field of each parameter. The struct may have others, unless they look like part of the model.
pub fn of_parameters(
    model: &Model,
    fields: &Fields,
    arguments: &Arguments,
) -> syn::Result<Vec<Ident>> {
    let named: Vec<(String, &Ident)> = (fields.iter().filter_map(|field| field.ident.as_ref()))
        .map(|ident| (normalise_name(&ident.unraw().to_string()), ident))
        .collect();
    for (name, ident) in &named {
        let role = match name.as_str() {
            "t" => "the time",
            "pi" => "the constant π",
            _ if model.states.iter().any(|state| state.name == *name) => "a state",
            _ => continue,
        };
        let message =
            format!("`{name}` is {role} in the model, so this field would have no effect");
        return Err(Error::new(ident.span(), message));
    }
    let is_parameter = |name: &String| model.parameters.iter().any(|p| p.name == *name);
    let find = |parameter: &dsi_codegen::model::Parameter| {
        let name = &parameter.name;
        let field = named.iter().find(|(own, _)| own == name);
        field.map(|&(_, ident)| ident.clone()).ok_or_else(|| {
            let spare = named.iter().map(|(own, _)| own).filter(|own| !is_parameter(own));
            let known = spare.chain(model.states.iter().map(|state| &state.name));
            let help = match nearest(name, known) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("add the field `{name}: {}`", model.float.name()),
            };
            let message = format!("`{name}` is neither a state nor a field of the struct");
            arguments.error(&Diagnostic::at(&parameter.place, message).help(help))
        })
    };
    model.parameters.iter().map(find).collect()
}
