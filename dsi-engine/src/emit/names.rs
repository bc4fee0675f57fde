//! The one place where users' names become identifiers.

use std::collections::HashSet;

use super::unit::Unit;

/// A name for the index of a state, a parameter or an observed quantity.
pub(super) struct Index<'a> {
    /// The array that it is an index of.
    pub array: &'static str,
    pub index: usize,
    /// The user's name.
    pub name: &'a str,
    /// The whole identifier, such as `motor_state_w`.
    pub identifier: String,
}

/// Those of the states, the parameters and the observed quantities.
pub(super) fn indices<'a>(unit: &'a Unit<'_>) -> [Vec<Index<'a>>; 3] {
    let (info, prefix) = (&unit.compiled.info, &unit.emit.name);
    let lists: [(_, _, Vec<&str>); 3] = [
        ("state", "state", info.states.iter().collect()),
        ("params", "param", unit.compiled.parameters.iter().map(String::as_str).collect()),
        ("observed", "observed", info.observed.iter().collect()),
    ];
    lists.map(|(array, kind, names)| {
        let spelled = names.iter().zip(identifiers(&names)).enumerate();
        Vec::from_iter(spelled.map(|(index, (name, own))| Index {
            array,
            index,
            name,
            identifier: format!("{prefix}_{kind}_{own}"),
        }))
    })
}

/// `x[3]` is `x_3`, `x[-1]` is `x_m1` and `λ` is `u03bb`. A name that needs no change keeps it, and
/// another that would be the same gains `_`.
fn identifiers(names: &[&str]) -> Vec<String> {
    let spell = |name: &&str| {
        String::from_iter(name.chars().map(|c| match c {
            '[' | ',' => "_".to_owned(),
            ']' => String::new(),
            '-' => "m".to_owned(),
            _ if c.is_ascii_alphanumeric() || c == '_' => c.to_string(),
            _ => format!("u{:04x}", u32::from(c)),
        }))
    };
    let mut taken = HashSet::<String>::from_iter(names.iter().map(|&name| name.to_owned()));
    let distinct = |name: &&str| {
        let mut own = spell(name);
        while own != *name && !taken.insert(own.clone()) {
            own.push('_');
        }
        own
    };
    names.iter().map(distinct).collect()
}

/// `my_motor` as `MyMotor`.
pub(super) fn camel_case(name: &str) -> String {
    let words = name.split('_').filter(|word| !word.is_empty());
    words.map(|word| word[..1].to_ascii_uppercase() + &word[1..]).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_names_share_an_identifier() {
        let names = ["x[3]", "x_3", "x_3_", "C[1,-2]", "λ", "u03bb"];
        let expected = ["x_3__", "x_3", "x_3_", "C_1_m2", "u03bb_", "u03bb"];
        assert_eq!(super::identifiers(&names), expected);
    }
}
