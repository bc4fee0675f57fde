//! A second run, which keeps pace with one that is to be judged.

use crate::drivers::{Integration, Moment, Sample};
use crate::error::Error;

/// A run that is advanced as far as it is asked for.
pub struct Reference<'a> {
    pub run: Integration<'a>,
    sample: Sample,
}

impl<'a> Reference<'a> {
    /// For a run that was started with dense output.
    pub fn new(run: Integration<'a>) -> Self {
        Self { sample: run.blank(), run }
    }

    /// The solution at `t`, which must not go back, or at its end if an event stops it before.
    /// `passed` sees the end of each step on the way.
    pub fn at(&mut self, t: f64, mut passed: impl FnMut(&Integration)) -> Result<&Sample, Error> {
        while !self.run.has_reached(t) && self.run.advance()? {
            passed(&self.run);
        }
        let moment = if self.run.has_reached(t) { Moment::At(t) } else { Moment::After };
        self.run.sample(moment, &mut self.sample)?;
        Ok(&self.sample)
    }
}
