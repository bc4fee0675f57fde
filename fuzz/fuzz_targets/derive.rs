//! Any well-formed model is refused, or is derived, printed and stepped to finite numbers.
#![no_main]

use arbitrary::{Result, Unstructured};
use dsi_codegen::model::{Key, Method, Origin, Source, Spec, build};
use dsi_codegen::print::{formulas, rust};
use dsi_codegen::scheme::Derivation;
use dsi_codegen::{Purpose, compile};
use dsi_engine::Interpreter;
use dsi_runtime::method::{FixedStep, Stepper};
use dsi_runtime::model::Instance;

const LEAVES: &str = "x x y y x' y' t k h pi 0 1 2 3 0.1 1e-200 1e200 100000";
const FUNCTIONS: &str = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt cbrt abs \
                         asinh acosh atanh erf floor ceil round sign step - \
                         expm1 log1p exprel gamma lgamma";

fn word(input: &mut Unstructured<'_>, words: &'static str) -> Result<&'static str> {
    input.choose(&words.split(' ').collect::<Vec<_>>()).copied()
}

fn formula(input: &mut Unstructured<'_>, depth: usize) -> Result<String> {
    let kind = if depth == 0 { 0 } else { input.int_in_range(0..=8)? };
    let (functions, pairs) = (word(input, FUNCTIONS)?, word(input, "min max atan2 mod hill")?);
    let (leaf, operator) = (word(input, LEAVES)?, word(input, "+ - * * / ^")?);
    let more = *input.choose(&["", " <= 2", " and not x > t", " or (y < 1 and t >= k)"])?;
    let reader = word(input, "interp hold")?;
    let mut part = || formula(input, depth - 1);
    Ok(match kind {
        0..=2 => leaf.to_owned(),
        3 => format!("{functions}({})", part()?),
        4 => format!("{pairs}({}, {})", part()?, part()?),
        6 if operator == "^" => format!("{reader}(air, {})", part()?),
        5 => format!("if({} < {}{more}, {}, {})", part()?, part()?, part()?, part()?),
        _ => format!("({} {operator} {})", part()?, part()?),
    })
}

fn model(input: &mut Unstructured<'_>) -> Result<Vec<(Key, String)>> {
    let mut keys = vec![match input.int_in_range(0..=7)? {
        0 => {
            let constraint = formula(input, 2)?.replace("x", "p_n").replace("y", "p_next");
            (Key::Constraint, constraint)
        }
        _ => (Key::Method, input.choose(&Method::ALL)?.name().to_owned()),
    }];
    keys.push((Key::Define, "hill(x, n) = x^n/(k + x^n)".into()));
    keys.push((Key::Residual, format!("x' = {}", formula(input, 4)?)));
    if input.arbitrary()? {
        keys.push((Key::States, "x, y".into()));
        // With `x` on the left, the index may be 2.
        keys.push((Key::Residual, format!("{} = {}", word(input, "y' y x")?, formula(input, 3)?)));
    }
    match input.int_in_range(0..=7)? {
        0 => keys.push((Key::Observe, format!("z = {}", formula(input, 2)?))),
        1 => keys.push((Key::Event, format!("at 1, {} => x = 0", formula(input, 1)?))),
        2 => keys.push((Key::Event, format!("every {} until k => stop", formula(input, 1)?))),
        _ => {}
    }
    Ok(keys)
}

fn run(keys: Vec<(Key, String)>, start: f64, h: f64) -> Option<()> {
    let mut spec = Spec::default();
    for (key, text) in keys {
        spec.push(key, Source { text, origin: Origin::Argument(0) });
    }
    let compilation = compile(build(&spec).ok()?, Purpose::FixedSteps).ok()?;
    let (scheme, step, compiled) = (compilation.scheme?, compilation.step?, compilation.compiled);
    let derivation = Derivation::new(&scheme, &step);
    _ = (formulas::text(&scheme, &derivation), formulas::latex(&scheme, &derivation));

    rust::kernel(&compiled, "runtime");
    let (state, parameters) = (vec![start; compiled.info.states.len()], compiled.parameters.len());
    let rows = dsi_runtime::Table::new(&[-3.0, 0.5, 4.0], &[1.0, 0.0, 2.0]).ok()?;
    let tables = vec![rows; compiled.info.tables.len()];
    let interpreter = Interpreter::new(compiled);
    let mut stepper =
        Stepper::new(Instance::new(interpreter.kernel(&tables), vec![1.5; parameters]));
    let mut next = state.clone();
    _ = stepper.make_consistent(0.5, &mut state.clone(), &mut next);
    stepper.step(0.5, &state, h, &mut next).ok()?;
    assert!(next.iter().all(|value| value.is_finite()));
    Some(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut Unstructured::new(bytes);
    let start = *input.choose(&[0.5, 0.0, -2.0, 1e-300]).unwrap();
    let h = *input.choose(&[0.01, -0.5, 3.0]).unwrap();
    if let Ok(keys) = model(input) {
        // `cargo fuzz run derive <artifact>` shows the model with this variable set.
        if std::env::var_os("SHOW_MODEL").is_some() {
            eprintln!("{keys:?} from {start} by {h}");
        }
        run(keys, start, h);
    }
});
