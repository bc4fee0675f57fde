//! Radau steps of the linear equations of the sensitivities, along a step of the solution.
//!
//! Over the whole step they give the exact derivative of that step. Where their own error is too
//! large, as around a solution at rest, they take shorter ones along its polynomial.

use core::array::from_fn;
use std::vec;
use std::vec::Vec;

use super::block::{Block, WIDTH};
use super::delays::Recall;
use super::routines::{Routines, Variational};
use super::stages::{Bundle, Stages, residuals};
use super::tangent::{Direction, Point};
use crate::delay::Past;
use crate::driver::Taken;
use crate::error::Cause;
use crate::fault::Fault;
use crate::method::{Controller, MAX_FACTOR, Newton, Tableau, Trial};
use crate::model::{Input, Kernel, Routine, VariationInfo};
use crate::scalar::{Complex, Float, widened};
use crate::storage::{Buffer, Storage};

/// The most trials within one step of the solution, which bounds the time that a failure takes.
const MAX_TRIALS: usize = 200_000;

type Piece<B, R, const S: usize> = (Buffer<B, Block<R>>, Buffer<B, [Block<R>; S]>);

/// Integrates the sensitivities.
pub(super) struct Collocation<P: Variational<R>, R: Float, const S: usize> {
    bundles: Vec<Bundle<P::Storage, R, S>>,
    /// Makes the factors that the solution's step does not have.
    own: P,
    facts: VariationInfo,
    pub factorizations: u64,
    /// The output of [`Routine::Variation`] at each stage, and between the last two.
    entries: Vec<[R; S]>,
    between: Vec<R>,
    /// The fractions of the solution's step at which each piece starts, and its share of it.
    pieces: Vec<(R, R)>,
    /// For each piece and each bundle, the values at its start and its increments.
    kept: Vec<Piece<P::Storage, R, S>>,
    /// The length of the last piece, unless there was a jump since.
    last_h: Option<R>,
    /// θ/(1 − θ) for the contraction θ of the iteration, when it was last seen.
    contraction: R,
    /// The solution and its rates at some point.
    point: [Buffer<P::Storage, R>; 2],
    /// Their past, if the model has delays.
    pub recall: Option<Recall>,
}

impl<P: Variational<R>, R: Float, const S: usize> Collocation<P, R, S> {
    pub fn new(model: &mut P::Routines, directions: &[Direction<R>]) -> Self {
        let (facts, own) = (P::variation(model, directions), P::of(model.clone()));
        let n = own.unknowns();
        let first = facts.by_state.len() + facts.by_rate.len();
        let bundle = |directions: &[Direction<R>]| {
            let gather = |of: &dyn Fn(&Direction<R>) -> R, spare: R| {
                Block(from_fn(|lane| directions.get(lane).map_or(spare, of)))
            };
            let sources = facts.by_parameter.iter().zip(first..).map(|(&(row, column), place)| {
                let rate = |own: &Direction<R>| {
                    own.parameters.get(column as usize).copied().unwrap_or_default()
                };
                (place, row as usize, gather(&rate, R::zero()))
            });
            Bundle {
                values: P::Storage::filled(n, Block::zero()),
                increments: P::Storage::filled(n, [Block::zero(); S]),
                sizes: P::Storage::filled(n, Block::zero()),
                sources: sources.filter(|source| source.2.0 != [R::zero(); WIDTH]).collect(),
                inverse_scales: gather(&|own| R::one() / own.scale, R::one()),
            }
        };
        let count = first + facts.by_parameter.len() + facts.recalled.len();
        Self {
            bundles: directions.chunks(WIDTH).map(bundle).collect(),
            own,
            facts,
            factorizations: 0,
            entries: vec![[R::zero(); S]; count],
            between: vec![R::zero(); count],
            pieces: Vec::new(),
            kept: Vec::new(),
            last_h: None,
            recall: None,
            contraction: R::one(),
            point: from_fn(|_| P::Storage::filled(n, R::zero())),
        }
    }

    /// Takes the present sensitivities for those before the start, if the model has delays.
    pub fn start_history(&mut self, kernel: impl Kernel, columns: &[Vec<R>]) {
        self.recall = Recall::new(kernel.info(), columns);
        if let Some(recall) = &self.recall {
            recall.spread(&mut self.entries, &mut self.between);
            let sources = recall.sources(0, (&self.entries, &self.between), |_, _| None);
            self.bundles
                .iter_mut()
                .for_each(|own| own.sources.extend(sources.iter().map(|own| own.0)));
        }
    }

    /// The directions with the rates of the delayed values at a point, if the model has any.
    pub fn recalled_at(
        &self,
        point: &mut Point<P::Routines, R>,
        directions: &[Direction<R>],
    ) -> Option<Vec<Direction<R>>> {
        let recall = self.recall.as_ref().filter(|_| P::Routines::DELAYS)?;
        Some(recall.extend(directions, &point.values(Routine::Variation, self.between.len())))
    }

    /// The present sensitivities in a direction.
    pub fn column(&self, direction: usize) -> Vec<R> {
        let values = self.bundles[direction / WIDTH].values.as_ref();
        values.iter().map(|block| block.0[direction % WIDTH]).collect()
    }

    /// Replaces them.
    pub fn set_column(&mut self, direction: usize, column: &[R]) {
        let values = self.bundles[direction / WIDTH].values.as_mut();
        values.iter_mut().zip(column).for_each(|(block, &new)| block.0[direction % WIDTH] = new);
    }

    /// Forgets the past steps, as after a jump.
    pub fn restart(&mut self) {
        (self.last_h, self.contraction) = (None, R::one());
    }

    /// The sensitivities in a direction at a fraction of the last step.
    pub fn column_at(&self, direction: usize, tau: R) -> Vec<R> {
        let Some(last) = self.pieces.len().checked_sub(1) else { return self.column(direction) };
        let piece = self.pieces[1..].partition_point(|&(from, _)| from <= tau).min(last);
        let ((from, share), lane) = (self.pieces[piece], direction % WIDTH);
        let weights = self.basis((tau - from) / share).0;
        let (origin, increments) = &self.kept[piece * self.bundles.len() + direction / WIDTH];
        let rows = origin.as_ref().iter().zip(increments.as_ref());
        rows.map(|(&origin, row)| (origin + Block::dot(&weights, row)).0[lane]).collect()
    }

    /// The weights of the increments in the value at `tau`, and in the slope by `tau`.
    #[inline(always)]
    fn basis(&self, tau: R) -> ([R; S], [R; S]) {
        Tableau::radau(S).basis_at(tau)
    }

    /// Follows a step of the solution up to its fraction `until`, on the sides of `modes`. Returns
    /// the longest step that the sensitivities are likely to bear next, if that is a limit.
    pub fn follow(
        &mut self,
        step: &mut Taken<'_, P, R>,
        modes: &mut P::Routines,
        until: R,
    ) -> Result<Option<R>, Fault> {
        self.pieces.clear();
        if step.interpolant.degree == 0 {
            return Ok(None);
        }
        let (mut from, mut share, mut rejections) = (R::zero(), R::one(), 0);
        let mut control = Controller::new();
        let is_constrained = modes.kernel().info().constrained || modes.is_sliding();
        for trial in 0..MAX_TRIALS {
            let h = step.interpolant.h * share;
            // No shorter step mends a start that is off a constraint.
            if rejections == 2 && is_constrained || self.last_h.is_none() && modes.is_sliding() {
                self.load(step, from);
                self.settle(modes, step.time(from), h, step.atol);
            }
            let regular = trial == 0 || self.factor(step, modes, (from, share));
            let attempt = widened(
                #[inline(always)]
                || self.attempt(step, modes, (from, share), trial == 0),
            );
            let error = attempt.filter(|_| regular).unwrap_or(R::constant(f64::INFINITY));
            let piece = Trial::of(h, false, error);
            if !piece.is_measured() {
                self.contraction = R::one();
                if trial == 0 {
                    // The factors of the solution's step may be too old.
                    rejections += 1;
                    continue;
                }
            }
            let factor = control.factor(&piece, S + 1, R::one());
            if piece.passes() {
                if P::Routines::DELAYS
                    && let Some((recall, past)) =
                        self.recall.as_mut().zip(modes.instance().past.shared())
                {
                    let of = |block: usize, i: usize| {
                        let Bundle { values, increments, .. } = &self.bundles[block];
                        (values.as_ref()[i], increments.as_ref()[i])
                    };
                    recall.push((step.interpolant.clock(from), h), past.borrow().earliest(), of);
                }
                self.accept((from, share), until, h);
                let next = share * factor.max(R::one());
                if from + share >= until {
                    let limits = trial > 1 || factor < R::constant(MAX_FACTOR);
                    return Ok(limits.then(|| (step.interpolant.h * next).abs()));
                }
                (from, rejections) = (from + share, 0);
                // Equal pieces leave no sliver.
                share = (R::one() - from) / ((R::one() - from) / next).ceil();
                share = if from + share.times(1.5) > R::one() { R::one() - from } else { share };
                while from + share.times(1.5) > R::one() && from + share < R::one() {
                    share = share.next_toward(R::one());
                }
            } else if share < R::constant(R::EPSILON) {
                break;
            } else {
                (share, rejections) = (share * factor, rejections + 1);
            }
        }
        let reason = "they are infinite or undefined, or no step meets their tolerance";
        Err(Cause::NoSensitivity { reason }.into())
    }

    /// Takes the trial, and moves on to its end or to the fraction `until` of the solution's step.
    fn accept(&mut self, (from, share): (R, R), until: R, h: R) {
        let (first, is_cut) = (self.pieces.len() * self.bundles.len(), from + share > until);
        let mut weights = from_fn(|k| if k + 1 == S { R::one() } else { R::zero() });
        if is_cut {
            weights = self.basis((until - from) / share).0;
        }
        self.kept.truncate(first);
        for Bundle { values, increments, .. } in &mut self.bundles {
            self.kept.push((values.clone(), increments.clone()));
            for (value, row) in values.as_mut().iter_mut().zip(increments.as_ref()) {
                *value = *value + Block::dot(&weights, row);
            }
        }
        self.pieces.push((from, share));
        self.last_h = Some(h).filter(|_| !is_cut);
    }

    /// Sets `point` to the solution at a fraction of its step.
    #[inline(always)]
    fn load(&mut self, step: &Taken<'_, P, R>, tau: R) {
        step.interpolant.state(tau, self.point[0].as_mut());
        step.interpolant.rates(tau, self.point[1].as_mut());
    }

    /// Evaluates the Jacobian of `own` at `point`.
    fn linearize(&mut self, modes: &P::Routines, t: R, atol: &[R]) {
        for k in 0..modes.surfaces() {
            self.own.set_mode(k, modes.side(k).1);
        }
        self.own.linearize(t, self.point[0].as_ref(), self.point[1].as_ref(), atol);
        self.factorizations += 1;
    }

    /// Makes factors for a piece. True if that succeeded.
    #[inline(never)]
    fn factor(
        &mut self,
        step: &Taken<'_, P, R>,
        modes: &P::Routines,
        (from, share): (R, R),
    ) -> bool {
        let tableau = Tableau::radau(S);
        let middle = from + share.times(tableau.nodes[S / 2]);
        self.load(step, middle);
        self.linearize(modes, step.time(middle), step.atol);
        let shifts: [R; S] =
            from_fn(|k| R::constant(tableau.eigenvalues[k]) / (step.interpolant.h * share));
        let (real, pairs) = shifts.split_at(S % 2);
        let pairs = pairs.as_chunks().0.iter().map(|&[re, im]| Complex { re, im });
        self.own.factor(real.first().copied(), &Vec::from_iter(pairs))
    }

    /// Moves the sensitivities onto the constraints at a point of the solution, those of sliding
    /// included, before a step `h`.
    pub fn settle_at(&mut self, modes: &mut P::Routines, t: R, at: [&[R]; 2], h: R, atol: &[R]) {
        (0..2).for_each(|k| self.point[k].as_mut().copy_from_slice(at[k]));
        self.settle(modes, t, h, atol);
    }

    /// Takes two very short backward Euler steps at `point`. The first reaches the constraints, by an
    /// impulse in each θ of sliding, and the second finds the true θ.
    #[inline(never)]
    fn settle(&mut self, modes: &mut P::Routines, t: R, h: R, atol: &[R]) {
        self.linearize(modes, t, atol);
        // This length balances the error of the steps against the rounding that θ takes up.
        if !self.own.factor(Some(R::one() / (h * R::constant(R::EPSILON).sqrt())), &[]) {
            return;
        }
        let input = Input { rates: self.point[1].as_ref(), ..Input::at(t, self.point[0].as_ref()) };
        modes.run(Routine::Variation, input, &mut self.between);
        if let Some(recall) = self.recall.as_ref().filter(|_| P::Routines::DELAYS) {
            recall.spread(&mut self.entries, &mut self.between);
            for (block, bundle) in self.bundles.iter_mut().enumerate() {
                let sources = recall.sources(block, (&self.entries, &self.between), |_, _| None);
                let own = bundle.sources.len() - sources.len();
                bundle.sources.splice(own.., sources.into_iter().map(|(source, _)| source));
            }
        }
        let (entries, zeros) =
            (self.between.as_chunks().0, P::Storage::filled(atol.len(), [Block::zero()]));
        for _ in 0..2 {
            for bundle in &mut self.bundles {
                let (mut values, mut work) = (zeros.clone(), zeros.clone());
                values.as_mut().as_flattened_mut().copy_from_slice(bundle.values.as_ref());
                let path = [values.as_ref(), zeros.as_ref()];
                residuals(&self.facts, (entries, &bundle.sources), path, work.as_mut());
                self.own.solve_block(work.as_mut());
                let pairs = bundle.values.as_mut().iter_mut().zip(work.as_ref());
                pairs.for_each(|(value, [correction])| *value = *value - *correction);
            }
        }
    }

    /// Tries a piece, with the factors of the solution's step if they are `shared`. Returns the
    /// square of the largest error over its tolerance, unless the iteration failed.
    #[inline(always)]
    fn attempt(
        &mut self,
        step: &mut Taken<'_, P, R>,
        modes: &mut P::Routines,
        (from, share): (R, R),
        shared: bool,
    ) -> Option<R> {
        let h = step.interpolant.h * share;
        let (tableau, states) = (Tableau::radau(S), modes.shape().0);
        let between = R::constant(0.5 * (1.0 + if S > 1 { tableau.nodes[S - 2] } else { 0.0 }));
        for j in 0..=S {
            let tau = from + share * if j < S { R::constant(tableau.nodes[j]) } else { between };
            self.load(step, tau);
            let at = Input::at(step.time(tau), self.point[0].as_ref());
            let input = Input { rates: self.point[1].as_ref(), ..at };
            modes.run(Routine::Variation, input, &mut self.between);
            if j < S {
                self.entries.iter_mut().zip(&self.between).for_each(|(row, &new)| row[j] = new);
            }
        }
        let (recall, start) =
            (self.recall.as_ref().filter(|_| P::Routines::DELAYS), step.interpolant.clock(from));
        recall.iter().for_each(|recall| recall.spread(&mut self.entries, &mut self.between));
        let onward: [[R; S]; S] = from_fn(|j| {
            let Some(last_h) = self.last_h else { return [R::zero(); S] };
            let mut row = self.basis(R::one() + (h / last_h).times(tableau.nodes[j])).0;
            row[S - 1] = row[S - 1] - R::one();
            row
        });
        let slopes = from_fn(|j| from_fn(|k| R::constant(tableau.slopes[j][k]) / h));
        let (values, rates) = self.basis(between);
        let (between, count) = ((values, rates.map(|rate| rate / h)), self.bundles.len());
        let system = if shared { &mut *step.problem } else { &mut self.own };
        let (mut error, mut contraction) = (R::zero(), R::zero());
        let newton = Newton { contraction: self.contraction, ..Newton::new(step.rtol, 1.0) };
        let last = &self.kept[self.kept.len().saturating_sub(count)..];
        for (index, bundle) in self.bundles.iter_mut().enumerate() {
            let increments = bundle.increments.as_mut();
            match last.get(index).filter(|_| self.last_h.is_some()) {
                Some((_, last)) => {
                    for (row, last) in increments.iter_mut().zip(last.as_ref()) {
                        (0..S).for_each(|j| row[j] = Block::dot(&onward[j], last));
                    }
                }
                None => increments.fill([Block::zero(); S]),
            }
            let mut stages = Stages {
                bundle,
                system,
                facts: &self.facts,
                states,
                rtol: step.rtol,
                atol: step.atol,
            };
            contraction = contraction.max(match recall {
                Some(recall) if P::Routines::DELAYS => {
                    let entries = (&self.entries[..], &self.between[..]);
                    stages.solve_delayed((recall, index), (start, h), entries, (&slopes, newton))
                }
                _ => stages.solve(&self.entries, &slopes, newton),
            }?);
            error = error.max(stages.error(self.between.as_chunks().0, between));
        }
        self.contraction = contraction;
        Some(error)
    }
}
