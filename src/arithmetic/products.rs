//! Sums of products of big integers, on the stack.
//!
//! Exact geometry mostly multiplies numbers of a few words, where `num-bigint` spends more on
//! allocating each product and partial sum than on the arithmetic. Here only the result is
//! allocated.

use num_bigint::{BigInt, Sign};
use num_traits::Signed;

/// Longer numbers are left to `num-bigint`.
const WORDS: usize = 24;

/// A number modulo `2^(64 len)`, the lowest word first. Its top bit is its sign.
struct Wrapping {
    words: [u64; WORDS],
    len: usize,
}

fn words_of(value: &BigInt) -> usize {
    value.iter_u64_digits().len()
}

impl Wrapping {
    /// Zero, with room for any sum of products of so many words, if there is that much.
    #[inline(always)]
    fn with_room(words: usize) -> Option<Self> {
        (words < WORDS).then_some(Self {
            words: [0; WORDS],
            len: words + 1,
        })
    }

    /// Adds or subtracts `factor · other`, moved up by `place` words.
    #[inline(always)]
    fn add_row(&mut self, subtracts: bool, factor: u64, other: &BigInt, place: usize) {
        // To subtract, it adds to the complement: `x - y = !(!x + y)`.
        let flip = u64::from(subtracts).wrapping_neg();
        let (mut words, mut carry) = (self.words[place..self.len].iter_mut(), 0);
        for (digit, word) in other.iter_u64_digits().zip(&mut words) {
            let sum = u128::from(factor) * u128::from(digit) + u128::from(*word ^ flip) + carry;
            (*word, carry) = (sum as u64 ^ flip, sum >> 64);
        }
        for word in words {
            let sum = u128::from(*word ^ flip) + carry;
            (*word, carry) = (sum as u64 ^ flip, sum >> 64);
        }
    }

    #[inline(always)]
    fn add_product(&mut self, subtracts: bool, a: &BigInt, b: &BigInt) {
        let subtracts = subtracts ^ a.is_negative() ^ b.is_negative();
        for (place, digit) in a.iter_u64_digits().enumerate() {
            self.add_row(subtracts, digit, b, place);
        }
    }

    /// Divides by an odd, positive factor of this number, from the lowest word up (Jebelean, 1993).
    #[inline(always)]
    fn divide(&mut self, odd: &BigInt, inverse: u64) {
        // The divisor's words but its top one shorten the quotient.
        self.len = (self.len + 1).saturating_sub(words_of(odd)).max(1);
        for place in 0..self.len {
            let digit = self.words[place].wrapping_mul(inverse);
            self.add_row(true, digit, odd, place);
            self.words[place] = digit;
        }
    }

    /// The number, which is a multiple of `2^zeros`, without those.
    #[inline(always)]
    fn into_big(mut self, zeros: u64) -> BigInt {
        let words = &mut self.words[..self.len];
        let is_negative = (words[words.len() - 1] as i64) < 0;
        if is_negative {
            let mut carry = true;
            for word in words.iter_mut() {
                (*word, carry) = (!*word).overflowing_add(carry.into());
            }
        }
        let words = words.get((zeros / 64) as usize..).unwrap_or_default();
        let (mut halves, mut len) = ([0; 2 * WORDS], 0);
        for (k, &word) in words.iter().enumerate() {
            let above = u128::from(words.get(k + 1).copied().unwrap_or(0));
            let word = ((above << 64 | u128::from(word)) >> (zeros % 64)) as u64;
            (halves[2 * k], halves[2 * k + 1]) = (word as u32, (word >> 32) as u32);
            len = if word == 0 { len } else { 2 * k + 2 };
        }
        let sign = if is_negative { Sign::Minus } else { Sign::Plus };
        BigInt::from_slice(sign, &halves[..len])
    }
}

/// The sum of each pair's product.
#[inline]
pub fn sum_of_products<'a>(
    pairs: impl Iterator<Item = (&'a BigInt, &'a BigInt)> + Clone,
) -> BigInt {
    let longest = pairs.clone().map(|(a, b)| words_of(a) + words_of(b)).max();
    let Some(mut sum) = Wrapping::with_room(longest.unwrap_or(0)) else {
        return pairs.map(|(a, b)| a * b).sum();
    };
    pairs.for_each(|(a, b)| sum.add_product(false, a, b));
    sum.into_big(0)
}

/// The previous pivot of a fraction-free elimination, which divides every entry of the next step.
pub struct ExactDivisor {
    is_negative: bool,
    /// Its size is `odd · 2^zeros`.
    odd: BigInt,
    zeros: u64,
    /// Of `odd`, modulo 2^64.
    inverse: u64,
}

impl ExactDivisor {
    /// `value` is not 0.
    pub fn new(value: &BigInt) -> Self {
        let zeros = value.trailing_zeros().expect("a divisor is not 0");
        let odd = value.abs() >> zeros;
        let low = odd.iter_u64_digits().next().expect("an odd number");
        // An odd number is its own inverse modulo 8, and each of Newton's steps doubles the bits.
        let step = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(low.wrapping_mul(x)));
        Self {
            is_negative: value.is_negative(),
            inverse: (0..5).fold(low, step),
            odd,
            zeros,
        }
    }

    /// `(a · b - c · d) / self`, which must be a whole number.
    pub fn cross(&self, a: &BigInt, b: &BigInt, c: &BigInt, d: &BigInt) -> BigInt {
        let longest = (words_of(a) + words_of(b)).max(words_of(c) + words_of(d));
        let Some(mut sum) = Wrapping::with_room(longest) else {
            let quotient = ((a * b - c * d) / &self.odd) >> self.zeros;
            return if self.is_negative {
                -quotient
            } else {
                quotient
            };
        };
        sum.add_product(self.is_negative, a, b);
        sum.add_product(!self.is_negative, c, d);
        sum.divide(&self.odd, self.inverse);
        sum.into_big(self.zeros)
    }
}

#[cfg(test)]
mod tests {
    use num_traits::Zero;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// Of any sign and up to so many words, many of which are empty or full.
    fn number(rng: &mut impl RngExt, most: usize) -> BigInt {
        let words = rng.random_range(0..=most);
        let size = (0..words).fold(BigInt::ZERO, |high, _| {
            let word = [0, 1, 1 << 63, u64::MAX, u64::MAX, rng.random()][rng.random_range(0..6)];
            (high << 64) + word
        });
        if rng.random() { -size } else { size }
    }

    #[test]
    fn sums_and_exact_quotients_agree_with_plain_big_integers_at_every_length() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(3);
        for case in 0..30_000 {
            let mut next = || number(&mut rng, 1 + case % 14);
            let pairs = Vec::from_iter((0..case % 9).map(|_| (next(), next())));
            let expected: BigInt = pairs.iter().map(|(a, b)| a * b).sum();
            assert_eq!(sum_of_products(pairs.iter().map(|(a, b)| (a, b))), expected);

            // Neither product need be a multiple of the divisor.
            let [divisor, a, b, c, extra] = [(); 5].map(|()| next());
            if !divisor.is_zero() {
                let (left, right) = (&c + &divisor * &a, &b + &divisor * &extra);
                let expected = (&left * &b - &c * &right) / &divisor;
                let exact = ExactDivisor::new(&divisor);
                assert_eq!(exact.cross(&left, &b, &c, &right), expected);
                assert!(exact.cross(&a, &b, &b, &a).is_zero());
            }
        }
    }
}
