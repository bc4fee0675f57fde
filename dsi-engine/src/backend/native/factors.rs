//! The planned LU of all shifts side by side as machine code, with the formulas of
//! `dsi_runtime::scalar::Complex`.

use dsi_codegen::program::Plan;
use dsi_runtime::linear::{Elimination, SHIFTS, Substitution};

use super::Tiered;
use super::code::Code;
use super::graph::{FRAME, Graph, Kind, OUT, SOURCES, VECTOR};

/// An operation takes about 60 bytes of code, against 16 in the interpreter's table. Past this many,
/// fetching those costs what decoding did.
const MAX_OPERATIONS: usize = 4000;
/// The floats of a complex entry.
const ENTRY: usize = 2 * SHIFTS;

#[derive(Default)]
pub struct NativeFactors {
    factor: Tiered<Code>,
    /// For the real shift alone, and for all.
    solve: [Tiered<Code>; 2],
}

type Complex = [u32; 2];

/// A graph that changes its output in place, with the latest value of each complex entry.
/// Its source is the factors.
struct InPlace(Graph, Vec<Option<Complex>>);

impl InPlace {
    fn new(plan: &Plan) -> Self {
        Self(Graph::new(SHIFTS, (0, 1), &[(0, 1)]), vec![None; plan.slots.len()])
    }

    fn read(&mut self, stream: usize, entry: u32) -> Complex {
        [0, SHIFTS].map(|part| self.0.read(stream, entry as usize * ENTRY + part))
    }

    fn get(&mut self, entry: u32) -> Complex {
        self.1[entry as usize].unwrap_or_else(|| self.read(OUT, entry))
    }

    fn set(&mut self, entry: u32, value @ [re, im]: Complex) {
        self.0.write(OUT, entry as usize * ENTRY, re);
        self.0.write(OUT, entry as usize * ENTRY + SHIFTS, im);
        self.1[entry as usize] = Some(value);
    }

    fn times(&mut self, a: Complex, b: Complex) -> Complex {
        [(Kind::Sub, b[0], b[1]), (Kind::Add, b[1], b[0])].map(|(sum, by_re, by_im)| {
            let left = self.0.compute(Kind::Mul, a[0], by_re);
            let right = self.0.compute(Kind::Mul, a[1], by_im);
            self.0.compute(sum, left, right)
        })
    }

    /// `entry *= factor`.
    fn scale(&mut self, entry: u32, factor: Complex) -> Complex {
        let old = self.get(entry);
        let new = self.times(old, factor);
        self.set(entry, new);
        new
    }

    /// `entry -= factor * other`, where `other` is an entry too.
    fn subtract(&mut self, entry: u32, factor: Complex, other: u32) {
        let (old, other) = (self.get(entry), self.get(other));
        let product = self.times(factor, other);
        let new = [0, 1].map(|part| self.0.compute(Kind::Sub, old[part], product[part]));
        self.set(entry, new);
    }

    /// `entry = 1 / entry`. Returns what that adds to the growth.
    fn invert(&mut self, entry: u32) -> u32 {
        let ([re, im], graph) = (self.get(entry), &mut self.0);
        let [re_re, im_im] = [re, im].map(|part| graph.compute(Kind::Mul, part, part));
        let (squared, one) = (graph.compute(Kind::Add, re_re, im_im), graph.constant(1.0));
        let (inverse, minus_im) = (graph.compute(Kind::Div, one, squared), graph.negate(im));
        let new = [re, minus_im].map(|part| graph.compute(Kind::Mul, part, inverse));
        self.set(entry, new);
        self.0.compute(Kind::Mul, inverse, squared)
    }
}

fn compile_factor(plan: &Plan) -> Option<Code> {
    let mut own = InPlace::new(plan);
    let mut growth = own.0.constant(0.0);
    for &operation in &plan.elimination {
        let grown = match operation {
            Elimination::Invert(a) => own.invert(a),
            Elimination::Scale(a, b) => {
                let factor = own.get(b);
                let [re, im] = own.scale(a, factor).map(|part| own.0.abs(part));
                own.0.compute(Kind::Add, re, im)
            }
            Elimination::Normalize(a, b) => {
                let factor = own.get(b);
                own.scale(a, factor);
                continue;
            }
            Elimination::Update(a, b, c) => {
                let factor = own.get(b);
                own.subtract(a, factor, c);
                continue;
            }
        };
        growth = own.0.compute(Kind::Add, growth, grown);
    }
    own.0.write(FRAME, 0, growth);
    Code::new(own.0)
}

fn compile_solve(plan: &Plan) -> Option<Code> {
    let mut own = InPlace::new(plan);
    for &operation in &plan.substitution {
        let (Substitution::Subtract(a, b, _) | Substitution::Multiply(a, b)) = operation;
        let factor = own.read(SOURCES, b);
        match operation {
            Substitution::Subtract(.., c) => own.subtract(a, factor, c),
            Substitution::Multiply(..) => _ = own.scale(a, factor),
        }
    }
    Code::new(own.0)
}

fn compile_real_solve(plan: &Plan) -> Option<Code> {
    let (mut graph, mut x) = (Graph::new(1, (0, 1), &[(0, 1)]), vec![None; plan.rows.len()]);
    for &operation in &plan.substitution {
        let (Substitution::Subtract(a, b, _) | Substitution::Multiply(a, b)) = operation;
        let mut get = |i: u32| x[i as usize].unwrap_or_else(|| graph.read(OUT, i as usize));
        let (old, other) = match operation {
            Substitution::Subtract(.., c) => (Some(get(a)), get(c)),
            Substitution::Multiply(..) => (None, get(a)),
        };
        let factor = graph.read(SOURCES, b as usize * ENTRY);
        let product = graph.compute(Kind::Mul, factor, other);
        let new = old.map_or(product, |old| graph.compute(Kind::Sub, old, product));
        graph.write(OUT, a as usize, new);
        x[a as usize] = Some(new);
    }
    Code::new(graph)
}

impl NativeFactors {
    /// As [`Planned::factor_shifts`](dsi_runtime::linear::Planned::factor_shifts).
    pub fn factor(&self, plan: &Plan, entries: &mut [f64]) -> Option<[f64; SHIFTS]> {
        let count = plan.elimination.len();
        let compile =
            || (VECTOR == SHIFTS && count <= MAX_OPERATIONS).then(|| compile_factor(plan))?;
        let growth = self.factor.get(count, compile)?.run(0..SHIFTS, (1, |_| &[]), &[], entries)?;
        growth[..].try_into().ok()
    }

    /// As [`Planned::solve_shifts`](dsi_runtime::linear::Planned::solve_shifts).
    pub fn solve(&self, plan: &Plan, factors: &[f64], all: bool, x: &mut [f64]) -> Option<()> {
        let count = plan.substitution.len();
        let compile = || match all {
            _ if VECTOR != SHIFTS || count > MAX_OPERATIONS => None,
            true => compile_solve(plan),
            false => compile_real_solve(plan),
        };
        let code = self.solve[usize::from(all)].get(count, compile)?;
        code.run(0..if all { SHIFTS } else { 1 }, (1, |_| factors), &[], x).map(drop)
    }
}
