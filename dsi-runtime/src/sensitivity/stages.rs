//! The stage equations of the sensitivities. They are linear, but their matrices differ from stage to
//! stage, so they are solved by the solution's simplified Newton iteration.

use core::array::from_fn;
use std::vec::Vec;

use super::block::Block;
use super::delays::Recall;
use super::routines::Variational;
use crate::delay::{MAX_ROUNDS, SETTLED};
use crate::method::{Equations, Newton, Tableau, sizeless};
use crate::model::VariationInfo;
use crate::options::ATOL_FRACTION;
use crate::scalar::{Clock, Float};
use crate::storage::{Buffer, Storage};

/// A few more than the solution takes, since a sensitivity is predicted less well after a jump.
const MAX_ITERATIONS: usize = 10;

/// An entry of ∂F/∂p: its place, its row, and its parameter's rates.
pub(super) type Source<R> = (usize, usize, Block<R>);

/// A block of directions.
pub(super) struct Bundle<B: Storage, R: Float, const S: usize> {
    /// The sensitivities at the present point.
    pub values: Buffer<B, Block<R>>,
    /// Their changes to the stages of the trial.
    pub increments: Buffer<B, [Block<R>; S]>,
    /// The largest that any trial has shown, for the states that have no size of their own.
    pub sizes: Buffer<B, Block<R>>,
    /// The entries of ∂F/∂p that it needs.
    pub sources: Vec<Source<R>>,
    /// The reciprocals of the directions' scales.
    pub inverse_scales: Block<R>,
}

/// Writes ∂F/∂y·S + ∂F/∂y′·S′ + ∂F/∂p at `T` points, from the entries of the matrices there.
#[inline(always)]
pub(super) fn residuals<R: Float, const T: usize>(
    facts: &VariationInfo,
    (entries, sources): (&[[R; T]], &[Source<R>]),
    path: [&[[Block<R>; T]]; 2],
    out: &mut [[Block<R>; T]],
) {
    out.fill([Block::zero(); T]);
    for &(place, row, rates) in sources {
        (0..T).for_each(|j| out[row][j] = out[row][j] + rates * entries[place][j]);
    }
    let (by_state, by_rate) = entries.split_at(facts.by_state.len());
    for (pattern, entries, x) in
        [(&facts.by_state, by_state, path[0]), (&facts.by_rate, by_rate, path[1])]
    {
        for (&(row, column), entry) in pattern.iter().zip(entries) {
            let (out, x) = (&mut out[row as usize], &x[column as usize]);
            (0..T).for_each(|j| out[j] = out[j] + x[j] * entry[j]);
        }
    }
}

/// The stage equations of one bundle.
pub(super) struct Stages<'a, P: Variational<R>, R: Float, const S: usize> {
    pub bundle: &'a mut Bundle<P::Storage, R, S>,
    pub system: &'a mut P,
    pub facts: &'a VariationInfo,
    /// The unknowns after these are each a θ, whose errors do not count.
    pub states: usize,
    pub rtol: f64,
    pub atol: &'a [R],
}

impl<P: Variational<R>, R: Float, const S: usize> Stages<'_, P, R, S> {
    #[inline(always)]
    fn vector<T: Copy>(&self, value: T) -> Buffer<P::Storage, T> {
        P::Storage::filled(self.atol.len(), value)
    }

    /// The reciprocal of the tolerance of unknown `i` over the trial.
    #[inline(always)]
    fn weight(&self, i: usize) -> Block<R> {
        let start = self.bundle.values.as_ref()[i];
        let end = start + self.bundle.increments.as_ref()[i][S - 1];
        let size = start.zip(end, |start, end| start.abs().max(end.abs()));
        let own = self.bundle.sizes.as_ref()[i] * R::constant(ATOL_FRACTION * self.rtol);
        let floor = self.bundle.inverse_scales * self.atol[i] + own;
        size.zip(floor, |size, floor| R::one() / (size.times(self.rtol) + floor))
    }

    /// Iterates from the present increments, and returns the contraction unless that failed.
    #[inline(always)]
    pub fn solve(
        &mut self,
        entries: &[[R; S]],
        slopes: &[[R; S]; S],
        mut newton: Newton<R>,
    ) -> Option<R> {
        let mix = |matrix: &[[f64; _]; _], row: &[Block<R>; S]| -> [Block<R>; S] {
            let mut mixed = *row;
            (0..S)
                .for_each(|j| mixed[j] = Block::dot(&from_fn(|k| R::constant(matrix[j][k])), row));
            mixed
        };
        let tableau = const { Tableau::radau(S) };
        let blank = self.vector([Block::zero(); S]);
        let (mut values, mut rates, mut work) = (blank.clone(), blank.clone(), blank);
        let (values, rates, work) = (values.as_mut(), rates.as_mut(), work.as_mut());
        let (mut weights, mut is_first) = (self.vector(Block::zero()), true);
        let equations = Equations {
            regular: true,
            predictable: true,
            noisy: true,
            lagging: false,
            max_iterations: MAX_ITERATIONS,
        };
        let end = newton.solve(
            equations,
            #[inline(always)]
            |_| {
                for (i, row) in self.bundle.increments.as_ref().iter().enumerate() {
                    for j in 0..S {
                        values[i][j] = self.bundle.values.as_ref()[i] + row[j];
                        rates[i][j] = Block::dot(&slopes[j], row);
                    }
                }
                residuals(self.facts, (entries, &self.bundle.sources), [values, rates], work);
                work.iter_mut().for_each(|row| *row = mix(&tableau.inverse, row));
                self.system.solve_block(work);
                let mut peaks = Block::zero();
                for (i, row) in work.iter().enumerate() {
                    let (corrections, own) =
                        (mix(&tableau.transform, row), &mut self.bundle.increments);
                    (0..S).for_each(|j| own.as_mut()[i][j] = own.as_ref()[i][j] - corrections[j]);
                    if is_first && i < self.states {
                        weights.as_mut()[i] = self.weight(i);
                    }
                    for correction in corrections {
                        peaks = peaks.peak(correction, weights.as_ref()[i]);
                    }
                }
                is_first = false;
                peaks.largest().sqrt()
            },
        );
        end.converged.then_some(newton.contraction)
    }

    /// The same with delays, for the `block`th bundle and a piece from `start` over `h`. One that reads
    /// itself is solved until it agrees with itself.
    pub fn solve_delayed(
        &mut self,
        (recall, block): (&Recall, usize),
        (start, h): (Clock<R>, R),
        entries: (&[[R; S]], &[R]),
        (slopes, newton): (&[[R; S]; S], Newton<R>),
    ) -> Option<R> {
        let mut contraction = None;
        for _ in 0..=MAX_ROUNDS {
            let sources = self.recalled((recall, block), (start, h), entries);
            let own = self.bundle.sources.len() - sources.len();
            let peak = sources
                .iter()
                .zip(&self.bundle.sources[own..])
                .fold(Block::zero(), |peak, ((new, i), old)| {
                    peak.peak(new.2 - old.2, self.weight(*i))
                });
            self.bundle.sources.splice(own.., sources.into_iter().map(|(source, _)| source));
            if contraction.is_some() && peak.largest().sqrt() <= R::constant(SETTLED) {
                return contraction;
            }
            contraction = Some(self.solve(entries.0, slopes, newton)?);
        }
        None
    }

    fn recalled(
        &self,
        (recall, block): (&Recall, usize),
        (start, h): (Clock<R>, R),
        entries: (&[[R; S]], &[R]),
    ) -> Vec<(Source<R>, usize)> {
        recall.sources(block, entries, |i, t| {
            let weights =
                (t > start.time).then(|| Tableau::radau(S).basis_at(start.until(t) / h).0)?;
            Some(
                self.bundle.values.as_ref()[i]
                    + Block::dot(&weights, &self.bundle.increments.as_ref()[i]),
            )
        })
    }

    /// The error that the defect between the nodes stands for, given the weights of the increments
    /// in the value and in the rate there.
    #[inline(always)]
    pub fn error(&mut self, entries: &[[R; 1]], weights: ([R; S], [R; S])) -> R {
        let blank = self.vector([Block::zero()]);
        let (mut values, mut rates, mut work) = (blank.clone(), blank.clone(), blank);
        for (i, row) in self.bundle.increments.as_ref().iter().enumerate() {
            values.as_mut()[i] = [self.bundle.values.as_ref()[i] + Block::dot(&weights.0, row)];
            rates.as_mut()[i] = [Block::dot(&weights.1, row)];
        }
        let (work, path) = (work.as_mut(), [values.as_ref(), rates.as_ref()]);
        residuals(self.facts, (entries, &self.bundle.sources), path, work);
        if S % 2 == 1 {
            self.system.solve_block(work);
        } else {
            let mut pairs = self.vector([Block::zero(); 2]);
            pairs.as_mut().iter_mut().zip(&*work).for_each(|(pair, own)| pair[0] = own[0]);
            self.system.solve_block(pairs.as_mut());
            work.iter_mut().zip(pairs.as_ref()).for_each(|(own, pair)| own[0] = pair[0]);
        }
        let mut peaks = Block::zero();
        for i in 0..self.states {
            peaks = peaks.peak(work[i][0], self.weight(i));
            if self.atol[i] <= sizeless() {
                let (change, sizes) =
                    (self.bundle.increments.as_ref()[i][S - 1], self.bundle.sizes.as_mut());
                sizes[i] = sizes[i].zip(change, |size, change| size.max(change.abs()));
            }
        }
        peaks.largest()
    }
}
