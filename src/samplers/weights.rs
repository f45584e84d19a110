//! Exact random choices among weights such as `c · b^k`, which overflow any float.
//!
//! A weight is known through bounds of any wanted precision. A uniform real number is drawn bit
//! by bit, and both are refined until a comparison is settled.

use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{Signed, ToPrimitive, Zero};

use super::random::{self, Rng};
use crate::arithmetic::float::shift;

/// Bits of the first bounds, which settle nearly every comparison and mostly fit a word.
const PRECISION: u64 = 52;

/// The interval from `low * 2^exponent` to `high * 2^exponent`, with `0 <= low <= high`.
#[derive(Clone, Debug)]
struct Bounds {
    low: BigInt,
    high: BigInt,
    exponent: i64,
}

impl Bounds {
    fn of_ratio(numerator: &BigInt, denominator: &BigInt, precision: u64) -> Self {
        let exponent = numerator.bits() as i64 - denominator.bits() as i64 - precision as i64;
        let (low, remainder) =
            (numerator << (-exponent).max(0)).div_rem(&(denominator << exponent.max(0)));
        Self {
            high: &low + u8::from(!remainder.is_zero()),
            low,
            exponent,
        }
    }

    /// Rounded outwards to multiples of `2^exponent`.
    fn at(&self, exponent: i64) -> Self {
        let places = self.exponent - exponent;
        let (low, high) = match (self.low.to_u64(), self.high.to_u64()) {
            (Some(low), Some(high)) if places <= 0 => {
                let unit = 1u128 << (-places).min(64);
                let word = |value: u128| BigInt::from((value >> unit.ilog2()) as u64);
                (word(low.into()), word(u128::from(high) + unit - 1))
            }
            _ => (shift(self.low.clone(), places), -shift(-&self.high, places)),
        };
        Self {
            low,
            high,
            exponent,
        }
    }

    fn times(&self, other: &Self, precision: u64) -> Self {
        if let Some(product) = self.times_in_words(other, precision) {
            return product;
        }
        let product = Self {
            low: &self.low * &other.low,
            high: &self.high * &other.high,
            exponent: self.exponent + other.exponent,
        };
        let exponent = product.magnitude() - precision as i64;
        product.at(exponent)
    }

    /// [`Self::times`] without big integers, if the factors fit words and the product is rounded.
    fn times_in_words(&self, other: &Self, precision: u64) -> Option<Self> {
        let product =
            |a: &BigInt, b: &BigInt| Some(u128::from(a.to_u64()?) * u128::from(b.to_u64()?));
        let (low, high) = (
            product(&self.low, &other.low)?,
            product(&self.high, &other.high)?,
        );
        let dropped = u64::from(128 - high.leading_zeros()).checked_sub(precision)?;
        let rounded_up = (high >> dropped) + u128::from(u64::from(high.trailing_zeros()) < dropped);
        Some(Self {
            low: u64::try_from(low >> dropped).ok()?.into(),
            high: u64::try_from(rounded_up).ok()?.into(),
            exponent: self.exponent + other.exponent + dropped as i64,
        })
    }

    fn plus(&self, other: &Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let (first, second) = (self.at(exponent), other.at(exponent));
        Self {
            low: first.low + second.low,
            high: first.high + second.high,
            exponent,
        }
    }

    /// The difference, which the caller knows is not negative.
    fn minus(self, other: Self) -> Self {
        let other = other.at(self.exponent);
        Self {
            low: (self.low - other.high).max(BigInt::ZERO),
            high: self.high - other.low,
            exponent: self.exponent,
        }
    }

    /// The value is below 2 to this power.
    fn magnitude(&self) -> i64 {
        self.exponent + self.high.bits() as i64
    }
}

/// A uniform real number in `[0, 1)`, known so far to lie in `[bits, bits + 1) / 2^count`.
#[derive(Default)]
struct Uniform {
    bits: BigInt,
    count: u64,
}

impl Uniform {
    /// Whether `self * scale < value`, where `bounds` gives `(scale, value)` at any precision.
    fn falls_below(&mut self, rng: &mut Rng, bounds: impl Fn(u64) -> (Bounds, Bounds)) -> bool {
        let mut precision = PRECISION;
        loop {
            if self.count < precision {
                let more = precision - self.count;
                self.bits = (&self.bits << more) + random::bits(rng, more);
                self.count = precision;
            }
            let (scale, value) = bounds(precision);
            let value = value.at(scale.exponent - self.count as i64);
            if (&self.bits + 1u8) * scale.high <= value.low {
                return true;
            }
            if &self.bits * scale.low >= value.high {
                return false;
            }
            precision *= 2;
        }
    }
}

/// The levels `low..=high`. Level 0 weighs 1 and level `k` weighs `b^k - b^(k-1)`, so the levels
/// `0..=k` weigh `b^k` in all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Levels {
    pub low: u32,
    pub high: u32,
}

/// The base b of the exponential mechanism: a rational above 1.
#[derive(Debug)]
pub struct Base {
    numerator: BigInt,
    denominator: BigInt,
    /// Bits lost to cancellation in `b^k - b^(k-1)`.
    guard: u64,
    /// `b^(2^i)` at the first precision.
    squares: Vec<Bounds>,
}

impl Base {
    /// `None` unless the ratio is above 1.
    pub fn new(numerator: BigInt, denominator: BigInt) -> Option<Arc<Self>> {
        (denominator.is_positive() && numerator > denominator).then(|| {
            let mut base = Self {
                guard: numerator.bits() - (&numerator - &denominator).bits(),
                numerator,
                denominator,
                squares: Vec::new(),
            };
            base.squares = base.squares_at(PRECISION + base.guard);
            Arc::new(base)
        })
    }

    /// About `ln b`; for steering only.
    pub fn logarithm(&self) -> f64 {
        let excess = &self.numerator - &self.denominator;
        crate::arithmetic::float::ratio(&excess, &self.denominator).ln_1p()
    }

    fn squares_at(&self, bits: u64) -> Vec<Bounds> {
        let first = Bounds::of_ratio(&self.numerator, &self.denominator, bits);
        std::iter::successors(Some(first), |last| Some(last.times(last, bits)))
            .take(32)
            .collect()
    }

    fn weight(&self, levels: Levels, precision: u64) -> Bounds {
        let bits = precision + self.guard;
        let finer = (precision != PRECISION).then(|| self.squares_at(bits));
        let squares = finer.as_ref().unwrap_or(&self.squares);
        let power = |k: u32| {
            let rests = std::iter::successors(Some(k), |rest| Some(rest & rest.wrapping_sub(1)));
            let ones = rests.take_while(|&rest| rest > 0).map(u32::trailing_zeros);
            ones.fold(whole(1), |product, i| {
                product.times(&squares[i as usize], bits)
            })
        };
        match levels.low {
            0 => power(levels.high),
            low => power(levels.high).minus(power(low - 1)),
        }
    }

    /// One of `levels`, with probability proportional to its weight.
    pub fn level(&self, rng: &mut Rng, levels: Levels) -> u32 {
        let Levels { mut low, mut high } = levels;
        let (mut uniform, mut stride) = (Uniform::default(), 1u32);
        let first_total = self.weight(levels, PRECISION);
        // Inverts the distribution function, galloping down from the heavy end.
        while low < high {
            let probe = high.saturating_sub(stride).max(low + (high - low) / 2);
            let part = Levels {
                high: probe,
                ..levels
            };
            let bounds = |precision| {
                let total = match precision {
                    PRECISION => first_total.clone(),
                    _ => self.weight(levels, precision),
                };
                (total, self.weight(part, precision))
            };
            if uniform.falls_below(rng, bounds) {
                (high, stride) = (probe, stride.saturating_mul(2));
            } else {
                low = probe + 1;
            }
        }
        low
    }
}

fn whole(value: u64) -> Bounds {
    Bounds {
        low: value.into(),
        high: value.into(),
        exponent: 0,
    }
}

/// A non-negative rational times the weight of some levels.
#[derive(Clone, Debug)]
pub struct Mass {
    numerator: BigInt,
    denominator: BigInt,
    levels: Levels,
    base: Arc<Base>,
    first: Bounds,
}

impl Mass {
    pub fn new(base: &Arc<Base>, numerator: BigInt, denominator: BigInt, levels: Levels) -> Self {
        assert!(!numerator.is_negative() && denominator.is_positive() && levels.low <= levels.high);
        let mut mass = Self {
            numerator,
            denominator,
            levels,
            base: base.clone(),
            first: whole(0),
        };
        mass.first = mass.refined(PRECISION);
        mass
    }

    pub fn levels(&self) -> Levels {
        self.levels
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// About the base-2 logarithm of a non-zero mass; for steering only.
    pub fn magnitude(&self) -> i64 {
        self.first.magnitude()
    }

    fn refined(&self, precision: u64) -> Bounds {
        Bounds::of_ratio(&self.numerator, &self.denominator, precision)
            .times(&self.base.weight(self.levels, precision), precision)
    }
}

/// An index with probability exactly proportional to its mass, or `None` if all are zero.
///
/// An index is proposed by an integer that rounds its mass up, then kept with the ratio of the two.
pub fn choose(rng: &mut Rng, masses: &[&Mass]) -> Option<usize> {
    let positive = masses.iter().filter(|mass| !mass.is_zero());
    let exponent = positive.map(|mass| mass.magnitude()).max()? - 32;
    let rounded_up = |mass: &&Mass| match mass.magnitude() <= exponent {
        true => u64::from(!mass.is_zero()),
        false => mass.first.at(exponent).high.to_u64().expect("at most 2^32"),
    };
    let integer_weights: Vec<u64> = masses.iter().map(rounded_up).collect();
    let total = BigInt::from(integer_weights.iter().sum::<u64>());
    loop {
        let mut rest = random::below(rng, &total).to_u64().expect("below a u64");
        let mut index = 0;
        while rest >= integer_weights[index] {
            rest -= integer_weights[index];
            index += 1;
        }
        let bounds = |precision| {
            let rounded = Bounds {
                exponent,
                ..whole(integer_weights[index])
            };
            match precision {
                PRECISION => (rounded, masses[index].first.clone()),
                _ => (rounded, masses[index].refined(precision)),
            }
        };
        if Uniform::default().falls_below(rng, bounds) {
            return Some(index);
        }
    }
}

/// Whether a uniform number in `[0, 1)` is below `first / (first + second)`. Its leading 32 bits
/// are `ticket`, and the rest are fresh. So a uniform ticket picks in proportion to the two masses,
/// which must be positive.
pub fn picks_first(rng: &mut Rng, ticket: u32, first: &Mass, second: &Mass) -> bool {
    let mut uniform = Uniform {
        bits: ticket.into(),
        count: u32::BITS.into(),
    };
    uniform.falls_below(rng, |precision| {
        let part = first.refined(precision);
        (part.plus(&second.refined(precision)), part)
    })
}

/// The weight `b^k` times a rational.
pub fn power_mass(base: &Arc<Base>, numerator: BigInt, denominator: BigInt, k: u32) -> Mass {
    Mass::new(base, numerator, denominator, Levels { low: 0, high: k })
}

#[cfg(test)]
mod tests {
    use num_rational::BigRational;
    use rand::SeedableRng;

    use super::super::random::testing::fits;
    use super::*;

    fn base(numerator: u64, denominator: u64) -> Arc<Base> {
        Base::new(numerator.into(), denominator.into()).unwrap()
    }

    #[test]
    fn bounds_hold_the_exact_weight_and_shrink() {
        for (numerator, denominator) in [(3, 2), (1_000_000_007, 1_000_000_000), (1 << 60, 7)] {
            let ratio = BigRational::new(BigInt::from(numerator), BigInt::from(denominator));
            for (low, high) in [(0, 0), (0, 77), (1, 1), (200, 200), (5, 131)] {
                let below = if low == 0 {
                    BigRational::zero()
                } else {
                    ratio.pow(low - 1)
                };
                let exact = ratio.pow(high) - below;
                for precision in [PRECISION, 200] {
                    let levels = Levels {
                        low: low as u32,
                        high: high as u32,
                    };
                    let bounds = base(numerator, denominator).weight(levels, precision);
                    let scaled =
                        &exact / BigRational::from(BigInt::from(2)).pow(bounds.exponent as i32);
                    assert!(BigRational::from(bounds.low.clone()) <= scaled);
                    assert!(scaled <= BigRational::from(bounds.high.clone()));
                    assert!((&bounds.high - &bounds.low) << (precision - 16) <= bounds.low);
                }
            }
        }
    }

    #[test]
    fn bounds_in_words_round_as_big_integers_do() {
        for value in [0, 1, 5, 1 << 40, u64::MAX - 1, u64::MAX] {
            for places in [0, 1, 40, 63, 64, 65, 200] {
                let (rounded, unit) = (whole(value).at(places), BigInt::from(1) << places);
                assert_eq!(rounded.low, BigInt::from(value).div_floor(&unit));
                assert_eq!(rounded.high, BigInt::from(value).div_ceil(&unit));
            }
        }
    }

    #[test]
    fn levels_follow_their_weights() {
        let (mut rng, base) = (Rng::seed_from_u64(4), base(5, 4));
        for low in [0, 1_000_000_000] {
            let mut counts = [0; 12];
            for _ in 0..20_000 {
                counts[(base.level(
                    &mut rng,
                    Levels {
                        low,
                        high: low + 11,
                    },
                ) - low) as usize] += 1;
            }
            let mut weights: Vec<f64> = (0..12).map(|k| 0.2 * 1.25f64.powi(k)).collect();
            if low == 0 {
                weights[0] = 1.0;
            }
            assert!(fits(&counts, &weights));
        }
    }

    #[test]
    fn a_ticket_decides_unless_the_share_is_within_it() {
        let (mut rng, base) = (Rng::seed_from_u64(6), base(3, 2));
        let mass = |weight: u32, k: u32| power_mass(&base, weight.into(), 1.into(), k);
        // A third, which is a third of the way through the ticket 0x5555_5555.
        let (first, second) = (mass(3, 70_000), mass(4, 70_001));
        let mut counts = [0; 2];
        for _ in 0..5_000 {
            assert!(picks_first(&mut rng, 0x5555_5554, &first, &second));
            assert!(!picks_first(&mut rng, 0x5555_5556, &first, &second));
            counts[usize::from(picks_first(&mut rng, 0x5555_5555, &first, &second))] += 1;
        }
        assert!(fits(&counts, &[2.0, 1.0]));
        assert!(!picks_first(&mut rng, 0, &mass(1, 0), &second));
        assert!(picks_first(&mut rng, u32::MAX, &second, &mass(1, 0)));
    }

    #[test]
    fn choices_follow_masses_far_beyond_floats() {
        let (mut rng, base) = (Rng::seed_from_u64(5), base(3, 2));
        let k = 5_000_000;
        let masses = [
            power_mass(&base, 1.into(), 1.into(), k),
            power_mass(&base, 0.into(), 1.into(), 2 * k),
            power_mass(&base, 1.into(), 3.into(), k + 2),
            Mass::new(
                &base,
                4.into(),
                1.into(),
                Levels {
                    low: k + 1,
                    high: k + 1,
                },
            ),
            power_mass(&base, 99.into(), 1.into(), 0),
        ];
        let mut counts = [0; 5];
        for _ in 0..20_000 {
            counts[choose(&mut rng, &masses.each_ref()).unwrap()] += 1;
        }
        assert!(fits(&counts, &[1.0, 0.0, 0.75, 2.0, 0.0]));
        assert_eq!(choose(&mut rng, &[&masses[1]]), None);
    }
}
