//! The generator, and uniform integers of any size.

use num_bigint::{BigInt, BigUint};
use num_traits::ToPrimitive;
use rand::{Rng as _, SeedableRng};

/// ChaCha20. There is no global one: each call makes its own, so a fork cannot repeat a draw.
pub type Rng = rand_chacha::ChaCha20Rng;

/// An independent generator, for a work item whose result must not depend on the thread count.
pub fn split(rng: &mut Rng) -> Rng {
    Rng::from_rng(rng)
}

/// Uniform on `0..2^count`.
pub fn bits(rng: &mut Rng, count: u64) -> BigInt {
    if (1..=64).contains(&count) {
        return (rng.next_u64() >> (64 - count)).into();
    }
    let words = count.div_ceil(32);
    let digits = (0..words).map(|_| rng.next_u32()).collect();
    (BigUint::new(digits) >> (32 * words - count)).into()
}

/// Uniform on `0..limit`, for a positive `limit`.
pub fn below(rng: &mut Rng, limit: &BigInt) -> BigInt {
    assert!(*limit > BigInt::ZERO, "the range is empty");
    if let Some(limit) = limit.to_u32().filter(|&limit| limit > 1) {
        return index(rng, limit).into();
    }
    let count = (limit - 1u8).bits();
    loop {
        let candidate = bits(rng, count);
        if candidate < *limit {
            return candidate;
        }
    }
}

/// Uniform on `0..limit`, for a positive `limit`. `rand`'s own ranges are very slightly biased.
#[inline]
pub fn index(rng: &mut Rng, limit: u32) -> u32 {
    // Lemire's method: each result owns the same number of the accepted 32-bit words.
    loop {
        let product = u64::from(rng.next_u32()) * u64::from(limit);
        if product as u32 >= limit || product as u32 >= limit.wrapping_neg() % limit {
            return (product >> 32) as u32;
        }
    }
}

#[cfg(test)]
pub mod testing {
    /// Pearson's test of `counts` against `weights`; a true law fails about once in 10^6.
    pub fn fits(counts: &[u32], weights: &[f64]) -> bool {
        let scale = f64::from(counts.iter().sum::<u32>()) / weights.iter().sum::<f64>();
        let term = |(&count, weight): (&u32, &f64)| match weight * scale {
            0.0 if count == 0 => 0.0,
            expected => (f64::from(count) - expected).powi(2) / expected,
        };
        let statistic: f64 = counts.iter().zip(weights).map(term).sum();
        // Laurent and Massart's tail bound, at x = ln 10^6.
        let (freedom, x) = (counts.len() as f64 - 1.0, 13.8);
        statistic < freedom + 2.0 * (freedom * x).sqrt() + 2.0 * x
    }
}

#[cfg(test)]
mod tests {
    use super::testing::fits;
    use super::*;

    #[test]
    fn integers_are_uniform() {
        let mut rng = Rng::seed_from_u64(3);
        let limit = BigInt::from(5) << 70;
        let (mut big, mut small) = ([0; 5], [0; 3]);
        for _ in 0..20_000 {
            big[(below(&mut rng, &limit) >> 70u32).to_usize().unwrap()] += 1;
            // Without rejection, multiples of three would come twice as often as the others.
            small[index(&mut rng, 3 << 30) as usize % 3] += 1;
        }
        assert!(fits(&big, &[1.0; 5]) && fits(&small, &[1.0; 3]));
        assert!(!fits(&small, &[2.0, 1.0, 1.0]));
    }
}
