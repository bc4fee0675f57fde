//! The sizes past which input is refused, each well above real use.

/// The most bytes in one formula.
pub const MAX_FORMULA_BYTES: usize = 1 << 20;
/// The most bytes in a model file.
pub const MAX_FILE_BYTES: usize = 64 << 20;
/// The deepest nesting of brackets, calls and powers in one formula.
pub const MAX_NESTING: usize = 100;
/// The most digits in one number.
pub const MAX_DIGITS: usize = 400;
/// The most names, numbers and operations in a formula with its definitions written out.
pub const MAX_WRITTEN_SIZE: usize = 2_000_000;
/// The most names, numbers and operators in all statements with indices, written out. Each takes
/// about 100 bytes while the model is read.
pub const MAX_EXPANDED_SIZE: usize = 5_000_000;
/// The most arguments of a definition.
pub const MAX_ARGUMENTS: usize = 100;
/// The most operations in all the calls of definitions with arguments, written out.
pub const MAX_CALLED_SIZE: usize = 5_000_000;
/// The most times in one `at`.
pub const MAX_SCHEDULED_TIMES: usize = 10_000;
/// The most tables.
pub const MAX_TABLES: usize = 1_000;
/// The most states, with those that higher derivatives add.
pub const MAX_STATES: usize = 100_000;
/// The most pairs of a residual and a state or a shared value that it contains.
pub const MAX_COUPLINGS: usize = 1_100_000;
/// The most terms in the Jacobian of a fixed step.
pub const MAX_STEP_TERMS: usize = 1_500_000;
/// The most numbers in the band matrix of a fixed step in generated code.
pub const MAX_STEP_MATRIX: usize = 32_000_000;
/// The highest derivative in time or in one coordinate.
pub const MAX_DERIVATIVE_ORDER: usize = 8;
/// The highest differentiation index. A mechanism has 3, and one that follows a given path 5.
pub const MAX_INDEX: usize = 9;
/// The most space coordinates.
pub const MAX_COORDINATES: usize = 2;
/// The most fields on a grid, with those that higher derivatives in time add.
pub const MAX_FIELDS: usize = 64;
/// The most states in an ansatz.
pub const MAX_ANSATZ_STATES: usize = 100;
/// The most distinct functions of the coordinates in a residual with its ansatz multiplied out.
pub const MAX_SHAPES: usize = 500;
