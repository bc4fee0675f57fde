//! Gives registers to a graph in one pass, and spills the value that is needed last (Belady).

use super::graph::{Address, FRAME, Graph, Kind, Node};
use super::target::{Assembler, REGISTERS};

const NEVER: u32 = u32::MAX;
/// The first vectors of the frame hold the operands of a call, and then its result.
const OPERANDS: usize = 2;

/// The second operand of an instruction.
#[derive(Clone, Copy)]
pub enum Operand {
    Register(u8),
    Memory(Address),
}

#[derive(Clone, Copy)]
struct Value {
    register: Option<u8>,
    /// Where it can be read again.
    home: Option<Address>,
    next_use: u32,
}

struct Allocator<'a> {
    assembler: Assembler<'a>,
    lanes: usize,
    values: Vec<Value>,
    held: [Option<u32>; REGISTERS],
    /// The floats of the frame, and the offsets of those vectors in it that are free.
    frame: usize,
    free: Vec<usize>,
}

fn operands(node: Node) -> Option<[u32; 2]> {
    match node {
        Node::Read(_) => None,
        Node::Compute(_, a, b) | Node::Call(_, a, b) => Some([a, b]),
        Node::Write(_, a) => Some([a, a]),
    }
}

/// The machine code of a graph, and the floats of its frame. It calls the function at `callback`.
pub fn assemble(graph: &Graph, callback: usize) -> (Vec<u8>, usize) {
    let (lanes, count) = (graph.lanes, graph.nodes.len());
    let mut values = vec![Value { register: None, home: None, next_use: NEVER }; count];
    let mut later_uses = vec![[NEVER; 2]; count];
    for (k, &node) in graph.nodes.iter().enumerate().rev() {
        let Some(read) = operands(node) else { continue };
        later_uses[k] = read.map(|a| values[a as usize].next_use);
        read.iter().for_each(|&a| values[a as usize].next_use = k as u32);
    }
    let (assembler, held) = (Assembler::new(graph), [None; REGISTERS]);
    let (frame, free) = (OPERANDS * lanes, Vec::new());
    let mut own = Allocator { assembler, lanes, values, held, frame, free };
    for ((&node, later), k) in graph.nodes.iter().zip(later_uses).zip(0..) {
        match node {
            Node::Read(at) => own.values[k as usize].home = Some(at),
            Node::Compute(kind, a, b) => own.compute(k, kind, [a, b], later),
            Node::Call(index, a, b) => {
                for (operand, offset) in [(a, 0), (b, lanes)] {
                    let register = own.fetch(operand);
                    own.assembler.store(Address { stream: FRAME, offset }, register);
                }
                own.pass([a, b], later);
                (0..REGISTERS as u8).for_each(|register| own.evict(register));
                own.assembler.call(callback, index);
                let register = own.take(k);
                own.assembler.load(register, Address { stream: FRAME, offset: 0 });
            }
            Node::Write(at, a) => {
                let register = own.fetch(a);
                own.assembler.store(at, register);
                own.values[a as usize].home.get_or_insert(at);
                own.pass([a, a], later);
            }
        }
        for dead in operands(node).into_iter().flatten() {
            let value = &mut own.values[dead as usize];
            let home = value.home.take_if(|_| value.next_use == NEVER);
            own.free.extend(home.filter(|at| at.stream == FRAME).map(|at| at.offset));
        }
    }
    (own.assembler.finish(), own.frame)
}

impl Allocator<'_> {
    fn compute(&mut self, result: u32, kind: Kind, [a, b]: [u32; 2], later: [u32; 2]) {
        let commutes = matches!(kind, Kind::Add | Kind::Mul);
        let is_swapped = commutes && self.values[a as usize].register.is_none();
        let (first, second) = if is_swapped { (b, a) } else { (a, b) };
        let first = self.fetch(first);
        let second = match self.values[second as usize] {
            Value { register: None, home: Some(at), .. } if self.assembler.reads(kind, at) => {
                Operand::Memory(at)
            }
            _ => Operand::Register(self.fetch(second)),
        };
        self.pass([a, b], later);
        let to = self.take(result);
        self.assembler.compute(kind, to, first, second);
    }

    /// Moves on to the next uses of two operands, and frees the registers of those that have none.
    fn pass(&mut self, operands: [u32; 2], later: [u32; 2]) {
        for (operand, next_use) in operands.into_iter().zip(later) {
            let value = &mut self.values[operand as usize];
            value.next_use = next_use;
            if let Some(register) = value.register.take_if(|_| next_use == NEVER) {
                self.held[register as usize] = None;
            }
        }
    }

    /// The register of an operand. The other operand is needed as soon, so it is not evicted.
    fn fetch(&mut self, operand: u32) -> u8 {
        let Value { register, home, .. } = self.values[operand as usize];
        register.unwrap_or_else(|| {
            let register = self.take(operand);
            self.assembler.load(register, home.expect("a value outside the registers has a home"));
            register
        })
    }

    fn take(&mut self, value: u32) -> u8 {
        let next_use = |&k: &usize| self.held[k].map(|held| self.values[held as usize].next_use);
        let free = self.held.iter().position(Option::is_none);
        let register = free.or_else(|| (0..REGISTERS).max_by_key(next_use)).unwrap_or(0) as u8;
        self.evict(register);
        self.held[register as usize] = Some(value);
        self.values[value as usize].register = Some(register);
        register
    }

    fn evict(&mut self, register: u8) {
        let Some(held) = self.held[register as usize].take() else { return };
        let value = &mut self.values[held as usize];
        value.register = None;
        if value.home.is_none() && value.next_use != NEVER {
            let offset = self.free.pop().unwrap_or(self.frame);
            self.frame = self.frame.max(offset + self.lanes);
            self.assembler.store(*value.home.insert(Address { stream: FRAME, offset }), register);
        }
    }
}
