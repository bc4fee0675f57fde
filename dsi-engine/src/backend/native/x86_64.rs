//! Encodes a graph for x86-64 with AVX2, as a System V function of a table of streams and a range
//! of nodes. The opcodes are those of Intel's *Software Developer's Manual*, volume 2.

use super::allocate::Operand;
use super::graph::{Address, Graph, Kind};

pub const LANES: usize = 4;
/// ymm0 to ymm14 hold values, and ymm15 the upper half of a gather or a scatter.
pub const REGISTERS: usize = 15;
const HALF: u8 = 15;
/// rax, rcx, rdx, rsi, rdi and r8 to r11 cache the addresses of streams. rbx holds the table, r12
/// the node and r13 the end.
const BASES: [u8; 9] = [0, 1, 2, 6, 7, 8, 9, 10, 11];

pub fn is_supported() -> bool {
    #[cfg(target_arch = "x86_64")]
    return std::is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    return false;
}

/// The opcode map of a VEX prefix, and its bits W, L and pp.
#[derive(Clone, Copy)]
struct Form(u8, u8);
const SD: Form = Form(1, 0b011);
const PD128: Form = Form(1, 0b001);
const PD256: Form = Form(1, 0b101);
const MAP_38: Form = Form(2, 0b101);
const MAP_3A: Form = Form(3, 0b101);
const MAP_3A_W: Form = Form(3, 0x80 | 0b101);

const LOAD: u8 = 0x10;
const STORE: u8 = 0x11;
const LOAD_HIGH: u8 = 0x16;
const STORE_HIGH: u8 = 0x17;
const VZEROUPPER: [u8; 3] = [0xC5, 0xF8, 0x77];

pub struct Assembler<'a> {
    graph: &'a Graph,
    bytes: Vec<u8>,
    loop_start: usize,
    /// The stream that each of [`BASES`] points into.
    cached: [Option<usize>; BASES.len()],
}

impl<'a> Assembler<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let mut bytes = Vec::with_capacity(8 * graph.nodes.len());
        bytes.extend([0x53, 0x41, 0x54, 0x41, 0x55]); // push rbx, r12, r13
        bytes.extend([0x48, 0x89, 0xFB]); // mov rbx, rdi
        bytes.extend([0x49, 0x89, 0xF4]); // mov r12, rsi
        bytes.extend([0x49, 0x89, 0xD5]); // mov r13, rdx
        Self { graph, loop_start: bytes.len(), bytes, cached: [None; BASES.len()] }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend([0x49, 0x83, 0xC4, self.graph.lanes as u8]); // add r12, lanes
        self.bytes.extend([0x4D, 0x39, 0xEC, 0x0F, 0x82]); // cmp r12, r13; jb
        let back = self.loop_start as i32 - (self.bytes.len() + 4) as i32;
        self.bytes.extend(back.to_le_bytes());
        self.bytes.extend(VZEROUPPER);
        self.bytes.extend([0x41, 0x5D, 0x41, 0x5C, 0x5B, 0xC3]); // pop r13, r12, rbx; ret
        self.bytes
    }

    /// Calls the function at `address` with the table and `index`. No vector register survives.
    pub fn call(&mut self, address: usize, index: usize) {
        self.bytes.extend(VZEROUPPER);
        self.bytes.extend([0x48, 0x89, 0xDF, 0xBE]); // mov rdi, rbx; mov esi, index
        self.bytes.extend((index as u32).to_le_bytes());
        self.bytes.extend([0x48, 0xB8]); // mov rax, address
        self.bytes.extend((address as u64).to_le_bytes());
        self.bytes.extend([0xFF, 0xD0]); // call rax
        self.cached.fill(None);
    }

    /// The bytes ModRM and displacement of a memory operand.
    fn memory(&mut self, register: u8, base: u8, floats: usize) {
        let (modrm, bytes) = ((register & 7) << 3 | base & 7, 8 * floats as u32);
        if bytes < 0x80 {
            self.bytes.extend([0x40 | modrm, bytes as u8]);
        } else {
            self.bytes.push(0x80 | modrm);
            self.bytes.extend(bytes.to_le_bytes());
        }
    }

    /// The register that points at the present node of a stream.
    fn base(&mut self, stream: usize) -> u8 {
        let (slot, advance) = (stream % BASES.len(), self.graph.streams[stream].advance);
        let (base, rex) = (BASES[slot], 0x48 | (BASES[slot] >> 3) << 2);
        if self.cached[slot].replace(stream) != Some(stream) {
            if advance > 0 {
                self.bytes.extend([rex | 1, 0x69, 0xC4 | (base & 7) << 3]); // imul base, r12, bytes
                self.bytes.extend((8 * advance as u32).to_le_bytes());
            }
            self.bytes.extend([rex, if advance > 0 { 0x03 } else { 0x8B }]); // add or mov
            self.memory(base, 3, stream);
        }
        base
    }

    /// An instruction with a VEX prefix. `first` is 0 where it has no such operand.
    fn vex(&mut self, Form(map, bits): Form, opcode: u8, register: u8, first: u8, second: Operand) {
        let low = match second {
            Operand::Register(register) => register,
            Operand::Memory(at) => self.base(at.stream),
        };
        let (not_r, last) = (!register << 4 & 0x80, (!first & 15) << 3 | bits);
        if map == 1 && low < 8 {
            self.bytes.extend([0xC5, not_r | last, opcode]);
        } else {
            self.bytes.extend([0xC4, not_r | 0x40 | !low << 2 & 0x20 | map, last, opcode]);
        }
        match second {
            Operand::Register(_) => self.bytes.push(0xC0 | (register & 7) << 3 | low & 7),
            Operand::Memory(at) => self.memory(register, low, at.offset),
        }
    }

    fn spacing(&self, at: Address) -> usize {
        self.graph.streams[at.stream].spacing
    }

    pub fn load(&mut self, to: u8, at: Address) {
        let spacing = self.spacing(at);
        let after = |floats| Operand::Memory(Address { offset: at.offset + floats, ..at });
        match spacing {
            _ if self.graph.lanes == 1 => self.vex(SD, LOAD, to, 0, after(0)),
            0 => self.vex(MAP_38, 0x19, to, 0, after(0)), // vbroadcastsd
            1 => self.vex(PD256, LOAD, to, 0, after(0)),
            2 => {
                self.vex(PD256, LOAD, to, 0, after(0));
                self.vex(MAP_3A, 0x0D, to, to, after(3)); // vblendpd: the floats 0, 4, 2, 6
                self.bytes.push(0b1010);
                self.vex(MAP_3A_W, 0x01, to, 0, Operand::Register(to)); // vpermpd
                self.bytes.push(0b11_01_10_00);
            }
            _ => {
                for (half, lane) in [(to, 0), (HALF, 2)] {
                    self.vex(SD, LOAD, half, 0, after(lane * spacing));
                    self.vex(PD128, LOAD_HIGH, half, half, after((lane + 1) * spacing));
                }
                self.vex(MAP_3A, 0x18, to, to, Operand::Register(HALF)); // vinsertf128
                self.bytes.push(1);
            }
        }
    }

    pub fn store(&mut self, at: Address, from: u8) {
        let spacing = self.spacing(at);
        let after = |floats| Operand::Memory(Address { offset: at.offset + floats, ..at });
        if self.graph.lanes == 1 || spacing == 1 {
            let form = if self.graph.lanes == 1 { SD } else { PD256 };
            return self.vex(form, STORE, from, 0, after(0));
        }
        self.vex(MAP_3A, 0x19, from, 0, Operand::Register(HALF)); // vextractf128
        self.bytes.push(1);
        for (half, lane) in [(from, 0), (HALF, 2)] {
            self.vex(SD, STORE, half, 0, after(lane * spacing));
            self.vex(PD128, STORE_HIGH, half, 0, after((lane + 1) * spacing));
        }
    }

    /// Whether the second operand may stay in memory. A bitwise operation reads at least 16 bytes.
    pub fn reads(&self, kind: Kind, at: Address) -> bool {
        if self.graph.lanes == 1 { !is_bitwise(kind) } else { self.spacing(at) == 1 }
    }

    pub fn compute(&mut self, kind: Kind, to: u8, first: u8, second: Operand) {
        let (opcode, predicate) = match kind {
            Kind::Sqrt => (0x51, None),
            Kind::And => (0x54, None),
            Kind::Or => (0x56, None),
            Kind::Xor => (0x57, None),
            Kind::Add => (0x58, None),
            Kind::Mul => (0x59, None),
            Kind::Sub => (0x5C, None),
            Kind::Div => (0x5E, None),
            Kind::NotEqual => (0xC2, Some(4)),
            Kind::NotLess => (0xC2, Some(5)),
            Kind::NotAtMost => (0xC2, Some(6)),
        };
        match self.graph.lanes {
            1 => self.vex(if is_bitwise(kind) { PD128 } else { SD }, opcode, to, first, second),
            _ => self.vex(PD256, opcode, to, if kind == Kind::Sqrt { 0 } else { first }, second),
        }
        self.bytes.extend(predicate);
    }
}

fn is_bitwise(kind: Kind) -> bool {
    matches!(kind, Kind::And | Kind::Or | Kind::Xor)
}
