//! The constants of the search for a step's root.

/// The bounds on a pivot, relative to the reference, when the whole step is tried at once. In one
/// unknown, |J/J₀ − 1| ≤ ½ makes the simplified Newton map a contraction, whose root is unique.
pub const WHOLE_STEP_DRIFT: (f64, f64) = (2.0 / 3.0, 1.5);
/// The same for a part of the step. A stiff pivot grows as h², and a part at most doubles h.
pub const PART_DRIFT: (f64, f64) = (0.5, 4.5);
/// The first part, at most, as a fraction of the step: six doublings then reach its end.
pub const FIRST_PART: f64 = 1.0 / 64.0;
/// The first part moves no state by more than this fraction of its size. That changes the slope of
/// a power up to y⁷ by no more than `WHOLE_STEP_DRIFT` allows.
pub const FIRST_MOVE: f64 = 1.0 / 16.0;
/// A state at zero has no size, so each counts as at least this fraction of the largest.
pub const LEAST_SIZE: f64 = 1.0 / 64.0;
/// The 2,046 binades of an `f64` take as many doublings; this leaves nine failed parts for each.
pub const MAX_PARTS: usize = 20_000;
/// Iterations of Newton's method at one size of the step. Even at a double root, where each only
/// halves the error, 26 reach √ε.
pub const MAX_ITERATIONS: usize = 30;
/// Halvings in search of a steep place between iterates that do not converge: nearly the 52 bits of
/// an `f64`, short of where a move is rounding.
pub const BISECTIONS: usize = 48;
/// A double root is accepted if the branch ends within this many roundings of the step. A failed
/// part is quartered, so this is where the last three attempts lie.
pub const FOLD_ROUNDINGS: f64 = 64.0;
/// From afar, Newton's method on a cubic gains a factor of 3/2 in each iteration, and so takes
/// 1,200 from the cube root of the largest `f64` to that of the least.
pub const MAX_DAMPED_ITERATIONS: usize = 1500;
/// Halvings of the damping over all those iterations: enough to cross the binades twice.
pub const MAX_HALVINGS: usize = 4000;
/// Damped iterations that a small component gets to converge beside large ones. At that factor of
/// 3/2, it takes 89 to fall from their size to their rounding.
pub const PATIENCE: usize = 100;
/// Rounds of switching at one size of the step. The three stages of two switches have 64 patterns,
/// of which the least-index rule seldom visits half; if it does, a shorter part is tried.
pub const MAX_ROUNDS: usize = 32;
/// The first rounds move all switches at once, as in Júdice and Pires's block pivoting: one to
/// cross, one to stick, one to slip again, and two for the other stages to follow.
pub const BLOCK_ROUNDS: usize = 5;
/// Rounds from each pattern of sides: those three, so that a jump can stick.
pub const SEARCH_ROUNDS: usize = 3;
/// The patterns of sides that are tried: all 2¹² of two saturations in three stages.
pub const MAX_PATTERNS: usize = 4096;
/// Rounding the sum of a state and its increment may cost the increment this relative error, a
/// trillionth. Where it could cost more, the sum is compensated.
pub const INCREMENT_ERROR: f64 = 1e-12;
