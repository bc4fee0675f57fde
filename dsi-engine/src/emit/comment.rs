//! The comment at the head of a file. Both languages read it alike.

use dsi_codegen::model::Key;
use dsi_codegen::print::formulas;
use dsi_codegen::scheme::Family;

use super::facts::MAX_EVENTS;
use super::names;
use super::unit::Unit;

/// Lines are broken to fit the usual 100 columns.
const WIDTH: usize = 96;

/// The model, the method, the formula and the order of the arguments, then `usage`.
pub(super) fn head(unit: &Unit, usage: &str) -> String {
    let Unit { spec, scheme, step, compiled, .. } = unit;
    let version = env!("CARGO_PKG_VERSION");
    let mut lines = vec![format!("A fixed-step integrator, written by dsi {version}.")];
    let mut section = |title: &str, items: Vec<String>| {
        if !items.is_empty() {
            lines.extend([String::new(), title.to_owned()]);
            lines.extend(items.into_iter().map(|item| format!("  {item}")));
        }
    };
    let keys = [
        Key::Residual,
        Key::Define,
        Key::Domain,
        Key::Ansatz,
        Key::Constraint,
        Key::Event,
        Key::Observe,
    ];
    let given = |key: Key| spec.get(key).map(move |s| format!("{}: {}", key.name(), s.text));
    section("Model", keys.into_iter().flat_map(given).collect());
    let formula = formulas::brief(scheme, step);
    let formula = formula.as_deref().unwrap_or("`dsi derive` prints its formulas, which are long.");
    let mut method: Vec<String> = formula.lines().map(str::to_owned).collect();
    if scheme.rule.family == Family::Lobatto && compiled.info.states.len() > 1 {
        method.push("On a system it can be stable and still far off; radau5 is safe.".into());
    }
    section(&formulas::title(scheme), method);
    let titles = ["States", "Parameters", "Observed quantities"];
    let given = [&unit.start[..], &unit.parameters, &[]];
    for ((title, indices), values) in titles.into_iter().zip(names::indices(unit)).zip(given) {
        let line = |own: &names::Index| {
            let value = values.get(own.index).filter(|value| !value.is_nan());
            let value = value.map_or(String::new(), |value| format!(" = {value:?}"));
            format!("{}[{}]  {}{value}", own.array, own.index, own.name)
        };
        section(title, indices.iter().map(line).collect());
    }
    section(
        "Required at the end of a step",
        compiled.info.domain_conditions.iter().map(String::from).collect(),
    );
    let iterations = unit.emit.max_iterations.map(|limit| {
        format!(
            "A call evaluates its equations at most {limit} times, each time with at most one \
             factorisation. If that is not enough, it fails as not converged."
        )
    });
    let events = format!("A call has at most {MAX_EVENTS} rounds of events.");
    let events = (!compiled.info.events.is_empty()).then_some(events);
    section("Bounds on work", iterations.into_iter().chain(events).collect());
    section("Use", usage.lines().map(str::to_owned).collect());
    lines.iter().map(|line| wrapped(&inert(line))).collect()
}

/// Text that can neither end a line comment, nor splice the next line onto it, nor reorder it.
pub(super) fn inert(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            _ if c.is_whitespace() => out.push(' '),
            // `??/` is a backslash in C.
            '?' if out.ends_with('?') => out.push_str(" ?"),
            '\'' | '"' | '\u{307}' | '\u{308}' => out.push(c),
            _ if c.escape_debug().len() == 1 => out.push(c),
            _ => out.push_str(&format!("<U+{:04X}>", u32::from(c))),
        }
    }
    out
}

/// One line as comment lines, broken at spaces.
fn wrapped(line: &str) -> String {
    let (mut out, mut width) = (String::from("//"), 0);
    for word in line.trim_end().split(' ').filter(|_| !line.is_empty()) {
        if width > 0 && width + word.len() > WIDTH {
            out.push_str("\n//      ");
            width = 6;
        }
        out.extend([" ", word]);
        width += word.len() + 1;
    }
    out + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_leave_its_comment() {
        assert_eq!(inert("a\nb\r??/ γ' \u{202e}\\"), "a b ? ?/ γ' <U+202E><U+005C>");
    }
}
