//! Runs scalar code with the processor's wider instructions, chosen at run time.

/// Runs `job`, compiled for AVX if the processor has that. Only what is inlined into `job` gains.
/// No operation is fused or reordered, so the results have the same bits either way.
#[inline(always)]
pub fn widened<T>(job: impl FnOnce() -> T) -> T {
    #[cfg(all(feature = "std", target_arch = "x86_64", not(debug_assertions)))]
    if std::is_x86_feature_detected!("avx") {
        #[target_feature(enable = "avx")]
        fn with_avx<T>(job: impl FnOnce() -> T) -> T {
            job()
        }
        #[expect(unsafe_code)]
        // SAFETY: the processor has the one feature that the function needs.
        return unsafe { with_avx(job) };
    }
    job()
}
