//! Tells whether a fixed step has failed because the solution slides along a switch.

use super::interface::Problem;
use crate::model::{Input, Kernel, Mode, Part};
use crate::scalar::Float;
use crate::storage::Storage;

/// Whether a step of `h` reaches a surface that both its sides push towards. Leaves the surfaces of
/// the problem unlocked.
#[cold]
#[inline(never)]
pub(crate) fn would_slide<R: Float, P: Problem<R>>(
    problem: &mut P,
    t: R,
    state: &[R],
    h: R,
) -> bool {
    let (kernel, count) = (problem.kernel(), problem.outputs(Part::Surfaces) / 3);
    let watch = |problem: &mut P| {
        let mut y = P::Storage::filled(problem.unknowns(), R::zero());
        let (mut rates, mut out) = (y.clone(), P::Watched::filled(count, [R::zero(); 3]));
        y.as_mut()[..state.len()].copy_from_slice(state);
        if problem.make_consistent(t, y.as_mut(), rates.as_mut()).is_ok() {
            let (rates, at) = (rates.as_ref(), Input::at(t, y.as_ref()));
            problem.evaluate(
                Part::Surfaces,
                Input { rates, ..at },
                out.as_mut().as_flattened_mut(),
            );
        }
        out
    };
    let now = watch(problem);
    let [below, above] = [false, true].map(|is_above| {
        for k in 0..count {
            let [value, rate, _] = now.as_ref()[k];
            let cell = problem.surface(k).breaks.cell(value, kernel.tables());
            let ahead = if rate * h > R::zero() { cell.high } else { cell.low };
            // The rate may well grow within the step.
            if (ahead - value).abs() <= (rate * h).abs().times(2.0) {
                problem.set_mode(k, Mode::beside(ahead, is_above));
            }
        }
        watch(problem)
    });
    (0..count).for_each(|k| problem.set_mode(k, Mode::side(R::constant(f64::INFINITY))));
    (0..count).any(|k| below.as_ref()[k][1] * h > R::zero() && above.as_ref()[k][1] * h < R::zero())
}
