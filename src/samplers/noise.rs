//! Exact noise for integers, one at a time. No float is involved.

use std::ops::{AddAssign, Mul};

use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use rand::Rng as _;

use super::random::{self, Rng};
use crate::arithmetic::{BigInt, BigRational};

/// True with probability `exp(-x)`, for `0 <= x <= 1`, if `coin(k)` is with probability `x / k`.
///
/// The first `k` coins all succeed with probability `x^k / k!`, so the first to fail is an odd one
/// with probability `sum((-x)^k / k!)`.
pub(super) fn exp_series(mut coin: impl FnMut(u64) -> bool) -> bool {
    let mut k = 1;
    while coin(k) {
        k += 1;
    }
    k % 2 == 1
}

/// True with probability `exp(-top / bottom)`.
fn exp_coin(rng: &mut Rng, top: &BigInt, bottom: &BigInt) -> bool {
    let (mut whole, part) = top.div_rem(bottom);
    while whole.is_positive() {
        if !exp_series(|k| random::below(rng, &k.into()).is_zero()) {
            return false;
        }
        whole -= 1;
    }
    exp_series(|k| random::below(rng, &(bottom * k)) < part)
}

/// The integers that [`geometric_of_scale`] can count in. Both use the same random bits.
trait Whole: Clone + Ord + From<u64> + Mul<Output = Self> + AddAssign {
    /// Uniform from 0 to below this.
    fn draw_below(&self, rng: &mut Rng) -> Self;
}

impl Whole for BigInt {
    fn draw_below(&self, rng: &mut Rng) -> Self {
        random::below(rng, self)
    }
}

/// For a scale of 64 bits. Its multiples then overflow only after 2^64 coins.
impl Whole for u128 {
    fn draw_below(&self, rng: &mut Rng) -> Self {
        match u32::try_from(*self) {
            Ok(1) => 0,
            Ok(limit) => random::index(rng, limit).into(),
            Err(_) if *self <= 1 << 64 => {
                let spare = (self - 1).leading_zeros() - 64;
                let mut words = std::iter::repeat_with(|| u128::from(rng.next_u64() >> spare));
                words.find(|word| word < self).expect("the words never end")
            }
            Err(_) => random::below(rng, &(*self).into())
                .to_u128()
                .expect("it is below a u128"),
        }
    }
}

/// An integer `g >= 0` with probability proportional to `exp(-g / scale)`, built from its
/// remainder and its quotient.
fn geometric_of_scale<T: Whole>(rng: &mut Rng, scale: &T) -> T {
    let mut size = scale.draw_below(rng);
    while !exp_series(|k| (scale.clone() * k.into()).draw_below(rng) < size) {
        size = scale.draw_below(rng);
    }
    while exp_series(|k| T::from(k).draw_below(rng) == 0.into()) {
        size += scale.clone();
    }
    size
}

/// An integer `g >= 0` with probability proportional to `exp(-rate * g)`, for a positive rate.
pub fn geometric(rng: &mut Rng, rate: &BigRational) -> BigInt {
    geometric_of_scale(rng, rate.denom()) / rate.numer()
}

/// The most that [`laplace`] and [`clamped`] give, either way.
pub const MOST_NOISE: i64 = 1 << 62;

pub fn clamped<T: ToPrimitive + Signed>(noise: T) -> i64 {
    let far = if noise.is_negative() {
        i64::MIN
    } else {
        i64::MAX
    };
    noise.to_i64().unwrap_or(far).clamp(-MOST_NOISE, MOST_NOISE)
}

/// One [`geometric`] less another, [`clamped`]. Most rates allow that in machine words.
pub fn laplace(rng: &mut Rng, rate: &BigRational) -> i64 {
    let (Some(top), Some(bottom)) = (rate.numer().to_u64(), rate.denom().to_u64()) else {
        return clamped(geometric(rng, rate) - geometric(rng, rate));
    };
    let mut size = || (geometric_of_scale(rng, &u128::from(bottom)) / u128::from(top)) as i128;
    clamped(size() - size())
}

/// An integer `z` with probability proportional to `exp(-|z| / scale)`.
fn discrete_laplace(rng: &mut Rng, scale: &BigInt) -> BigInt {
    loop {
        let size = geometric_of_scale(rng, scale);
        if random::index(rng, 2) == 0 {
            return size;
        } else if !size.is_zero() {
            return -size;
        }
    }
}

/// An integer `z` with probability proportional to `exp(-z² / (2 variance))`.
///
/// The method is Canonne, Kamath and Steinke's (2020): a Laplace proposal of scale `t` is kept
/// with probability `exp(-(|z| - variance / t)² / (2 variance))`.
pub fn discrete_gaussian(rng: &mut Rng, variance: &BigRational) -> BigInt {
    let scale = variance.to_integer().sqrt() + 1;
    let unit = variance.denom() * &scale;
    let bottom = variance.numer() * &unit * &scale * 2;
    loop {
        let proposal = discrete_laplace(rng, &scale);
        let gap: BigInt = proposal.abs() * &unit - variance.numer();
        if exp_coin(rng, &gap.pow(2), &bottom) {
            return proposal;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn machine_words_give_the_noise_that_big_integers_give() {
        let bottoms = [1, 2, 7, 1 << 31, (1 << 32) + 1, 1 << 63, u64::MAX - 1];
        for (top, bottom) in bottoms.into_iter().flat_map(|b| [(1, b), (b / 3 + 1, b)]) {
            let rate = BigRational::new(top.into(), bottom.into());
            let (mut quick, mut slow) = (Rng::seed_from_u64(top), Rng::seed_from_u64(top));
            for _ in 0..300 {
                let exact = geometric(&mut slow, &rate) - geometric(&mut slow, &rate);
                assert_eq!(laplace(&mut quick, &rate), clamped(exact));
            }
        }
    }
}
