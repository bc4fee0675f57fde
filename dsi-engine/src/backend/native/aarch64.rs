//! Encodes a graph for AArch64, as a C function of a table of streams and a range of nodes. The
//! opcodes are those of the *Arm Architecture Reference Manual*, part C.

use super::allocate::Operand;
use super::graph::{Address, Graph, Kind};

pub const LANES: usize = 2;
/// v0 to v7 and v16 to v31, which a function need not preserve.
pub const REGISTERS: usize = 24;
/// x0 to x15 cache the addresses of streams. x19 holds the table, x20 the node and x21 the end.
const BASES: usize = 16;
const SCRATCH: u32 = 16;

pub fn is_supported() -> bool {
    cfg!(all(target_endian = "little", any(target_os = "linux", target_os = "macos")))
}

fn vector(register: u8) -> u32 {
    u32::from(if register < 8 { register } else { register + 8 })
}

pub struct Assembler<'a> {
    graph: &'a Graph,
    words: Vec<u32>,
    loop_start: usize,
    /// The stream that each base points into.
    cached: [Option<usize>; BASES],
}

impl<'a> Assembler<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let words = vec![
            0xA9BD_7BFD, // stp x29, x30, [sp, #-48]!
            0x9100_03FD, // mov x29, sp
            0xA901_53F3, // stp x19, x20, [sp, #16]
            0xF900_13F5, // str x21, [sp, #32]
            0xAA00_03F3, // mov x19, x0
            0xAA01_03F4, // mov x20, x1
            0xAA02_03F5, // mov x21, x2
        ];
        Self { graph, loop_start: words.len(), words, cached: [None; BASES] }
    }

    pub fn finish(mut self) -> Vec<u8> {
        let back = self.loop_start.wrapping_sub(self.words.len() + 3) as u32 & 0x03FF_FFFF;
        self.words.extend([
            0x9100_0294 | (self.graph.lanes as u32) << 10, // add x20, x20, #lanes
            0xEB15_029F,                                   // cmp x20, x21
            0x5400_0042,                                   // b.hs past the next
            0x1400_0000 | back,                            // b
            0xF940_13F5,                                   // ldr x21, [sp, #32]
            0xA941_53F3,                                   // ldp x19, x20, [sp, #16]
            0xA8C3_7BFD,                                   // ldp x29, x30, [sp], #48
            0xD65F_03C0,                                   // ret
        ]);
        self.words.into_iter().flat_map(u32::to_le_bytes).collect()
    }

    /// Calls the function at `address` with the table and `index`. No vector register survives.
    pub fn call(&mut self, address: usize, index: usize) {
        self.words.push(0xAA13_03E0); // mov x0, x19
        self.integer(1, index);
        self.integer(SCRATCH, address);
        self.words.push(0xD63F_0000 | SCRATCH << 5); // blr
        self.cached.fill(None);
    }

    /// By one movz, and a movk for each further 16 bits.
    fn integer(&mut self, to: u32, value: usize) {
        for part in (0..4).filter(|part| *part == 0 || value >> (16 * part) != 0) {
            let opcode = if part == 0 { 0xD280_0000 } else { 0xF280_0000 };
            let bits = (value >> (16 * part)) as u32 & 0xFFFF;
            self.words.push(opcode | part << 21 | bits << 5 | to);
        }
    }

    /// The register that points at the present node of a stream.
    fn base(&mut self, stream: usize) -> u32 {
        let (base, advance) = ((stream % BASES) as u32, self.graph.streams[stream].advance);
        if self.cached[base as usize].replace(stream) != Some(stream) {
            self.words.push(0xF940_0260 | (stream as u32) << 10 | base); // ldr base, [x19, #entry]
            if advance > 0 {
                self.integer(SCRATCH, 8 * advance);
                self.words.push(0x9B00_0280 | SCRATCH << 16 | base << 10 | base); // madd with x20
            }
        }
        base
    }

    /// An access whose instruction takes an offset in units of so many floats, or with 0 none.
    fn access(&mut self, opcode: u32, unit: usize, register: u8, at: Address) {
        let (mut base, mut units) =
            (self.base(at.stream), at.offset.checked_div(unit).unwrap_or(0));
        if units * unit != at.offset || units >= 1 << 12 {
            self.integer(SCRATCH, 8 * at.offset);
            self.words.push(0x8B00_0000 | SCRATCH << 16 | base << 5 | SCRATCH); // add
            (base, units) = (SCRATCH, 0);
        }
        self.words.push(opcode | (units as u32) << 10 | base << 5 | vector(register));
    }

    /// By the opcodes for a whole vector, for its first lane and for its second.
    fn transfer(&mut self, [whole, first, second]: [u32; 3], register: u8, at: Address) {
        let spacing = self.graph.streams[at.stream].spacing;
        if self.graph.lanes > 1 && spacing == 1 {
            return self.access(whole, 2, register, at);
        }
        self.access(first, 1, register, at);
        if self.graph.lanes > 1 {
            self.access(second, 0, register, Address { offset: at.offset + spacing, ..at });
        }
    }

    pub fn load(&mut self, to: u8, at: Address) {
        self.transfer([0x3DC0_0000, 0xFD40_0000, 0x4D40_8400], to, at); // ldr q, ldr d, ld1
    }

    pub fn store(&mut self, at: Address, from: u8) {
        self.transfer([0x3D80_0000, 0xFD00_0000, 0x4D00_8400], from, at); // str q, str d, st1
    }

    /// Whether the second operand may stay in memory.
    pub fn reads(&self, _: Kind, _: Address) -> bool {
        false
    }

    pub fn compute(&mut self, kind: Kind, to: u8, first: u8, second: Operand) {
        let Operand::Register(second) = second else { unreachable!("no operand stays in memory") };
        let (to, a, b) = (vector(to), vector(first), vector(second));
        let by_lanes = |one, both| if self.graph.lanes == 1 { one } else { both };
        let (opcode, n, m) = match kind {
            Kind::Add => (by_lanes(0x1E60_2800, 0x4E60_D400), a, b),
            Kind::Sub => (by_lanes(0x1E60_3800, 0x4EE0_D400), a, b),
            Kind::Mul => (by_lanes(0x1E60_0800, 0x6E60_DC00), a, b),
            Kind::Div => (by_lanes(0x1E60_1800, 0x6E60_FC00), a, b),
            Kind::Sqrt => (by_lanes(0x1E61_C000, 0x6EE1_F800), a, 0),
            Kind::And => (0x4E20_1C00, a, b),
            Kind::Or => (0x4EA0_1C00, a, b),
            Kind::Xor => (0x6E20_1C00, a, b),
            Kind::NotLess => (0x6EE0_E400, b, a),   // fcmgt
            Kind::NotAtMost => (0x6E60_E400, b, a), // fcmge
            Kind::NotEqual => (0x4E60_E400, a, b),  // fcmeq
        };
        self.words.push(opcode | m << 16 | n << 5 | to);
        if matches!(kind, Kind::NotLess | Kind::NotAtMost | Kind::NotEqual) {
            self.words.push(0x6E20_5800 | to << 5 | to); // not
        }
    }
}
