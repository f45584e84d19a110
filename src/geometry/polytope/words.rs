//! Sums of products of big integers in one buffer. At the lengths of vertices and hyperplanes,
//! `num-bigint` spends most of its time on allocating each term.

use std::cell::RefCell;
use std::cmp::Ordering;

use num_bigint::Sign;

use crate::arithmetic::BigInt;

/// A number in [`Words`]: its magnitude has no leading zero word.
#[derive(Clone, Copy, Default)]
pub struct Number {
    start: usize,
    len: usize,
    is_negative: bool,
}

impl Number {
    pub fn negated_if(mut self, condition: bool) -> Self {
        self.is_negative ^= condition;
        self
    }

    pub fn sign(self) -> Ordering {
        match (self.len, self.is_negative) {
            (0, _) => Ordering::Equal,
            (_, true) => Ordering::Less,
            (_, false) => Ordering::Greater,
        }
    }
}

/// Magnitudes one after another, each with its least word first.
#[derive(Default)]
pub struct Words {
    words: Vec<u64>,
    halves: Vec<u32>,
}

thread_local! {
    static SPARE: RefCell<(Words, Vec<Number>)> = RefCell::default();
}

/// Lends `job` this thread's buffer and a list, both empty.
pub fn with_words<T>(job: impl FnOnce(&mut Words, &mut Vec<Number>) -> T) -> T {
    SPARE.with_borrow_mut(|(words, numbers)| {
        words.words.clear();
        numbers.clear();
        job(words, numbers)
    })
}

impl Words {
    #[inline]
    pub fn load(&mut self, value: &BigInt) -> Number {
        let start = self.words.len();
        value.iter_u64_digits().for_each(|w| self.words.push(w));
        Number {
            start,
            len: self.words.len() - start,
            is_negative: value.sign() == Sign::Minus,
        }
    }

    pub fn read(&mut self, number: Number) -> BigInt {
        self.halves.clear();
        for &word in &self.words[number.start..][..number.len] {
            self.halves.extend([word as u32, (word >> 32) as u32]);
        }
        let sign = [Sign::Plus, Sign::Minus][usize::from(number.is_negative)];
        BigInt::from_slice(sign, &self.halves)
    }

    #[inline]
    pub fn sum_of_products(
        &mut self,
        pairs: impl Iterator<Item = (Number, Number)> + Clone,
    ) -> Number {
        // One more word holds the carries, and the sign in two's complement.
        let mut len = 1 + pairs
            .clone()
            .fold(0, |most, (a, b)| most.max(a.len + b.len));
        let start = self.words.len();
        self.words.resize(start + len, 0);
        let (known, sum) = self.words.split_at_mut(start);
        // `sum` is kept negated while the terms are negative, so that they are only ever added.
        let mut is_negative = false;
        for (a, b) in pairs.filter(|(a, b)| a.len > 0 && b.len > 0) {
            if is_negative != (a.is_negative ^ b.is_negative) {
                is_negative = !is_negative;
                negate(sum);
            }
            let (a, b) = if a.len < b.len { (a, b) } else { (b, a) };
            for (shift, &factor) in known[a.start..][..a.len].iter().enumerate() {
                add_multiple(&mut sum[shift..], factor, &known[b.start..][..b.len]);
            }
        }
        if sum[len - 1] >> 63 == 1 {
            is_negative = !is_negative;
            negate(sum);
        }
        while len > 0 && sum[len - 1] == 0 {
            len -= 1;
        }
        Number {
            start,
            len,
            is_negative,
        }
    }
}

#[inline]
fn negate(words: &mut [u64]) {
    let mut carry = true;
    for word in words {
        (*word, carry) = (!*word).overflowing_add(u64::from(carry));
    }
}

/// Adds `factor * value` to `sum`, modulo its length.
#[inline]
fn add_multiple(sum: &mut [u64], factor: u64, value: &[u64]) {
    let (low, high) = sum.split_at_mut(value.len());
    let mut carry = 0;
    for (word, &other) in low.iter_mut().zip(value) {
        let wide = u128::from(factor) * u128::from(other) + u128::from(*word) + u128::from(carry);
        (*word, carry) = (wide as u64, (wide >> 64) as u64);
    }
    for word in high {
        let overflowed;
        (*word, overflowed) = word.overflowing_add(carry);
        if !overflowed {
            break;
        }
        carry = 1;
    }
}
