//! The check on lanes, which have only a bound on the growth. A member that it finds runs again alone.

use super::Descent;
use crate::method::StepState;
use crate::model::{Input, Kernel, Part};
use crate::scalar::{Mask, Real};
use crate::system::{StaticPivotSystem, System};

/// Follows a step of `h`. True where a state has come back, or may be lost.
#[inline(always)]
pub(crate) fn screen_regrowth<K: Kernel, L: Real>(
    descents: &mut [Descent<L>],
    system: &mut StaticPivotSystem<K, L>,
    state: &mut StepState<K::Unknowns, L>,
    h: L,
) -> L::Mask {
    let (kernel, zero, mut found) = (system.kernel(), L::zero(), L::Mask::splat(false));
    let mut gain = zero;
    if descents.iter().any(|descent| descent.has_sunk.any()) {
        let (lumped, mut jacobian) = (kernel.info().lumped(), system.instance.per_entry(zero));
        let (rates, tolerances) = (state.slope.as_ref(), state.tolerances.as_ref());
        let now = Input { rates, tolerances, ..Input::at(state.time(zero), state.y.as_ref()) };
        system.evaluate(Part::Jacobian, now, jacobian.as_mut());
        // Gershgorin's bound on the eigenvalues of h·∂y′/∂y among the sunk states, by columns.
        let (scales, columns) = (state.point.as_mut(), state.defect.as_mut());
        scales.fill(zero);
        columns.fill(zero);
        for (row, column, mass) in lumped.by_rate(jacobian.as_ref()) {
            scales[row] = if row == column { -h / mass } else { scales[row] };
        }
        for (row, column, slope) in lumped.by_state(jacobian.as_ref()) {
            let entry =
                if row == column { slope * scales[row] } else { (slope * scales[row]).abs() };
            let counts = descents[row].has_sunk & descents[column].has_sunk & entry.finite();
            columns[column] = columns[column] + L::select(counts, entry, zero);
        }
        columns.iter().for_each(|&sum| gain = gain.max(sum));
    }
    for (i, descent) in descents.iter_mut().enumerate() {
        let [is_back, is_lost] =
            descent.follow(state.y.as_ref()[i].abs() / state.atol.as_ref()[i], gain);
        found = found | is_back | is_lost;
    }
    found
}
