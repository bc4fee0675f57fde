//! The actions of events in their order, which sensitivities have to retrace.

#[cfg(feature = "std")]
use std::vec::Vec;

/// One action.
#[cfg(feature = "std")]
pub(crate) struct Acted<R> {
    pub event: usize,
    /// The unknowns that it acted on.
    pub state: Vec<R>,
    /// The unknowns were made consistent since the action before.
    pub opens_round: bool,
}

/// The actions that ended the last step. It keeps none until it is opened.
pub(crate) struct Journal<R> {
    #[cfg(feature = "std")]
    entries: Option<Vec<Acted<R>>>,
    marker: core::marker::PhantomData<R>,
}

impl<R: Copy> Journal<R> {
    pub fn closed() -> Self {
        Self {
            #[cfg(feature = "std")]
            entries: None,
            marker: core::marker::PhantomData,
        }
    }

    #[cfg(feature = "std")]
    pub fn open(&mut self) {
        self.entries = Some(Vec::new());
    }

    #[cfg(feature = "std")]
    pub fn entries(&self) -> &[Acted<R>] {
        self.entries.as_deref().unwrap_or_default()
    }

    pub fn clear(&mut self) {
        #[cfg(feature = "std")]
        self.entries.iter_mut().for_each(Vec::clear);
    }

    #[cfg_attr(not(feature = "std"), expect(unused_variables))]
    pub fn push(&mut self, event: usize, state: &[R], opens_round: bool) {
        #[cfg(feature = "std")]
        if let Some(entries) = &mut self.entries {
            entries.push(Acted { event, state: state.to_vec(), opens_round });
        }
    }
}
