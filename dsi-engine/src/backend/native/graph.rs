//! A loop over nodes, whose body is a list of operations on vectors that both processors have.

use dsi_codegen::program::{Argument, Binary, Op, Program, Unary};
use dsi_symbolic::Function;

/// The floats of a vector register.
pub const VECTOR: usize = super::target::LANES;

/// The streams that all code has: spilled values, constants, and the only one that the caller
/// sees change. Those that it only reads follow, from `SOURCES` on.
pub const FRAME: usize = 0;
pub const CONSTANTS: usize = 1;
pub const OUT: usize = 2;
pub const SOURCES: usize = 3;

/// An array of floats that the code reads or writes.
#[derive(Clone, Copy)]
pub struct Stream {
    /// The floats from one node to the next, and from one lane to the next.
    pub advance: usize,
    pub spacing: usize,
    /// Past the last float that is touched at the first node.
    pub extent: usize,
}

/// The place of the first lane at the first node.
#[derive(Clone, Copy)]
pub struct Address {
    pub stream: usize,
    pub offset: usize,
}

/// An operation in each lane. A comparison sets all bits where it holds, as it does for a NaN.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Add,
    Sub,
    Mul,
    Div,
    /// Of its two operands, which are the same.
    Sqrt,
    And,
    Or,
    Xor,
    NotLess,
    NotAtMost,
    NotEqual,
}

/// An operation, on the results of those at these indices.
#[derive(Clone, Copy)]
pub enum Node {
    Read(Address),
    Compute(Kind, u32, u32),
    /// The interpreter carries out the call of this index.
    Call(usize, u32, u32),
    /// No value that was read from this address, or written to it, may be used afterwards.
    Write(Address, u32),
}

pub struct Graph {
    /// 1 or [`VECTOR`].
    pub lanes: usize,
    pub nodes: Vec<Node>,
    pub streams: Vec<Stream>,
    pub constants: Vec<f64>,
    /// The operations that have no instruction, on the operands 0 and 1.
    pub calls: Vec<Op>,
}

impl Graph {
    /// For an output and sources that each have such an advance and spacing.
    pub fn new(lanes: usize, out: (usize, usize), sources: &[(usize, usize)]) -> Self {
        let layouts = [&[(0, 1), (0, 1), out], sources].concat().into_iter();
        let streams =
            layouts.map(|(advance, spacing)| Stream { advance, spacing, extent: 0 }).collect();
        Self { lanes, streams, nodes: Vec::new(), constants: Vec::new(), calls: Vec::new() }
    }

    fn push(&mut self, node: Node) -> u32 {
        if let Node::Read(at) | Node::Write(at, _) = node {
            let stream = &mut self.streams[at.stream];
            stream.extent = stream.extent.max(at.offset + (self.lanes - 1) * stream.spacing + 1);
        }
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    pub fn read(&mut self, stream: usize, offset: usize) -> u32 {
        self.push(Node::Read(Address { stream, offset }))
    }

    /// In the frame, only the first vector may be written, and only last.
    pub fn write(&mut self, stream: usize, offset: usize, value: u32) {
        self.push(Node::Write(Address { stream, offset }, value));
    }

    pub fn compute(&mut self, kind: Kind, a: u32, b: u32) -> u32 {
        self.push(Node::Compute(kind, a, b))
    }

    pub fn constant(&mut self, value: f64) -> u32 {
        self.constants.extend(std::iter::repeat_n(value, self.lanes));
        self.read(CONSTANTS, self.constants.len() - self.lanes)
    }

    pub fn negate(&mut self, a: u32) -> u32 {
        let sign = self.constant(-0.0);
        self.compute(Kind::Xor, a, sign)
    }

    pub fn abs(&mut self, a: u32) -> u32 {
        let all_but_sign = self.constant(f64::from_bits(u64::MAX >> 1));
        self.compute(Kind::And, a, all_but_sign)
    }

    /// If `a` or `b` is NaN, both comparisons set all bits, which is a NaN too.
    fn if_less(&mut self, [a, b, then, otherwise]: [u32; 4]) -> u32 {
        let not_less = self.compute(Kind::NotLess, a, b);
        let not_rest = self.compute(Kind::NotAtMost, b, a);
        let then = self.compute(Kind::Or, then, not_less);
        let otherwise = self.compute(Kind::Or, otherwise, not_rest);
        self.compute(Kind::And, then, otherwise)
    }

    /// Adds a program that stores nothing. `locate` gives the source and the index of an argument.
    /// The elements of a source, and the outputs, are `pitch` floats apart.
    pub fn lower(
        &mut self,
        program: &Program,
        pitch: usize,
        locate: impl Fn(Argument) -> (usize, usize),
    ) {
        // Each output is written as soon as it is known, which frees its register.
        let mut outputs = Vec::from_iter(program.outputs.iter().copied().zip(0usize..));
        outputs.sort_unstable();
        let (mut outputs, mut values) = (outputs.into_iter().peekable(), Vec::<u32>::new());
        for (op, index) in program.ops.iter().zip(0..) {
            let value = match op.map(|operand| values[operand as usize]) {
                Op::Constant(bits) => self.constant(f64::from_bits(bits)),
                Op::Load(argument) => {
                    let (source, index) = locate(argument);
                    self.read(SOURCES + source, index * pitch)
                }
                Op::Unary(function, a) => self.unary(function, a),
                Op::Binary(function, a, b) => self.binary(function, a, b),
                Op::IfLess(operands) => self.if_less(operands),
            };
            values.push(value);
            while let Some((_, output)) = outputs.next_if(|&(value, _)| value == index) {
                self.write(OUT, output * pitch, value);
            }
        }
    }

    fn unary(&mut self, function: Unary, a: u32) -> u32 {
        match function {
            Unary::Neg => self.negate(a),
            Unary::Square => self.compute(Kind::Mul, a, a),
            Unary::Call(Function::Sqrt) => self.compute(Kind::Sqrt, a, a),
            Unary::Call(Function::Abs) => self.abs(a),
            Unary::Call(Function::Step) => {
                let [zero, one] = [0.0, 1.0].map(|value| self.constant(value));
                self.if_less([a, zero, zero, one])
            }
            _ => self.call(Op::Unary(function, 0), a, a),
        }
    }

    fn binary(&mut self, function: Binary, a: u32, b: u32) -> u32 {
        match function {
            Binary::Add => self.compute(Kind::Add, a, b),
            Binary::Sub => self.compute(Kind::Sub, a, b),
            Binary::Mul => self.compute(Kind::Mul, a, b),
            Binary::Div => self.compute(Kind::Div, a, b),
            Binary::Lesser => self.if_less([a, b, a, b]),
            Binary::Greater => self.if_less([a, b, b, a]),
            Binary::Guard => {
                let zero = self.constant(0.0);
                let is_kept = self.compute(Kind::NotEqual, a, zero);
                self.compute(Kind::And, is_kept, b)
            }
            _ => self.call(Op::Binary(function, 0, 1), a, b),
        }
    }

    fn call(&mut self, op: Op, a: u32, b: u32) -> u32 {
        self.calls.push(op);
        self.push(Node::Call(self.calls.len() - 1, a, b))
    }
}
