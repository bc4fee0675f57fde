//! The routines of a model as functions that people can read.

use std::collections::{BTreeSet, HashMap};

use dsi_runtime::model::{Part, Routine};

use super::Language;
use super::special::{RUST_GAMMA, RUST_LGAMMA, RUST_LN_GAMMA};
use crate::model::Float;
use crate::program::{Argument, Binary, Compiled, Op, Program, Unary, Value};

/// A value that is used once is written in its place, up to this length: two then fit a line.
const MAX_INLINE_BYTES: usize = 40;

/// Each `let` opens a scope, and LLVM overflows its stack on several thousand nested ones.
const MAX_LETS: usize = 600;

/// The routines that a fixed step needs, with their names and what they write.
const ROUTINES: [(Routine, &str, &str); 4] = [
    (Routine::Update, "update", "The next state, in closed form."),
    (Routine::Step, "step_equations", "The equations of the step, then their Jacobian."),
    (Routine::Slope, "slope_equations", "The same for the slopes at a step of zero."),
    (
        Routine::Dae(Part::DomainConditions, 0),
        "requirements",
        "Negative where a requirement is broken.",
    ),
];

/// The functions of the model language that pass a NaN on, where the standard ones would hide it
/// or are missing: name, parameters, and the body in C and in Rust.
const HELPERS: [(&str, &[&str], &str, &str); 7] = [
    (
        "if_less",
        &["a", "b", "then", "otherwise"],
        "a < b ? then : a >= b ? otherwise : (REAL)NAN",
        "if a < b { then } else if a >= b { otherwise } else { REAL::NAN }",
    ),
    ("lesser", &["a", "b"], "$if_less(a, b, a, b)", "if_less(a, b, a, b)"),
    ("greater", &["a", "b"], "$if_less(a, b, b, a)", "if_less(a, b, b, a)"),
    (
        "sign",
        &["a"],
        "$if_less(a, 0, -1, $if_less(0, a, 1, 0))",
        "if_less(a, 0.0, -1.0, if_less(0.0, a, 1.0, 0.0))",
    ),
    ("guard", &["a", "value"], "a == 0 ? 0 : value", "if a == 0.0 { 0.0 } else { value }"),
    ("exprel", &["a"], "a == 0 ? 1 : EXPM1(a) / a", "if a == 0.0 { 1.0 } else { a.exp_m1() / a }"),
    ("square", &["a"], "a * a", "a * a"),
];

/// Rust's standard library has no stable `erf`. Past 6 it is 1 to double precision, and below that
/// the terms of the series are negligible after the 130th.
const RUST_ERF: &str = "\
/// The error function, by a series of positive terms (Abramowitz and Stegun, 7.1.6).
fn erf(a: REAL) -> REAL {
    let x = (a as f64).clamp(-6.0, 6.0);
    let sum = (1..=130).rev().fold(1.0, |sum, n| 1.0 + sum * x * x / (f64::from(n) + 0.5));
    (std::f64::consts::FRAC_2_SQRT_PI * x * (-x * x).exp() * sum).clamp(-1.0, 1.0) as REAL
}
";

/// Rust's `cbrt` is correctly rounded, and the C library's need not be.
const C_CBRT: &str = "\
/* The cube root to the nearest number: a Newton step on the library's, with an exact residual. */
static REAL $cube_root(REAL a) {
    /* Scaled so that the residual does not underflow. */
    const int shift = fabs(a) < 1e-200 ? 200 : 0;
    const double x = ldexp(a, 3 * shift), y = cbrt(x), square = y * y;
    if (y == 0 || !isfinite(y)) return a;
    return (REAL)ldexp(y - (fma(square, y, -x) + fma(y, y, -square) * y) / (3 * square), -shift);
}
";

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    Product,
    Sign,
    Atom,
}

type Written = (String, Binding);

/// The functions of a model and their helpers, as a template.
pub fn functions(compiled: &Compiled, language: Language) -> String {
    let mut writer =
        Writer { language, float: compiled.float, helpers: BTreeSet::new(), own: BTreeSet::new() };
    let mut functions = Vec::new();
    for (routine, name, purpose) in ROUTINES {
        let Some(program) = with_preparation(compiled, routine) else { continue };
        let body = writer.body(&program);
        functions.push(match language {
            Language::C => format!(
                "/* {purpose} */\nstatic void ${name}(const $input *in, REAL *out) {{\n{}{body}}}\n",
                if body.contains("in->") { "" } else { "    (void)in;\n" },
            ),
            Language::Rust => format!(
                "/// {purpose}\n#[allow(unused_variables, clippy::approx_constant, clippy::eq_op)]\n\
                 fn {name}(input: &Input<'_>, out: &mut [REAL]) {{\n{body}}}\n"
            ),
        });
    }
    let helpers = writer.helpers.iter().map(|&index| helper(index, language));
    let helpers = helpers.chain(writer.own.iter().map(|&source| source.to_owned()));
    Vec::from_iter(helpers.chain(functions)).join("\n")
}

fn helper(index: usize, language: Language) -> String {
    let (name, parameters, c, rust) = HELPERS[index];
    let list = |typed: fn(&&str) -> String| Vec::from_iter(parameters.iter().map(typed)).join(", ");
    match language {
        Language::C => {
            format!(
                "static REAL ${name}({}) {{\n    return {c};\n}}\n",
                list(|a| format!("REAL {a}"))
            )
        }
        Language::Rust => {
            format!("fn {name}({}) -> REAL {{\n    {rust}\n}}\n", list(|a| format!("{a}: REAL")))
        }
    }
}

/// A routine after those that prepare its memory, so that it reads nothing but parameters there.
fn with_preparation(compiled: &Compiled, routine: Routine) -> Option<Program> {
    let find = |wanted| compiled.code.routines.iter().find(|(routine, _)| *routine == wanted);
    let parts = [find(Routine::Prepare), find(Routine::PrepareStep), Some(find(routine)?)];
    let (mut whole, mut stored) = (Program::default(), HashMap::new());
    for (_, part) in parts.into_iter().flatten() {
        let mut values: Vec<Value> = Vec::new();
        for op in &part.ops {
            values.push(match op {
                Op::Load(Argument::Memory(place)) if stored.contains_key(place) => stored[place],
                _ => {
                    whole.ops.push(op.map(|value| values[value as usize]));
                    whole.ops.len() as Value - 1
                }
            });
        }
        stored.extend(part.stores.iter().map(|&(place, value)| (place, values[value as usize])));
        whole.outputs = part.outputs.iter().map(|&value| values[value as usize]).collect();
    }
    Some(whole)
}

/// One `let` for all locals, if they are many.
fn declare_at_once(count: usize) -> Option<String> {
    let names = || Vec::from_iter((0..count).map(|index| format!("x{index}"))).join(", ");
    (count > MAX_LETS).then(|| format!("let [{}]: [REAL; {count}];", names()))
}

struct Writer {
    language: Language,
    float: Float,
    /// The indices of the helpers that have been called.
    helpers: BTreeSet<usize>,
    /// The sources of the longer functions that have been called, such as [`RUST_ERF`].
    own: BTreeSet<&'static str>,
}

impl Writer {
    fn body(&mut self, program: &Program) -> String {
        let mut uses = vec![0; program.ops.len()];
        program.outputs.iter().for_each(|&value| uses[value as usize] += 1);
        for (index, op) in program.ops.iter().enumerate().rev() {
            if uses[index] > 0 {
                op.operands().into_iter().for_each(|value| uses[value as usize] += 1);
            }
        }
        let (mut locals, mut written) = (Vec::new(), HashMap::new());
        for (index, &op) in program.ops.iter().enumerate().filter(|&(index, _)| uses[index] > 0) {
            let mut value = self.expression(op, &written);
            if !op.operands().is_empty() && (uses[index] > 1 || value.0.len() > MAX_INLINE_BYTES) {
                locals.push(value.0);
                value = (format!("x{}", locals.len() - 1), Binding::Atom);
            }
            written.insert(index as Value, value);
        }
        let (mut body, before, after) = match (self.language, declare_at_once(locals.len())) {
            (Language::C, _) => (String::new(), "const REAL ", ""),
            (Language::Rust, None) => (String::new(), "let ", ": REAL"),
            (Language::Rust, Some(declaration)) => (format!("    {declaration}\n"), "", ""),
        };
        for (index, value) in locals.iter().enumerate() {
            body += &format!("    {before}x{index}{after} = {value};\n");
        }
        for (index, value) in program.outputs.iter().enumerate() {
            body += &format!("    out[{index}] = {};\n", written[value].0);
        }
        body
    }

    /// Brackets keep the order of evaluation, and so every rounding.
    fn expression(&mut self, op: Op, written: &HashMap<Value, Written>) -> Written {
        let bracketed = |value, least| match &written[&value] {
            (text, binding) if *binding >= least => text.clone(),
            (text, _) => format!("({text})"),
        };
        let infix = |a, sign, b, (own, right)| {
            (format!("{} {sign} {}", bracketed(a, own), bracketed(b, right)), own)
        };
        let (sum, product) = ((Binding::Sum, Binding::Product), (Binding::Product, Binding::Sign));
        let function = match op {
            Op::Constant(bits) => return self.constant(f64::from_bits(bits)),
            Op::Load(argument) => return (self.load(argument), Binding::Atom),
            Op::Unary(Unary::Neg, a) => {
                return (format!("-{}", bracketed(a, Binding::Atom)), Binding::Sign);
            }
            Op::Binary(Binary::Add, a, b) => return infix(a, '+', b, sum),
            Op::Binary(Binary::Sub, a, b) => return infix(a, '-', b, sum),
            Op::Binary(Binary::Mul, a, b) => return infix(a, '*', b, product),
            Op::Binary(Binary::Div, a, b) => return infix(a, '/', b, product),
            Op::Unary(function, _) => function.name().into(),
            Op::Binary(function, ..) => format!("{function:?}").to_lowercase(),
            Op::IfLess(_) => "if_less".into(),
        };
        let arguments = Vec::from_iter(op.operands().iter().map(|value| &*written[value].0));
        (format!("{}({})", self.callee(&function), arguments.join(", ")), Binding::Atom)
    }

    fn callee(&mut self, function: &str) -> String {
        if let Some(index) = HELPERS.iter().position(|helper| helper.0 == function) {
            self.helpers.insert(index);
            self.helpers.extend(HELPERS[index].3.contains(HELPERS[0].0).then_some(0));
            return format!("{}{function}", if self.language == Language::C { "$" } else { "" });
        }
        let suffix = if self.float == Float::F32 { "f" } else { "" };
        match (self.language, function) {
            (Language::Rust, "erf") => {
                self.own.insert(RUST_ERF);
                function.into()
            }
            (Language::Rust, "gamma" | "lgamma") => {
                let own = if function == "gamma" { RUST_GAMMA } else { RUST_LGAMMA };
                self.own.extend([own, RUST_LN_GAMMA]);
                function.into()
            }
            (Language::Rust, "expm1") => "REAL::exp_m1".into(),
            (Language::Rust, "log1p") => "REAL::ln_1p".into(),
            (Language::Rust, _) => format!("REAL::{function}"),
            (Language::C, "gamma") => format!("tgamma{suffix}"),
            (Language::C, "cbrt") => {
                self.own.insert(C_CBRT);
                "$cube_root".into()
            }
            (Language::C, "ln") => format!("log{suffix}"),
            (Language::C, "abs") => format!("fabs{suffix}"),
            (Language::C, "powf") => format!("pow{suffix}"),
            (Language::C, _) => format!("{function}{suffix}"),
        }
    }

    /// Always a floating-point literal, so that no arithmetic is done in integers.
    fn constant(&self, value: f64) -> Written {
        let (size, digits) = match self.float {
            Float::F32 => (f64::from(value.abs() as f32), format!("{:?}", value.abs() as f32)),
            Float::F64 => (value.abs(), format!("{:?}", value.abs())),
        };
        let special = if size.is_nan() { "NAN" } else { "INFINITY" };
        let text = match (self.language, size.is_finite()) {
            (Language::C, true) if self.float == Float::F32 => digits + "f",
            (_, true) => digits,
            (Language::C, false) => format!("(REAL){special}"),
            (Language::Rust, false) => format!("REAL::{special}"),
        };
        match value.is_sign_negative() {
            true => (format!("-{text}"), Binding::Sign),
            false => (text, Binding::Atom),
        }
    }

    fn load(&self, argument: Argument) -> String {
        let input = if self.language == Language::C { "in->" } else { "input." };
        match argument {
            Argument::Time => format!("{input}t"),
            Argument::Step => format!("{input}h"),
            Argument::Whole => format!("{input}whole"),
            Argument::State(i) => format!("{input}state[{i}]"),
            Argument::Rate(i) => format!("{input}rates[{i}]"),
            Argument::Knot(i) => format!("{input}knots[{i}]"),
            Argument::Coordinate(_) | Argument::Origin(_) => unreachable!("no fixed step reads it"),
            Argument::Tolerance(i) => format!("{input}tolerances[{i}]"),
            Argument::Memory(i) => format!("{input}params[{i}]"),
        }
    }
}
