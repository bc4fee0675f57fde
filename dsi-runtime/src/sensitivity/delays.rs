//! The sensitivities of a model with delays, which have a history of their own.
//!
//! A delayed value y(α) changes by S(α) + y′(α)·dα. The routines have the second term, and take the
//! first as one more parameter, whose rate changes with time (Baker and Rihan, *Sensitivity analysis
//! of parameters in modelling with delay-differential equations*, 1999).

use core::array::from_fn;
use std::vec;
use std::vec::Vec;

use super::block::{Block, WIDTH};
use super::stages::Source;
use super::tangent::Direction;
use crate::delay::History;
use crate::method::{Interpolant, Tableau};
use crate::model::ModelInfo;
use crate::scalar::{Clock, Float};

/// The past of the sensitivities: a table for each direction and each delayed state.
pub(super) struct Recall {
    history: History,
    /// The state of each of a direction's tables.
    states: Vec<usize>,
    /// The table that each delayed value reads.
    tables: Vec<usize>,
    /// The entries of ∂F/∂p that are by a delayed value: the place, the row and that value.
    entries: Vec<(usize, usize, usize)>,
    /// The place of the first time that a delayed value reads, in the output of `Variation`.
    times: usize,
    /// The directions, with those that fill the last block.
    count: usize,
}

impl Recall {
    /// Before the start, the sensitivities are the `columns` of the start. None without delays.
    pub fn new<R: Float>(info: &ModelInfo, columns: &[Vec<R>]) -> Option<Self> {
        let (states, count) = (info.delayed.to_vec(), columns.len().next_multiple_of(WIDTH));
        let mut history = (!states.is_empty()).then(|| History::new(count * states.len(), 0))?;
        let of =
            |table: usize| Some(columns.get(table / states.len())?[states[table % states.len()]]);
        history.set_before(|table| of(table).map_or(0.0, R::to_f64));
        let facts = info.variation();
        let first = facts.by_state.len() + facts.by_rate.len();
        let entries =
            facts.by_parameter.iter().zip(first..).filter_map(|(&(row, column), place)| {
                Some((place, row as usize, (column as usize).checked_sub(info.parameters)?))
            });
        let (tables, times) = (facts.recalled.to_vec(), first + facts.by_parameter.len());
        Some(Self { history, states, tables, entries: entries.collect(), times, count })
    }

    /// S at the time `t`, for a delayed value and one direction.
    fn read_one<R: Float>(&self, direction: usize, value: usize, t: R) -> R {
        self.history.read(direction * self.states.len() + self.tables[value], t)
    }

    /// The directions with the rates of the delayed values, from an output of `Variation`.
    pub fn extend<R: Float>(
        &self,
        directions: &[Direction<R>],
        variation: &[R],
    ) -> Vec<Direction<R>> {
        let mut all = directions.to_vec();
        for (k, direction) in all.iter_mut().enumerate() {
            let read = |value| self.read_one(k, value, variation[self.times + value]);
            direction.parameters.extend((0..self.tables.len()).map(read));
        }
        all
    }

    /// The rate of a source is the same at all points. So each entry by a delayed value is copied once
    /// for each of the stages and the point between, with zeros at the others.
    pub fn spread<R: Float, const S: usize>(&self, stages: &mut Vec<[R; S]>, between: &mut Vec<R>) {
        let end = self.times + self.tables.len();
        stages.truncate(end);
        between.truncate(end);
        for &(place, ..) in &self.entries {
            for point in 0..=S {
                stages.push(from_fn(|j| if j == point { stages[place][j] } else { R::zero() }));
                between.push(if point == S { between[place] } else { R::zero() });
            }
        }
    }

    /// The sources of those copies for a block of directions, each with the unknown that it reads.
    /// `within` gives S for an unknown and a time, if that is in the piece under way.
    pub fn sources<R: Float, const S: usize>(
        &self,
        block: usize,
        (stages, between): (&[[R; S]], &[R]),
        within: impl Fn(usize, R) -> Option<Block<R>>,
    ) -> Vec<(Source<R>, usize)> {
        let copies = self.entries.iter().flat_map(|entry| (0..=S).map(move |point| (entry, point)));
        let source =
            |((&(_, row, value), point), place): ((&(usize, usize, usize), usize), usize)| {
                let at =
                    |place: usize| if point < S { stages[place][point] } else { between[place] };
                let (t, unknown) = (at(self.times + value), self.states[self.tables[value]]);
                let past = || Block(from_fn(|lane| self.read_one(block * WIDTH + lane, value, t)));
                // A branch that is not taken may read what has been forgotten.
                let rates = if at(place) == R::zero() {
                    Block::zero()
                } else {
                    within(unknown, t).unwrap_or_else(past)
                };
                ((place, row, rates), unknown)
            };
        copies.zip(self.times + self.tables.len()..).map(source).collect()
    }

    /// Adds a piece of length `h`, from the value and the increments that `of` gives for a block and
    /// an unknown. What lies before `earliest` is no longer needed.
    pub fn push<R: Float, const S: usize>(
        &mut self,
        (start, h): (Clock<R>, R),
        earliest: f64,
        of: impl Fn(usize, usize) -> (Block<R>, [Block<R>; S]),
    ) {
        let tables = self.count * self.states.len();
        let (mut origin, mut rows) = (vec![R::zero(); tables], vec![[R::zero(); S]; tables]);
        for table in 0..tables {
            let direction = table / self.states.len();
            let (value, increments) = of(direction / WIDTH, self.states[table % self.states.len()]);
            origin[table] = value.0[direction % WIDTH];
            Tableau::radau(S)
                .polynomial(&increments.map(|own| own.0[direction % WIDTH]), &mut rows[table]);
        }
        let (origin, coefficients) = (&origin, rows.as_flattened());
        let piece = Interpolant { start, h, end: start.after(h), degree: S, origin, coefficients };
        self.history.push(&piece, &Vec::from_iter(0..tables), false);
        if self.history.has_grown() {
            self.history.forget(earliest);
        }
    }
}
