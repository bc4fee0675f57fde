//! Turns expressions into programs: shares common operations, and moves those that depend only on
//! parameters, or on parameters and the step, to routines that run once.

use std::collections::BTreeMap;

use dsi_runtime::model::Routine;
use dsi_runtime::scalar::Lookup;
use dsi_symbolic::{
    Comparison, Expr, Function, Function2, Graph, Node, One, Rational, Signed, ToPrimitive, to_f64,
};

use rustc_hash::{FxHashMap as HashMap, FxHashSet as HashSet};

use super::code::{Argument, Binary, Code, Op, Program, Unary, Value};
use crate::dae::{infinity, past_table_index};

/// Powers up to this many halves are multiplied out.
const MAX_HALVES: u32 = 128;

/// How often a value changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Parameter,
    Step,
    Time,
    State,
}

/// A value, and whether it stands for its negative. Carrying signs lets `k*y` and `-k*y` share.
type Term = (Value, bool);

/// Builds the routines of one model.
pub struct Lowering<'a> {
    graph: &'a Graph,
    parameters: usize,
    /// The number of values after the parameters that the solver sets.
    controls: usize,
    tables: Vec<Expr>,
    ops: Vec<(Op, Level)>,
    known: HashMap<Op, Value>,
    lowered: HashMap<Expr, Term>,
    /// Negative powers that products multiply by, rather than each dividing anew.
    reciprocals: HashSet<Expr>,
    routines: Vec<(Routine, Vec<Value>)>,
}

impl<'a> Lowering<'a> {
    /// Starts with the symbols of time, the parameters and the tables bound.
    pub fn new(graph: &'a Graph, time: Expr, parameters: &[Expr], tables: &[Expr]) -> Self {
        let mut lowering = Self {
            graph,
            parameters: parameters.len(),
            controls: 0,
            tables: tables.to_vec(),
            ops: Vec::new(),
            known: HashMap::default(),
            lowered: HashMap::default(),
            reciprocals: HashSet::default(),
            routines: Vec::new(),
        };
        lowering.bind(&[time], |_| Argument::Time);
        lowering.bind(parameters, Argument::Memory);
        // A table's symbol is no operand, but is met on the way to its argument.
        let far = (lowering.constant(f64::INFINITY), false);
        lowering.lowered.extend(tables.iter().copied().chain([infinity(graph)]).map(|e| (e, far)));
        lowering
    }

    /// Binds the symbols of what the solver sets, and returns how many there are so far.
    pub fn bind_controls(&mut self, symbols: &[Expr]) -> usize {
        let first = self.parameters;
        self.bind(symbols, |index| Argument::Memory(first + index));
        self.controls = self.controls.max(symbols.len());
        self.controls
    }

    /// The number of parameters.
    pub fn parameters(&self) -> usize {
        self.parameters
    }

    /// Says where the symbols are read from, by their index.
    pub fn bind(&mut self, symbols: &[Expr], argument: impl Fn(usize) -> Argument) {
        for (index, &symbol) in symbols.iter().enumerate() {
            let value = self.push(Op::Load(argument(index)));
            self.lowered.insert(symbol, (value, false));
        }
    }

    /// Forgets what depends on the states, so that their symbols can be bound to other places.
    pub fn unbind_states(&mut self) {
        let ops = &self.ops;
        self.lowered.retain(|_, (value, _)| ops[*value as usize].1 < Level::State);
    }

    /// Adds a routine with these outputs, whose symbols must all be bound.
    pub fn routine(&mut self, routine: Routine, outputs: &[Expr]) {
        let order = self.graph.topological(outputs);
        self.note_shared_powers(&order);
        self.lower_all(order);
        let outputs: Vec<Value> = outputs.iter().map(|&e| self.value(e)).collect();
        self.routines.extend((!outputs.is_empty()).then_some((routine, outputs)));
    }

    fn lower_all(&mut self, order: Vec<Expr>) {
        for e in order {
            if !self.lowered.contains_key(&e) {
                let value = self.lower(e);
                self.lowered.insert(e, value);
            }
        }
    }

    /// Only powers below −1 are shared. x/y and x/√y stay true divisions, so that they are exactly
    /// 1 where they should be, and finite where both parts have decayed to subnormal numbers.
    fn note_shared_powers(&mut self, expressions: &[Expr]) {
        let (graph, mut seen) = (self.graph, HashSet::default());
        let is_steep = |&factor: &Expr| graph.as_nested_power(factor).1 < -1.0;
        for &e in expressions {
            if let Node::Product(factors) = graph.node(e) {
                let steep = factors.iter().copied().filter(is_steep);
                self.reciprocals.extend(steep.filter(|&factor| !seen.insert(factor)));
            }
        }
    }

    /// Schedules every routine, and those that prepare the memory for them.
    pub fn finish(self) -> Code {
        let (mut places, mut routines) = (BTreeMap::new(), Vec::new());
        for (routine, outputs) in &self.routines {
            let is_closed = matches!(routine, Routine::Update | Routine::Increment);
            let below = if is_closed { Level::Time } else { Level::Step };
            routines.push((*routine, self.schedule(outputs, below, &mut places)));
        }
        for (routine, level) in
            [(Routine::PrepareStep, Level::Step), (Routine::Prepare, Level::Parameter)]
        {
            let (values, at): (Vec<Value>, Vec<usize>) =
                places.iter().filter(|(value, _)| self.level(**value) == level).unzip();
            let mut program = self.schedule(&values, level, &mut places);
            program.stores = at.into_iter().zip(std::mem::take(&mut program.outputs)).collect();
            routines.splice(..0, (!values.is_empty()).then_some((routine, program)));
        }
        Code { routines, memory: self.parameters + self.controls + places.len() }
    }

    /// The program for `outputs`. It reads what is at a level `below` from a place in the memory.
    fn schedule(
        &self,
        outputs: &[Value],
        below: Level,
        places: &mut BTreeMap<Value, usize>,
    ) -> Program {
        let (mut needed, mut pending) = (HashMap::default(), outputs.to_vec());
        while let Some(value) = pending.pop() {
            needed.entry(value).or_insert_with(|| {
                let (op, level) = self.ops[value as usize];
                if level < below && !op.operands().is_empty() {
                    let next = self.parameters + self.controls + places.len();
                    return Op::Load(Argument::Memory(*places.entry(value).or_insert(next)));
                }
                pending.extend(op.operands());
                op
            });
        }
        let mut needed = Vec::from_iter(needed);
        needed.sort_unstable_by_key(|&(value, _)| value);
        let index: HashMap<Value, Value> = needed.iter().map(|own| own.0).zip(0..).collect();
        Program {
            ops: needed.iter().map(|(_, op)| op.map(|value| index[&value])).collect(),
            outputs: outputs.iter().map(|value| index[value]).collect(),
            stores: Vec::new(),
        }
    }

    fn level(&self, value: Value) -> Level {
        self.ops[value as usize].1
    }

    fn push(&mut self, op: Op) -> Value {
        let level = match op {
            Op::Load(Argument::Memory(place)) if place >= self.parameters => Level::State,
            Op::Constant(_) | Op::Load(Argument::Memory(_)) => Level::Parameter,
            Op::Load(Argument::Step) => Level::Step,
            Op::Load(Argument::Time | Argument::Whole) => Level::Time,
            Op::Load(_) => Level::State,
            // The tables of the past grow during a run.
            Op::Unary(Unary::Lookup(_, table), _) if table >= self.tables.len() => Level::State,
            _ => op
                .operands()
                .iter()
                .map(|&value| self.level(value))
                .fold(Level::Parameter, Ord::max),
        };
        *self.known.entry(op).or_insert_with(|| {
            self.ops.push((op, level));
            self.ops.len() as Value - 1
        })
    }

    fn constant(&mut self, value: f64) -> Value {
        self.push(Op::Constant(value.to_bits()))
    }

    fn binary(&mut self, function: Binary, a: Value, b: Value) -> Value {
        self.push(match function {
            Binary::Mul if a == b => Op::Unary(Unary::Square, a),
            Binary::Add | Binary::Mul => Op::Binary(function, a.min(b), a.max(b)),
            _ => Op::Binary(function, a, b),
        })
    }

    /// The value of an expression that has been lowered, with its sign applied.
    fn value(&mut self, e: Expr) -> Value {
        match self.lowered[&e] {
            (value, false) => value,
            (value, true) => match self.ops[value as usize].0 {
                Op::Constant(bits) => self.constant(-f64::from_bits(bits)),
                _ => self.push(Op::Unary(Unary::Neg, value)),
            },
        }
    }

    fn lower(&mut self, e: Expr) -> Term {
        let op = match self.graph.node(e) {
            Node::Number(n) => return (self.constant(to_f64(&n).abs()), n.is_negative()),
            Node::Sum(terms) => return self.sum(&terms),
            Node::Product(factors) => return self.product(&factors),
            Node::Power(base, exponent) => return (self.power(base, exponent), false),
            Node::Symbol(_) if past_table_index(self.graph, e).is_some() => Op::Constant(0),
            Node::Symbol(name) => unreachable!("the symbol `{name}` is not bound"),
            Node::Pi => Op::Constant(std::f64::consts::PI.to_bits()),
            Node::Call(Function::Step, a) => {
                let (zero, one) = (self.constant(0.0), self.constant(1.0));
                Op::IfLess([self.value(a), zero, zero, one])
            }
            Node::Call(function, a) => Op::Unary(Unary::Call(function), self.value(a)),
            Node::Call2(..) if let Some(formula) = self.graph.written_out(e) => {
                self.lower_all(self.graph.topological(&[formula]));
                return self.lowered[&formula];
            }
            Node::Call2(function, a, b) => {
                let (first, second) = (self.value(a), self.value(b));
                let table = self.tables.iter().position(|&table| table == a);
                let past = || Some(self.tables.len() + past_table_index(self.graph, a)?);
                let table = table.or_else(past).unwrap_or_default();
                let read = |lookup| Op::Unary(Unary::Lookup(lookup, table), second);
                match function {
                    Function2::Atan2 => Op::Binary(Binary::Atan2, first, second),
                    Function2::Min => Op::Binary(Binary::Lesser, first, second),
                    Function2::Max => Op::Binary(Binary::Greater, first, second),
                    Function2::Interp | Function2::Past => read(Lookup::Interp),
                    Function2::Hold => read(Lookup::Hold),
                    Function2::TableSlope | Function2::PastSlope => read(Lookup::Slope),
                    Function2::TableArgument => read(Lookup::Argument),
                    _ => unreachable!("the other functions are written out"),
                }
            }
            Node::Select { comparison, left, right, then, otherwise } => Op::IfLess(
                match comparison {
                    Comparison::Less => [left, right, then, otherwise],
                    Comparison::LessEqual => [right, left, otherwise, then],
                }
                .map(|e| self.value(e)),
            ),
            Node::Guard { zero, value } => {
                Op::Binary(Binary::Guard, self.value(zero), self.value(value))
            }
        };
        (self.push(op), false)
    }

    /// Adds from left to right, as the user wrote it.
    fn sum(&mut self, terms: &[Expr]) -> Term {
        let mut sum = self.lowered[&terms[0]];
        for term in &terms[1..] {
            sum = match (sum, self.lowered[term]) {
                ((a, first), (b, second)) if first == second => {
                    (self.binary(Binary::Add, a, b), first)
                }
                ((a, false), (b, _)) | ((b, _), (a, _)) => (self.binary(Binary::Sub, a, b), false),
            };
        }
        sum
    }

    /// Multiplies the factors that change least often first, so that their product can be prepared.
    fn product(&mut self, factors: &[Expr]) -> Term {
        let of_state =
            factors.iter().any(|factor| self.level(self.lowered[factor].0) == Level::State);
        let (mut negative, mut parts) = (false, Vec::new());
        for factor in factors {
            let (value, sign) = self.lowered[factor];
            negative ^= sign;
            let small = |n: &dsi_symbolic::BigInt| n.abs().to_u32().map(f64::from);
            let exact =
                self.graph.as_number(*factor).and_then(|n| small(n.numer()).zip(small(n.denom())));
            let shared = self.reciprocals.contains(factor) && self.level(value) == Level::State;
            match (exact, self.ops[value as usize].0) {
                (Some((1.0, 1.0)), _) => {}
                // A true division puts a switch such as `t/49 - 1` exactly where it belongs.
                (Some((above, below)), _) if !of_state && below.log2().fract() != 0.0 => {
                    parts.extend((above != 1.0).then(|| (self.constant(above), false)));
                    parts.push((self.constant(below), true));
                }
                (_, Op::Binary(Binary::Div, one, divisor)) if self.is_one(one) && !shared => {
                    parts.push((divisor, true))
                }
                _ => parts.push((value, false)),
            }
        }
        let last = |value| self.level(value) == Level::State;
        parts.sort_by_key(|&(value, divides)| (last(value), divides, self.level(value)));
        let mut product = None;
        for (value, divides) in parts {
            product = Some(match (product, divides) {
                (None, false) => value,
                (Some(so_far), false) => self.binary(Binary::Mul, so_far, value),
                (so_far, true) => {
                    let numerator = so_far.unwrap_or_else(|| self.constant(1.0));
                    self.binary(Binary::Div, numerator, value)
                }
            });
        }
        (product.unwrap_or_else(|| self.constant(1.0)), negative)
    }

    fn is_one(&self, value: Value) -> bool {
        self.ops[value as usize].0 == Op::Constant(1f64.to_bits())
    }

    fn power(&mut self, base: Expr, exponent: Expr) -> Value {
        let (base, number) = (self.value(base), self.graph.as_number(exponent));
        let two = Rational::one() + Rational::one();
        let halves = number.as_ref().map(|n| n.abs() * two).filter(Rational::is_integer);
        let Some(halves @ 1..=MAX_HALVES) = halves.and_then(|halves| halves.to_u32()) else {
            let exponent = self.value(exponent);
            return self.binary(Binary::Powf, base, exponent);
        };
        let mut power =
            (halves % 2 == 1).then(|| self.push(Op::Unary(Unary::Call(Function::Sqrt), base)));
        let (mut square, mut left) = (base, halves / 2);
        while left > 0 {
            if left % 2 == 1 {
                power = Some(power.map_or(square, |power| self.binary(Binary::Mul, power, square)));
            }
            (square, left) = (self.binary(Binary::Mul, square, square), left / 2);
        }
        let (one, power) = (self.constant(1.0), power.unwrap_or(base));
        if number.is_some_and(|n| n.is_negative()) {
            self.binary(Binary::Div, one, power)
        } else {
            power
        }
    }
}
