//! Exact random choices among weights such as `c · b^k`, which overflow any float.
//!
//! A uniform real number is drawn bit by bit. A *rough* weight, in floats with a known error,
//! settles nearly every comparison with it. Otherwise the weight is bounded in big integers, and
//! both are refined until they separate.

use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rand::Rng as _;

use super::random::{self, Rng};
use crate::arithmetic::float::shift;
use crate::arithmetic::wide_float::WideFloat;

/// Bits of the first bounds in big integers. Squaring 31 times leaves over 60 of them.
const PRECISION: u64 = 96;

/// A bound on the relative error of a rough mass, and of the quotient of two. Each is made in under
/// 100 steps on positive numbers, and each step adds less than 2^-50. Tests take a far wider bound,
/// so that they often reach the big integers.
const ROUGH_ERROR: f64 = 1.0 / (1u64 << if cfg!(test) { 5 } else { 40 }) as f64;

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
        Self {
            low: shift(self.low.clone(), places),
            high: -shift(-&self.high, places),
            exponent,
        }
    }

    fn times(&self, other: &Self, precision: u64) -> Self {
        let product = Self {
            low: &self.low * &other.low,
            high: &self.high * &other.high,
            exponent: self.exponent + other.exponent,
        };
        let exponent = product.magnitude() - precision as i64;
        product.at(exponent)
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
struct Uniform {
    /// The leading 32 bits.
    lead: u32,
    bits: BigInt,
    count: u64,
}

impl Uniform {
    fn beginning_with(lead: u32) -> Self {
        Self {
            lead,
            bits: lead.into(),
            count: u32::BITS.into(),
        }
    }

    /// Whether `self < value / scale`. That quotient is `rough`, within [`ROUGH_ERROR`] unless both
    /// are below 2^-1000, and `bounds` gives `(scale, value)` at any precision.
    fn falls_below(
        &mut self,
        rng: &mut Rng,
        rough: f64,
        bounds: impl Fn(u64) -> (Bounds, Bounds),
    ) -> bool {
        let (lead, limit) = (f64::from(self.lead), rough * (1u64 << u32::BITS) as f64);
        if lead + 1.0 < limit * (1.0 - ROUGH_ERROR) {
            return true;
        }
        if lead > limit * (1.0 + ROUGH_ERROR) {
            return false;
        }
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
    /// `b^(2^i)` and `b^(2^i) - 1`, each within a relative 2^-51.
    squares: Vec<(WideFloat, WideFloat)>,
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
            let rough = |bounds: &Bounds| WideFloat::of(&bounds.high, bounds.exponent);
            let pair = |square: Bounds| (rough(&square), rough(&square.minus(whole(1))));
            base.squares = base.squares_at(PRECISION + base.guard).map(pair).collect();
            Arc::new(base)
        })
    }

    /// About `ln b`; for steering only.
    pub fn logarithm(&self) -> f64 {
        let excess = &self.numerator - &self.denominator;
        crate::arithmetic::float::ratio(&excess, &self.denominator).ln_1p()
    }

    fn squares_at(&self, bits: u64) -> impl Iterator<Item = Bounds> {
        let first = Bounds::of_ratio(&self.numerator, &self.denominator, bits);
        std::iter::successors(Some(first), move |last| Some(last.times(last, bits))).take(32)
    }

    fn weight(&self, levels: Levels, precision: u64) -> Bounds {
        let bits = precision + self.guard;
        let squares = Vec::from_iter(self.squares_at(bits));
        let power = |k: u32| ones(k).fold(whole(1), |product, i| product.times(&squares[i], bits));
        match levels.low {
            0 => power(levels.high),
            low => power(levels.high).minus(power(low - 1)),
        }
    }

    /// It subtracts nothing, so no cancellation adds to its error.
    fn rough_weight(&self, Levels { low, high }: Levels) -> WideFloat {
        let squares = |k: u32| ones(k).map(|i| self.squares[i]);
        let power = |k: u32| squares(k).fold(WideFloat::ONE, |product, (own, _)| product * own);
        if low == 0 {
            return power(high);
        }
        // b^(x + y) - 1 = (b^x - 1) b^y + (b^y - 1)
        let step = |sum, (own, less_one)| sum * own + less_one;
        power(low - 1) * squares(high - low + 1).fold(WideFloat::ZERO, step)
    }

    /// One of `levels`, with probability proportional to its weight.
    pub fn level(&self, rng: &mut Rng, levels: Levels) -> u32 {
        let Levels { mut low, mut high } = levels;
        let (mut uniform, mut stride) = (Uniform::beginning_with(rng.next_u32()), 1u32);
        let total = self.rough_weight(levels);
        // Inverts the distribution function, galloping down from the heavy end.
        while low < high {
            let probe = high.saturating_sub(stride).max(low + (high - low) / 2);
            let part = Levels {
                high: probe,
                ..levels
            };
            let bounds = |precision| (self.weight(levels, precision), self.weight(part, precision));
            if uniform.falls_below(rng, self.rough_weight(part).over(total), bounds) {
                (high, stride) = (probe, stride.saturating_mul(2));
            } else {
                low = probe + 1;
            }
        }
        low
    }
}

/// The places of the ones in a word.
fn ones(word: u32) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    let place = |rest: u32| rest.trailing_zeros() as usize;
    rests.take_while(|&rest| rest > 0).map(place)
}

fn whole(value: u64) -> Bounds {
    Bounds {
        low: value.into(),
        high: value.into(),
        exponent: 0,
    }
}

/// A non-negative rational, with the base of the masses that are made of it.
#[derive(Debug)]
struct Share {
    numerator: BigInt,
    denominator: BigInt,
    rough: WideFloat,
    base: Arc<Base>,
}

/// A count of equal shares, times the weight of some levels.
#[derive(Clone, Debug)]
pub struct Mass {
    share: Arc<Share>,
    count: BigInt,
    levels: Levels,
    rough: WideFloat,
}

impl Mass {
    /// One share of `numerator / denominator`.
    pub fn new(base: &Arc<Base>, numerator: BigInt, denominator: BigInt, levels: Levels) -> Self {
        assert!(!numerator.is_negative() && denominator.is_positive());
        let share = Share {
            rough: WideFloat::of_ratio(&numerator, &denominator),
            base: base.clone(),
            numerator,
            denominator,
        };
        Self::of_shares(Arc::new(share), BigInt::one(), levels)
    }

    fn of_shares(share: Arc<Share>, count: BigInt, levels: Levels) -> Self {
        assert!(!count.is_negative() && levels.low <= levels.high);
        Self {
            rough: share.rough * WideFloat::of(&count, 0) * share.base.rough_weight(levels),
            share,
            count,
            levels,
        }
    }

    /// Another count of the same share, at other levels.
    pub fn with(&self, count: BigInt, levels: Levels) -> Self {
        Self::of_shares(self.share.clone(), count, levels)
    }

    pub fn count(&self) -> &BigInt {
        &self.count
    }

    pub fn levels(&self) -> Levels {
        self.levels
    }

    pub fn is_zero(&self) -> bool {
        self.share.numerator.is_zero() || self.count.is_zero()
    }

    fn refined(&self, precision: u64) -> Bounds {
        let Self { share, count, .. } = self;
        Bounds::of_ratio(&(&share.numerator * count), &share.denominator, precision)
            .times(&share.base.weight(self.levels, precision), precision)
    }
}

/// An index with probability exactly proportional to its mass, or `None` if all are zero.
///
/// An index is proposed by an integer that rounds its mass up, then kept with the ratio of the two.
pub fn choose(rng: &mut Rng, masses: &[&Mass]) -> Option<usize> {
    let positive = masses.iter().filter(|mass| !mass.is_zero());
    let exponent = positive.map(|mass| mass.rough.exponent()).max()? - 31;
    let rounded_up = |mass: &&Mass| {
        let above = mass.rough.in_units(exponent) * (1.0 + ROUGH_ERROR);
        above as u64 + u64::from(!mass.is_zero())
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
        let (mass, weight) = (masses[index], integer_weights[index]);
        let bounds = |precision| {
            let rounded = Bounds {
                exponent,
                ..whole(weight)
            };
            (rounded, mass.refined(precision))
        };
        let rough = mass.rough.in_units(exponent) / weight as f64;
        if Uniform::beginning_with(rng.next_u32()).falls_below(rng, rough, bounds) {
            return Some(index);
        }
    }
}

/// Whether a uniform number in `[0, 1)` is below `first / (first + second)`. Its leading 32 bits
/// are `ticket`, and the rest are fresh. So a uniform ticket picks in proportion to the two masses,
/// which must be positive.
pub fn picks_first(rng: &mut Rng, ticket: u32, first: &Mass, second: &Mass) -> bool {
    let rough = first.rough.over(first.rough + second.rough);
    Uniform::beginning_with(ticket).falls_below(rng, rough, |precision| {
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
                for precision in [52, 200] {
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
    fn rough_masses_are_well_within_their_stated_error_of_fine_bounds() {
        let mut rng = Rng::seed_from_u64(7);
        for case in 0..3000 {
            let mut number = |most: u32| {
                let bits = 1 + random::index(&mut rng, most);
                random::bits(&mut rng, bits.into()) + 1u8
            };
            // Bases from 1 + 2^-200 to 2^90, and levels with few ones or with all.
            let (below, excess) = (number(200), number(90));
            let base = Base::new(&below + excess, below).unwrap();
            let [a, b] = [31, 31].map(|bits| number(bits).to_u32().unwrap());
            let (low, high) = [(0, a), (a.min(b), a.max(b)), (a, a), (1, u32::MAX)][case % 4];
            let levels = Levels { low, high };
            let mass = Mass::new(&base, number(300), number(3000), levels);
            let mass = mass.with(number(2000), levels);
            let fine = mass.refined(200);
            let quotient = mass.rough.over(WideFloat::of(&fine.low, fine.exponent));
            assert!((quotient - 1.0).abs() < 2f64.powi(-44), "case {case}");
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
