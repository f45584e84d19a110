//! The instruction sets that the tests compare. `tests/emulate` runs on Arm each test whose name
//! holds `vector_path`.

use pulp::Arch;

/// Every one that this machine can run, the scalar one first.
pub fn every_arch() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all.push(Arch::new());
    all.dedup_by_key(|arch| std::mem::discriminant(arch));
    all
}

/// The comparisons would pass in silence if they saw only the scalar path.
#[test]
fn every_path_of_the_processor_is_compared() {
    struct Lanes;

    impl pulp::WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }

    let mut expected = vec![1];
    expected.extend(cfg!(target_arch = "aarch64").then_some(4));
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::is_x86_feature_detected as has;
        expected.extend((has!("avx2") && has!("fma") && has!("bmi2")).then_some(8));
        expected.extend((has!("avx512bw") && has!("avx512dq") && has!("avx512vl")).then_some(16));
    }
    let lanes = every_arch().into_iter().map(|arch| arch.dispatch(Lanes));
    assert_eq!(lanes.collect::<Vec<_>>(), expected);
}
