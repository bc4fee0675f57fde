//! Many runs of one model at once, across SIMD lanes and threads.
//!
//! Threads take chunks of members. Within a chunk each lane takes its own steps, and the next member
//! when it is done. Lanes handle only the plain course of a run: a member that leaves it is run again
//! alone, by the code that can also deal with the trouble or name it.

mod batch;
mod lanes;
#[cfg(test)]
mod tests;

use core::error::Error;
use core::marker::PhantomData;
use std::sync::OnceLock;
use std::vec::Vec;

use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use crate::integrator::{Comparison, Integrator, Reached};
use crate::method::{DormandPrince, Family, RadauIIA, StepState};
use crate::model::{Instance, Kernel, Part};
use crate::options::{Choice, Options};
use crate::state::State;
use crate::system::StaticPivotSystem;
use batch::{Chunk, Progress};
use lanes::{InstructionSet, MAX_LANES};

/// Enough chunks to share among threads, unless that makes them longer than this.
const CHUNKS: usize = 64;
const MAX_CHUNK: usize = 128;
/// The most stack that lanes may take, of the 2 MB that a thread has.
const MAX_LANES_BYTES: usize = 192 << 10;

/// The float of a member.
type RealOf<T> = <<T as Member>::State as State>::Real;

/// The last time and state of a member, or how it failed.
pub type End<T> = Result<(RealOf<T>, <T as Member>::State), <T as Member>::Error>;

/// One run of an ensemble. All members of one have the same kernel.
pub trait Member: Sync + Sized {
    /// The model.
    type Kernel: Kernel;
    /// The type of its state.
    type State: State;

    /// How a run fails.
    type Error: Send;

    /// Whether [`Self::alone`] gives warnings, so that a member which may get one must run alone.
    const WARNS: bool = false;

    /// The model and its parameters.
    fn instance(&self) -> Instance<Self::Kernel, RealOf<Self>>;

    /// The first and the last time.
    fn span(&self) -> (RealOf<Self>, RealOf<Self>);

    /// The state at the first time.
    fn start(&self) -> &Self::State;

    /// Runs it without lanes.
    fn alone(&self, options: &Options<'_>) -> End<Self>;

    /// Is called once, when its result is known.
    fn finished(&self) {}
}

/// Starts rayon's global pool, unless the caller is in a pool. Where the system allows no further
/// threads, rayon would panic, so this thread becomes a pool of its own.
fn start_threads() {
    static REFUSED: OnceLock<bool> = OnceLock::new();
    // A pool that was started before is an error too, but one without a source.
    let start = || ThreadPoolBuilder::new().build_global().is_err_and(|e| e.source().is_some());
    if rayon::current_thread_index().is_none() && *REFUSED.get_or_init(start) {
        // The thread stays in that pool for good.
        core::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    }
}

/// Runs each member alone, across threads.
pub fn across_threads<T: Member>(members: &[T], options: &Options<'_>) -> Vec<End<T>> {
    map_on_threads(members, |member| finish_alone(member, options))
}

/// The result of `task` for each item, in their order.
pub fn map_on_threads<T: Sync, U: Send>(items: &[T], task: impl Fn(&T) -> U + Sync) -> Vec<U> {
    start_threads();
    items.par_iter().map(&task).collect()
}

fn finish_alone<T: Member>(member: &T, options: &Options<'_>) -> End<T> {
    let end = member.alone(options);
    member.finished();
    end
}

/// Runs members by the method `M`, across threads and, if they can, lanes.
pub fn across_lanes<T: Member, M: Family>(members: &[T], options: &Options<'_>) -> Vec<End<T>> {
    if const { M::CHOOSES } {
        return in_turn(members, options, run_chosen);
    }
    in_turn(members, options, run_chunk::<T, M>)
}

/// Runs the members of a chunk that are waiting, by the method `M`.
fn run_chunk<T: Member, M: Family>(
    instructions: InstructionSet,
    members: &[T],
    options: &Options<'_>,
    progress: &mut [Progress<T::State>],
) {
    type Step<K, M> = (
        StaticPivotSystem<K, f64>,
        StepState<<K as Kernel>::Unknowns, f64>,
        <M as Family>::Method<<K as Kernel>::Unknowns, f64>,
    );
    // Only the branch of a constant condition is compiled.
    if const { !M::CHOOSES && 8 * size_of::<Step<T::Kernel, M>>() <= MAX_LANES_BYTES } {
        let chunk = Chunk::<T, M> { members, options, progress, method: PhantomData };
        instructions.run::<RealOf<T>>(chunk);
    }
}

/// Lanes share their method, and no member may depend on its neighbours. So each tries the explicit
/// pair, and if it is stiff starts again by the order of Radau that suits the tolerance.
fn run_chosen<T: Member>(
    instructions: InstructionSet,
    members: &[T],
    options: &Options<'_>,
    progress: &mut [Progress<T::State>],
) {
    let kernel = members[0].instance().kernel;
    let smooth = kernel.info().is_smooth();
    if smooth && kernel.info().has(Part::Mass) {
        run_chunk::<T, DormandPrince>(instructions, members, options, progress);
    }
    if Choice::first_radau(options.relative::<RealOf<T>>(), smooth) == Choice::Radau9 {
        run_chunk::<T, RadauIIA<5>>(instructions, members, options, progress);
    } else {
        run_chunk::<T, RadauIIA<3>>(instructions, members, options, progress);
    }
}

/// Gives chunks of members to `run`, and runs alone those that it does not finish.
fn in_turn<T: Member>(
    members: &[T],
    options: &Options<'_>,
    run: impl Fn(InstructionSet, &[T], &Options<'_>, &mut [Progress<T::State>]) + Sync,
) -> Vec<End<T>> {
    let suits_lanes = members.first().is_some_and(|member| {
        let kernel = member.instance().kernel;
        let info = kernel.info();
        let switches =
            !info.switches.is_empty() || info.has(Part::Surfaces) || info.has(Part::Delays);
        info.lumped().planned && !switches && info.events.is_empty() && !info.has_invariants()
    });
    let Some(instructions) = InstructionSet::available().next().filter(|_| suits_lanes) else {
        return across_threads(members, options);
    };
    start_threads();
    let size = (members.len() / CHUNKS).next_multiple_of(MAX_LANES).clamp(MAX_LANES, MAX_CHUNK);
    let mut ends = std::vec![Progress::Waiting; members.len()];
    let chunks = members.par_chunks(size).zip(ends.par_chunks_mut(size)).with_max_len(1);
    chunks.for_each(|(members, progress)| run(instructions, members, options, progress));
    let finish = |(end, member): (Progress<_>, &T)| match end {
        Progress::Arrived(state) => Ok((member.span().1, state)),
        _ => finish_alone(member, options),
    };
    ends.into_par_iter().zip(members).map(finish).collect()
}

struct Compiled<'a, M: Integrator> {
    span: (M::Real, M::Real),
    model: &'a M,
    start: &'a M::State,
}

impl<M: Integrator + Sync> Member for Compiled<'_, M> {
    type Kernel = M::Kernel;
    type State = M::State;
    type Error = crate::StepError<M::State>;

    #[inline(always)]
    fn instance(&self) -> Instance<M::Kernel, M::Real> {
        self.model.__instance()
    }

    fn span(&self) -> (M::Real, M::Real) {
        self.span
    }

    fn start(&self) -> &M::State {
        self.start
    }

    fn alone(&self, options: &Options<'_>) -> Reached<M::State> {
        self.model.advance(self.span, *self.start, options)
    }
}

/// [`Integrator::advance`] for many members, each a model with its parameters and a start state.
/// Needs the feature `ensemble`.
///
/// Members run side by side on SIMD lanes, and on the threads of rayon's current pool. Each takes
/// its own steps to meet the tolerance, and one that fails does not affect the others. The results
/// are in the order of `members`, and do not depend on the number of threads.
///
/// ```
/// use dsi::{Options, advance_ensemble, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "vdot + k*v*v")]
/// struct Drag { k: f64 }
///
/// let members = [(Drag { k: 1.0 }, 1.0), (Drag { k: 3.0 }, 1.0), (Drag { k: 1.0 }, -2.0)];
/// let ends = advance_ensemble((0.0, 1.0), &members, &Options::new());
/// assert!((ends[0]?.1 - 0.5).abs() < 1e-6);
/// assert!((ends[1]?.1 - 0.25).abs() < 1e-6);
/// assert!(ends[2].unwrap_err().to_string().contains("`v` blows up"));
/// # Ok::<(), dsi::StepError>(())
/// ```
#[must_use]
#[expect(clippy::type_complexity, reason = "users should see the type that `advance` returns")]
pub fn advance_ensemble<M: Integrator + Sync>(
    span: (M::Real, M::Real),
    members: &[(M, M::State)],
    options: &Options<'_>,
) -> Vec<Result<(M::Real, M::State), crate::StepError<M::State>>> {
    let members: Vec<_> =
        members.iter().map(|(model, start)| Compiled { span, model, start }).collect();
    // Only the branch of a constant condition is compiled.
    if const { M::__Compared::EXISTS } {
        across_threads(&members, options)
    } else {
        across_lanes::<_, M::__Method>(&members, options)
    }
}
