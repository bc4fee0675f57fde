//! A [`Cause`] on its way out of the solvers, which know users' texts only by their index.
//!
//! A `Cause` quotes constants. A model that is given at run time owns its texts and is freed, so
//! its errors are written out by [`Fault::describe`] instead.

use core::fmt::{self, Display};

use crate::error::{Cause, Detail, StepError};
use crate::model::{Kernel, ModelInfo, Texts};
use crate::scalar::Float;

/// Why an integration could not go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    /// Its text is empty if there is a label.
    cause: Cause,
    label: Option<Label>,
    detail: Detail,
}

/// One of a model's texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    /// The name of a state, or on a grid of a field.
    State(usize),
    /// A residual, by its row.
    Residual(usize),
    /// What a condition on the domain asks.
    DomainCondition(usize),
    /// An event.
    Event(usize),
}

impl Label {
    fn locate(self, info: &ModelInfo) -> (&Texts, usize) {
        match self {
            Self::State(index) => (&info.states, index),
            Self::Residual(index) => (&info.lumped().residuals, index),
            Self::DomainCondition(index) => (&info.domain_conditions, index),
            Self::Event(index) => (&info.event_texts, index),
        }
    }

    /// The text.
    pub fn text(self, info: &ModelInfo) -> &str {
        let (texts, index) = self.locate(info);
        &texts[index]
    }

    /// The text, for a model in generated code.
    pub fn constant(self, info: &ModelInfo) -> &'static str {
        let (texts, index) = self.locate(info);
        texts.constants().get(index).copied().unwrap_or_default()
    }
}

impl Fault {
    /// `cause`, with the text of `label` in the place of its own.
    pub fn about(label: Label, cause: Cause) -> Self {
        Self { cause, label: Some(label), detail: Detail::None }
    }

    /// The condition on the domain of this index is broken.
    pub fn out_of_domain(kernel: impl Kernel, condition: usize) -> Self {
        let rows = kernel.tables().get(condition).map(|table| table.range());
        Self {
            detail: rows.map_or(Detail::None, |(first, last)| Detail::Rows(first, last)),
            ..Self::about(Label::DomainCondition(condition), Cause::OutOfDomain { reason: "" })
        }
    }

    /// The same fault, in the equation of a field at this position.
    pub(crate) fn placed(self, (x, y): (f64, Option<f64>)) -> Self {
        Self { detail: Detail::Position(x, y.unwrap_or(f64::INFINITY)), ..self }
    }

    /// The same fault, explained as an equation that loses rank, alone or with an `other`.
    pub(crate) fn with_rank_lost(self, other: Option<Label>) -> Self {
        Self { detail: Detail::RankLost(other), ..self }
    }

    /// The same fault, explained as a solution that slides along a switch.
    pub(crate) fn sliding(self) -> Self {
        Self { detail: Detail::Sliding, ..self }
    }

    /// The same fault, explained as an event that is to wait for a time below zero.
    #[cfg(feature = "std")]
    pub(crate) fn waiting(self) -> Self {
        Self { detail: Detail::Waiting, ..self }
    }

    /// The same fault, explained as a state off the derivative of this order of its residual.
    pub(crate) fn missed(self, order: usize) -> Self {
        Self { detail: Detail::Missed(order), ..self }
    }

    /// The cause without the model's text, to match on.
    pub fn kind(self) -> Cause {
        self.cause
    }

    /// The part of the model that is at fault.
    pub fn label(self) -> Option<Label> {
        self.label
    }

    /// The cause, for a model in generated code.
    fn cause(self, info: &ModelInfo) -> Cause {
        let mut cause = self.cause;
        if let Some((label, text)) = self.label.zip(cause.text_mut()) {
            *text = label.constant(info);
        }
        cause
    }

    /// The error that a model in generated code reports at the time `t`.
    pub fn at<S>(self, t: impl Float, kernel: impl Kernel, state: S) -> StepError<S> {
        let text = self.detail.other().or(self.label).map(|label| label.constant(kernel.info()));
        StepError::new(t.to_f64(), self.cause(kernel.info()), state).about(text, self.detail)
    }

    /// The message of the cause, for any model.
    pub fn describe(self, info: &ModelInfo) -> impl Display {
        let own = { self.cause }.text_mut().map_or("", |text| *text);
        let text = self.label.map_or(own, |label| label.text(info));
        let other = self.detail.other().map_or("", |label| label.text(info));
        fmt::from_fn(move |f| self.detail.write(self.cause, [text, other], f))
    }
}

impl From<Cause> for Fault {
    #[inline(always)]
    fn from(cause: Cause) -> Self {
        Self { cause, label: None, detail: Detail::None }
    }
}
