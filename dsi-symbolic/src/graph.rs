//! The store of shared nodes, and its limits.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use crate::number::bits;
use crate::{Expr, Function, Node, Rational, to_f64};

/// The most bits in the numerator or the denominator of a number: about 2,400 digits.
pub const MAX_NUMBER_BITS: u64 = 8192;
/// The most nodes in a graph, besides those that its symbols allow.
pub const MAX_NODES: usize = 2_000_000;
/// The most operands in all the sums and products of a graph.
pub const MAX_OPERANDS: usize = 16_000_000;

/// Each symbol allows this many more nodes, and four times as many operands, so that a large model
/// has room while a small one that explodes is refused quickly.
const NODES_PER_SYMBOL: usize = 25;

// Every graph starts with these nodes.
pub(crate) const ZERO: Expr = Expr(0);
pub(crate) const ONE: Expr = Expr(1);
pub(crate) const MINUS_ONE: Expr = Expr(2);
/// `1/0`, which stands for whatever could not be built.
const UNDEFINED: Expr = Expr(3);

/// Why a graph's expressions can no longer be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A number passed [`MAX_NUMBER_BITS`].
    NumberTooLarge,
    /// The graph passed [`MAX_NODES`] or [`MAX_OPERANDS`].
    TooManyNodes,
    /// Something was divided by an exact zero.
    DivisionByZero,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NumberTooLarge => {
                write!(f, "an exact number is too large (the limit is {MAX_NUMBER_BITS} bits)")
            }
            Self::TooManyNodes => write!(
                f,
                "the formulas are too large (the limit is {MAX_NODES} operations \
                 with {MAX_OPERANDS} operands, and {NODES_PER_SYMBOL} more for each name)"
            ),
            Self::DivisionByZero => f.write_str("division by zero"),
        }
    }
}

impl std::error::Error for Fault {}

#[derive(Clone, Default)]
struct Store {
    nodes: Vec<Node>,
    operands: usize,
    symbols: usize,
    operations: FxHashMap<Node, Expr>,
    /// Apart from the rest, as a `Rational` hashes by recursing along its continued fraction.
    numbers: FxHashMap<(BigInt, BigInt), Expr>,
}

/// A set of expressions that share their equal parts.
///
/// Constructors never fail. Past a limit, or on division by an exact zero, they record a
/// [`Fault`] and return a placeholder: check [`fault`](Self::fault) before using the results.
#[derive(Clone)]
pub struct Graph {
    store: RefCell<Store>,
    fault: Cell<Option<Fault>>,
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = self.store.borrow().nodes.len();
        f.debug_struct("Graph").field("nodes", &nodes).field("fault", &self.fault()).finish()
    }
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        let graph = Self { store: RefCell::default(), fault: Cell::new(None) };
        for value in [0, 1, -1] {
            graph.number(Rational::from_integer(value.into()));
        }
        graph.intern(Node::Power(ZERO, MINUS_ONE));
        graph
    }

    /// The first fault that arose. It is never cleared.
    pub fn fault(&self) -> Option<Fault> {
        self.fault.get()
    }

    /// The number of nodes, which is above the [index](Expr::index) of each.
    pub fn size(&self) -> usize {
        self.store.borrow().nodes.len()
    }

    /// The operation at the top of `e`.
    pub fn node(&self, e: Expr) -> Node {
        self.store.borrow().nodes[e.index()].clone()
    }

    /// The value of `e`, if it is a number.
    pub fn as_number(&self, e: Expr) -> Option<Rc<Rational>> {
        match &self.store.borrow().nodes[e.index()] {
            Node::Number(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// `e` as the power of a base, through square roots and numeric exponents: 1/√x³ is x and −1.5.
    pub fn as_nested_power(&self, mut e: Expr) -> (Expr, f64) {
        let mut power = 1.0;
        loop {
            (e, power) = match self.node(e) {
                Node::Call(Function::Sqrt, base) => (base, power / 2.0),
                Node::Power(base, exponent) if let Some(n) = self.as_number(exponent) => {
                    (base, power * to_f64(&n))
                }
                _ => return (e, power),
            };
        }
    }

    /// Whether `e` is the number 0. To recognise a zero in disguise, simplify first.
    pub fn is_zero(&self, e: Expr) -> bool {
        e == ZERO
    }

    /// An exact number.
    pub fn number(&self, value: Rational) -> Expr {
        if bits(&value) > MAX_NUMBER_BITS {
            return self.fail(Fault::NumberTooLarge);
        }
        let key = value.into_raw();
        if let Some(&known) = self.store.borrow().numbers.get(&key) {
            return known;
        }
        let value = Rational::new_raw(key.0.clone(), key.1.clone());
        let Some(e) = self.push(Node::Number(Rc::new(value))) else { return UNDEFINED };
        self.store.borrow_mut().numbers.insert(key, e);
        e
    }

    /// The handle of a node other than a number, exactly as given.
    pub(crate) fn intern(&self, node: Node) -> Expr {
        if let Some(&known) = self.store.borrow().operations.get(&node) {
            return known;
        }
        let Some(e) = self.push(node.clone()) else { return UNDEFINED };
        self.store.borrow_mut().operations.insert(node, e);
        e
    }

    pub(crate) fn fail(&self, fault: Fault) -> Expr {
        self.fault.set(self.fault.get().or(Some(fault)));
        UNDEFINED
    }

    fn push(&self, node: Node) -> Option<Expr> {
        let mut store = self.store.borrow_mut();
        if let Node::Sum(operands) | Node::Product(operands) = &node {
            store.operands = store.operands.saturating_add(operands.len());
        }
        store.symbols += usize::from(matches!(node, Node::Symbol(_)));
        let more = NODES_PER_SYMBOL * store.symbols;
        if store.nodes.len() >= MAX_NODES + more || store.operands > MAX_OPERANDS + 4 * more {
            self.fail(Fault::TooManyNodes);
            return None;
        }
        store.nodes.push(node);
        Some(Expr(store.nodes.len() as u32 - 1))
    }
}
