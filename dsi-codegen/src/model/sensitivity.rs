//! The key `sensitivities`: the parameters and start values to take derivatives by.

use dsi_runtime::sensitivity::Variable;

use super::spelling::normalise_name;
use super::{Diagnostic, Key, Parameter, Place, Spec, State, nearest, select, split_list};

/// What the key names, in its order.
pub(super) fn build(
    spec: &Spec,
    parameters: &[Parameter],
    states: &[State],
) -> Result<Vec<Variable>, Diagnostic> {
    let names = Vec::from_iter(
        parameters.iter().map(|own| &own.name).chain(states.iter().map(|own| &own.name)),
    );
    let (mut found, mut named) = (Vec::new(), vec![false; names.len()]);
    for source in spec.get(Key::Sensitivities) {
        let refuse = |message: String| Diagnostic::at(&Place::whole(source), message);
        for name in split_list(&source.text).map(normalise_name) {
            let chosen = select(&name, &names);
            if chosen.is_empty() {
                let error = refuse(format!("the model has no parameter or state `{name}`"));
                return Err(match nearest(&name, names) {
                    Some(near) => error.help(format!("did you mean `{near}`?")),
                    None => error,
                });
            }
            for k in chosen {
                if std::mem::replace(&mut named[k], true) {
                    return Err(refuse(format!("`{}` is named twice", names[k])));
                }
                found.push(
                    k.checked_sub(parameters.len()).map_or(Variable::Parameter(k), Variable::Start),
                );
            }
        }
    }
    Ok(found)
}
