//! Prints a derivation as text or LaTeX.

use dsi_symbolic::{Expr, Graph, MAX_PRINTED_BYTES, TooLarge};

use super::abridge::{ELLIPSIS, Forms, abridge};
use crate::dae::is_affine;
use crate::model::{Diagnostic, Dynamics, Spec, build};
use crate::scheme::{
    Condition, Derivation, Scheme, Step, Update, check_graph, with_readable_numbers,
};

/// A formula is left out of a comment beyond this many unknowns or bytes.
const MAX_BRIEF: (usize, usize) = (6, 4000);

/// The left side of an equation.
#[derive(Clone, Copy)]
enum Left<'a> {
    Fixed {
        text: &'static str,
        latex: &'static str,
    },
    Momentum {
        at_end: bool,
        of: Option<&'a str>,
    },
    Zero,
    /// So many equations that are like those shown.
    Hidden(usize),
    Symbol(Expr),
    /// An inner value, which is its state at the time on the right.
    Inner {
        symbol: Expr,
        of: &'a str,
    },
}

struct Section<'a> {
    title: String,
    /// It defines or fixes the unknowns of the step.
    fixes_step: bool,
    equations: Vec<(Left<'a>, Expr)>,
}

/// Derives the fixed step of a model, and hands it to `print`.
pub fn derive<T>(
    spec: &Spec,
    print: impl FnOnce(&Scheme, &Derivation) -> Result<T, TooLarge>,
) -> Result<T, Diagnostic> {
    let scheme = Scheme::new(build(spec)?)?;
    let derivation = Derivation::new(&scheme, &scheme.checked_step(false)?);
    check_graph(&scheme.model.graph)?;
    print(&scheme, &derivation).map_err(|TooLarge| {
        Diagnostic::new("the formulas are too long to print; `dsi solve` can still run the model")
    })
}

/// The method in a few words.
pub fn title(scheme: &Scheme) -> String {
    match scheme.method {
        Some(method) => format!("Method {}", method.name()),
        None => "A constraint on the momenta".into(),
    }
}

/// The heading of the equations that fix the end of the step.
fn constraint_title(scheme: &Scheme) -> String {
    let graph = &scheme.model.graph;
    let momenta = ["p_next", "p_n"].map(|name| graph.symbol(name));
    let line = match scheme.condition {
        Condition::Carried => return "Constraint: p_n is the p_next of the step before".into(),
        Condition::Linear { beta, .. } if graph.is_zero(beta) => Some(momenta[1]),
        Condition::Linear { alpha, beta }
            if graph.as_number(alpha).and(graph.as_number(beta)).is_some() =>
        {
            let share = graph.mul(graph.div(alpha, beta), momenta[1]);
            Some(with_readable_numbers(graph, graph.add(momenta[0], share)))
        }
        _ => None,
    };
    let given = scheme.model.constraint.as_ref().map(|given| given.expr);
    let line = line.filter(|_| given.is_none_or(|given| !is_affine(graph, &[given], &momenta)));
    let formulas = given.into_iter().chain(line).filter_map(|e| graph.text(e).ok());
    format!("Constraint: {} = 0", formulas.collect::<Vec<_>>().join(" = 0, solved as "))
}

fn sections<'a>(scheme: &'a Scheme, derivation: &Derivation) -> Vec<Section<'a>> {
    let states = &scheme.model.states;
    let mut momenta = Vec::new();
    for (i, state) in states.iter().enumerate() {
        let of = (states.len() > 1).then_some(&*state.name);
        momenta.push((Left::Momentum { at_end: false, of }, derivation.p_n[i]));
        momenta.push((Left::Momentum { at_end: true, of }, derivation.p_next[i]));
    }
    let zero = |&e: &Expr| (Left::Zero, e);
    let mut knots = Vec::new();
    for (state, own) in states.iter().zip(&derivation.names.states) {
        let left = |&symbol| Left::Inner { symbol, of: &state.name };
        knots.extend(own[1..].iter().map(left).zip(derivation.inner_times.iter().copied()));
    }
    let named =
        derivation.abbreviations.iter().map(|&(name, meaning)| (Left::Symbol(name), meaning));
    let (inner, constraint) = (derivation.inner.iter().flatten(), derivation.constraint.iter());
    let (inner, last_title, last) = if scheme.condition == Condition::Collocation {
        let names = derivation.abbreviations.iter().map(|(name, _)| zero(name));
        (Vec::new(), "Collocation".into(), names.collect())
    } else {
        (inner.map(zero).collect(), constraint_title(scheme), constraint.map(zero).collect())
    };
    let ends =
        derivation.names.states.iter().filter_map(|own| own.last().copied().map(Left::Symbol));
    let (update, formulas) = match &derivation.update {
        Update::Closed(formulas) => ("Update", ends.zip(formulas.iter().copied()).collect()),
        Update::LinearSolve => ("Update: one linear solve of these equations", Vec::new()),
        Update::Newton => ("Update: these equations are left to Newton's method", Vec::new()),
    };
    let one = |text, latex, e| vec![(Left::Fixed { text, latex }, e)];
    let section =
        |title: &str, fixes_step, equations| Section { title: title.into(), fixes_step, equations };
    let named_title = match scheme.model.dynamics {
        Dynamics::Residuals(_) => "Residuals at the nodes",
        Dynamics::Projected { .. } => "Derivatives of L by the rates, at the nodes",
    };
    let mut sections = vec![
        section("Lagrangian", false, one("L", "L", derivation.lagrangian)),
        section("Inner values", true, knots),
        section(named_title, true, named.collect()),
        section("Discrete Lagrangian", false, one("L_h", "L_h", derivation.discrete_lagrangian)),
        section("Momenta", false, momenta),
        section("L_h is stationary in the inner values", true, inner),
        section(&last_title, true, last),
    ];
    sections.retain(|section| !section.equations.is_empty());
    sections.push(section(update, true, formulas));
    sections
}

/// The sections on the model itself, then those of its step.
fn all_sections<'a>(scheme: &'a Scheme, derivation: &Derivation) -> Vec<Section<'a>> {
    let model = &scheme.model;
    let section = |title: String, equations| Section { title, fixes_step: false, equations };
    let mut all = Vec::new();
    if !model.tables.is_empty() {
        let names = Vec::from_iter(model.tables.iter().map(|table| &*table.name));
        all.push(section(format!("Tables: {}", names.join(", ")), Vec::new()));
    }
    for forms in &derivation.differentiated {
        let times = match forms.len() - 1 {
            1 => "once".into(),
            2 => "twice".into(),
            count => format!("{count} times"),
        };
        let title = format!(
            "Index {}: differentiated {times}. Steps solve the last form, and are projected onto \
             the rest",
            forms.len()
        );
        all.push(section(title, forms.iter().map(|&form| (Left::Zero, form)).collect()));
    }
    if !model.observed.is_empty() {
        let observed = model.observed.iter();
        let named = observed.map(|o| (Left::Symbol(model.graph.symbol(&o.name)), o.expr));
        all.push(section("Observed".into(), named.collect()));
    }
    all.extend(sections(scheme, derivation));
    if model.states.iter().any(|state| state.name.contains('[')) {
        all.iter_mut().for_each(|section| section.abridge(&model.graph));
    }
    all
}

impl Section<'_> {
    fn abridge(&mut self, graph: &Graph) {
        let forms = Forms::new(graph, &Vec::from_iter(self.equations.iter().map(|own| own.1)));
        let kept = abridge(std::mem::take(&mut self.equations), |own| forms.of(own.1));
        self.equations.extend(kept.into_iter().map(|own| match own {
            Ok((left, right)) => (left, forms.abridged(right)),
            Err(count) => (Left::Hidden(count), graph.integer(0)),
        }));
    }
}

fn plain(graph: &Graph, section: &Section<'_>, out: &mut String) -> Result<(), TooLarge> {
    *out += &format!("{}\n", section.title);
    for &(left, right) in &section.equations {
        let mut right = graph.text(right)?;
        let left = match left {
            Left::Fixed { text, .. } => text.to_owned(),
            Left::Momentum { at_end, of } => {
                let name = if at_end { "p_next" } else { "p_n" };
                of.map_or(name.into(), |state| format!("{name}[{state}]"))
            }
            Left::Hidden(count) => {
                *out += &format!(
                    "  {ELLIPSIS} {count} more, alike but for their indices and numbers\n"
                );
                continue;
            }
            Left::Zero => "0".into(),
            Left::Symbol(symbol) => graph.text(symbol)?,
            Left::Inner { symbol, of } => {
                right = format!("{of}({right})");
                graph.text(symbol)?
            }
        };
        *out += &format!("  {left} = {right}\n");
        within_limit(out)?;
    }
    Ok(())
}

fn within_limit(out: &str) -> Result<(), TooLarge> {
    if out.len() > 4 * MAX_PRINTED_BYTES { Err(TooLarge) } else { Ok(()) }
}

/// The whole derivation, in the syntax of models.
pub fn text(scheme: &Scheme, derivation: &Derivation) -> Result<String, TooLarge> {
    let mut out = format!("{}\n", title(scheme));
    for section in all_sections(scheme, derivation) {
        out.push('\n');
        plain(&scheme.model.graph, &section, &mut out)?;
    }
    Ok(out)
}

/// The [`summary`] of a step, unless it is too long for a comment.
pub fn brief(scheme: &Scheme, step: &Step) -> Option<String> {
    let small = step.equations.len() <= MAX_BRIEF.0;
    let text = small.then(|| summary(scheme, &Derivation::new(scheme, step)).ok());
    text.flatten().filter(|text| text.len() <= MAX_BRIEF.1)
}

/// Only the update, or else the equations that are solved for it.
pub fn summary(scheme: &Scheme, derivation: &Derivation) -> Result<String, TooLarge> {
    let mut sections = sections(scheme, derivation);
    let closed = matches!(derivation.update, Update::Closed(_));
    let first = if closed { sections.len() - 1 } else { 0 };
    let mut out = String::new();
    sections
        .drain(first..)
        .filter(|section| section.fixes_step)
        .try_for_each(|section| plain(&scheme.model.graph, &section, &mut out))?;
    Ok(out)
}

/// The whole derivation as a fragment of LaTeX that needs amsmath.
pub fn latex(scheme: &Scheme, derivation: &Derivation) -> Result<String, TooLarge> {
    let graph = &scheme.model.graph;
    let mut rates: Vec<(String, String)> = (scheme.model.states.iter())
        .map(|state| Ok((apart(&graph.text(state.rate)?).0, apart(&state.name).0)))
        .collect::<Result<_, _>>()?;
    let mut seen = std::collections::HashSet::new();
    rates.retain(|pair| seen.insert(pair.clone()));
    let name = |name: &str| latex_name(name, &rates);
    let mut out = format!("% {}\n", title(scheme));
    for section in all_sections(scheme, derivation) {
        let mut lines = Vec::new();
        for (left, right) in section.equations {
            let mut right = graph.latex(right, &name)?;
            let left = match left {
                Left::Fixed { latex, .. } => latex.to_owned(),
                Left::Momentum { at_end, of } => {
                    let symbol = if at_end { "p_{n+1}" } else { "p_{n}" };
                    of.map_or(symbol.into(), |state| format!("{symbol}^{{({})}}", name(state)))
                }
                Left::Hidden(_) => {
                    lines.push(r"&\;\;\vdots".into());
                    continue;
                }
                Left::Zero => "0".into(),
                Left::Symbol(symbol) => graph.latex(symbol, &name)?,
                Left::Inner { symbol, of } => {
                    right = format!("{}\\left({right}\\right)", name(of));
                    graph.latex(symbol, &name)?
                }
            };
            lines.push(format!("{left} &= {right}"));
        }
        out += &format!("% {}\n", section.title);
        if !lines.is_empty() {
            out += &format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n", lines.join(" \\\\\n"));
        }
        within_limit(&out)?;
    }
    Ok(out)
}

/// The names of the letters from α on, in the order of Unicode. LaTeX has no `\omicron`.
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];
const CAPITALS: [(char, &str); 10] = [
    ('Γ', "Gamma"),
    ('Δ', "Delta"),
    ('Θ', "Theta"),
    ('Λ', "Lambda"),
    ('Ξ', "Xi"),
    ('Π', "Pi"),
    ('Σ', "Sigma"),
    ('Φ', "Phi"),
    ('Ψ', "Psi"),
    ('Ω', "Omega"),
];

/// `C[1,2]_n` as `C_n`, and its indices as the subscripts `_1_2`.
fn apart(name: &str) -> (String, String) {
    let parts = name.split_once('[').and_then(|(stem, rest)| Some((stem, rest.split_once(']')?)));
    parts.map_or((name.to_owned(), String::new()), |(stem, (indices, rest))| {
        (format!("{stem}{rest}"), format!("_{}", indices.replace(',', "_")))
    })
}

/// Spells a name. `rates` pairs the name of each derivative with that of its state.
fn latex_name(name: &str, rates: &[(String, String)]) -> String {
    if name == ELLIPSIS {
        return r"\dots".into();
    }
    let after = name.split_once(']').map_or(0, |(_, rest)| rest.trim_end_matches('\'').len());
    let (name, indices) = apart(name);
    let name = name.as_str();
    let states = || rates.iter().map(|(_, state)| state.as_str());
    let of_rate = rates.iter().find(|(rate, state)| rate == name && state != name);
    let name = of_rate.map_or(name, |(_, state)| state);
    // A higher-order equation adds the states `xdot`, `xddot` and so on.
    let added = |base: &str, order: usize| format!("{base}{}ot", "d".repeat(order));
    let split = |base| {
        let rest: &str = name.strip_prefix(base)?;
        let tail = rest.trim_start_matches('d');
        let (order, suffix) = (rest.len() - tail.len(), tail.strip_prefix("ot")?);
        let is_state = states().any(|state| state == added(base, order));
        (is_state && (suffix.is_empty() || suffix.starts_with('_')))
            .then_some((base, order, suffix))
    };
    let (base, order, suffix) = states().find_map(split).unwrap_or((name, 0, ""));
    let plain = format!("{base}{suffix}");
    let (head, tail) = plain.split_at(plain.len().saturating_sub(after));
    let with_dots = |order| latex_symbol(&format!("{head}{indices}{tail}"), order);
    match of_rate {
        None => with_dots(order),
        // One more dot names the next state, which equals this derivative only on a solution.
        Some(_) if states().any(|state| state == added(base, order + 1)) => with_dots(order) + "'",
        Some(_) => with_dots(order + 1),
    }
}

/// Spells a name with its subscripts, as a time derivative of this order.
fn latex_symbol(name: &str, order: usize) -> String {
    let (stem, subscript) =
        name.split_once('_').filter(|(a, b)| !a.is_empty() && !b.is_empty()).unwrap_or((name, ""));
    let word = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let letters = ('α'..='ω').zip(GREEK).chain(CAPITALS).filter(|(_, name)| !name.is_empty());
    let spell = |word: &str| match letters
        .clone()
        .find(|(letter, name)| *name == word || word == letter.to_string())
    {
        Some((_, name)) => format!("\\{name}"),
        None if word == "next" => "n+1".into(),
        None if word.is_empty() => "\\_".into(),
        None if word.len() == 1 && word != "_" || word.bytes().all(|b| b.is_ascii_digit()) => {
            word.into()
        }
        None => format!("\\mathrm{{{}}}", word.replace('_', "\\_")),
    };
    let head = match order {
        0 => spell(word),
        1..=3 => format!("\\{}ot{{{}}}", "d".repeat(order), spell(word)),
        _ => format!("\\overset{{({order})}}{{{}}}", spell(word)),
    };
    let parts = [&stem[word.len()..]].into_iter().filter(|digits| !digits.is_empty());
    let parts: Vec<String> =
        parts.chain(subscript.split('_').filter(|_| !subscript.is_empty())).map(spell).collect();
    if parts.is_empty() { head } else { format!("{head}_{{{}}}", parts.join(",")) }
}
