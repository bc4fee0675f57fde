//! Stands in for the factors side by side, on a target that has no AVX or cannot detect it.

use core::convert::Infallible;
use core::marker::PhantomData;

use crate::model::Kernel;
use crate::scalar::{Complex, Float};
use crate::storage::Buffer;

pub struct SideBySide<K, R>(Infallible, PhantomData<(K, R)>);

impl<K: Kernel, R: Float> SideBySide<K, R> {
    pub const PAYS: bool = false;

    pub fn new(_: K) -> Option<Self> {
        None
    }

    pub fn factor(&mut self, _: K, _: &[R], _: Option<R>, _: &[Complex<R>]) -> bool {
        match self.0 {}
    }

    pub fn solve_real(&self, _: K, _: &mut [R]) {}

    pub fn solve_complex(&mut self, _: K, _: usize, _: (&mut [R], &mut [R])) {}

    pub fn solve_stages<const S: usize>(
        &mut self,
        _: K,
        _: &[Buffer<K::Unknowns, R>; S],
        _: impl FnMut(usize, [R; S]),
    ) {
    }
}
