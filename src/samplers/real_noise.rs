//! Noise of a continuous law for vectors and matrices, rounded exactly. No float is involved.
//!
//! It is made of normal numbers, whose digits are drawn until the rounding is settled.

use std::iter::zip;

use itertools::{enumerate, iproduct};
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::noise::{discrete_gaussian, exp_series};
use super::random::{self, Rng};
use crate::arithmetic::{BigInt, BigRational};
use crate::work::{Cancel, Cancelled};

/// A real number that is uniform on `digits..digits + 1`, in units of `2^-bits`.
struct Lazy {
    digits: BigInt,
    bits: u64,
}

impl Lazy {
    fn above(whole: BigInt) -> Self {
        Self {
            digits: whole,
            bits: 0,
        }
    }

    /// The whole numbers on either side of it, in units of `2^-bits`.
    fn between(&mut self, rng: &mut Rng, bits: u64) -> [BigInt; 2] {
        if let Some(more @ 1..) = bits.checked_sub(self.bits) {
            self.digits = (&self.digits << more) + random::bits(rng, more);
            self.bits = bits;
        }
        let low: BigInt = &self.digits >> (self.bits - bits);
        let high = &low + 1;
        [low, high]
    }
}

/// 4, 16, 64, ... bits. The first is short so that tests see the later ones at work.
fn precisions() -> impl Iterator<Item = u64> {
    (1..).map(|power| 1 << (2 * power))
}

/// The size of a standard normal number. Whether `x` is kept depends only on the digits that were
/// drawn, so its further digits are uniform.
fn half_normal(rng: &mut Rng) -> Lazy {
    loop {
        let whole = discrete_gaussian(rng, &BigRational::one());
        if whole.is_negative() {
            continue;
        }
        // Keep x with probability exp(-(x² - whole²) / 2), in so many parts that each is below 1.
        let parts: BigInt = &whole + 1;
        let mut x = Lazy::above(whole.clone());
        let mut coin = |k: u64| {
            let mut uniform = Lazy::above(BigInt::ZERO);
            let settled = precisions().find_map(|bits| {
                let excess = |x: BigInt| x.pow(2) - (whole.pow(2) << (2 * bits));
                let [least, most] = x.between(rng, bits).map(excess);
                let scaled = |u: BigInt| (u * &parts * (2 * k)) << bits;
                let [low, high] = uniform.between(rng, bits).map(scaled);
                (high <= least || low >= most).then_some(high <= least)
            });
            settled.expect("the precisions never end")
        };
        let mut left = parts.clone();
        while left.is_positive() && exp_series(&mut coin) {
            left -= 1;
        }
        if left.is_zero() {
            return x;
        }
    }
}

fn half_normals(rng: &mut Rng, count: usize, cancel: &Cancel) -> Result<Vec<Lazy>, Cancelled> {
    (0..count)
        .map(|_| cancel.check().map(|()| half_normal(rng)))
        .collect()
}

fn sign(rng: &mut Rng) -> i64 {
    2 * i64::from(random::index(rng, 2)) - 1
}

/// The nearest integers to a real vector `z` of density proportional to `exp(-|z| / scale)`.
///
/// With a unit scale, such a vector in `m` dimensions is `m` standard normal numbers times the
/// length of `m + 1` others.
pub fn rounded_radial(
    rng: &mut Rng,
    squared_scale: &BigRational,
    entries: usize,
    cancel: &Cancel,
) -> Result<Vec<BigInt>, Cancelled> {
    let radius = half_normals(rng, entries + 1, cancel)?;
    let sizes = half_normals(rng, entries, cancel)?;
    rounded_multiples(rng, squared_scale, (radius, 1), sizes, cancel)
}

/// The nearest integers to a real vector `z` of density proportional to `exp(-max |z_i| / scale)`.
///
/// With a unit scale, such a vector in `m` dimensions is `m` uniform numbers from -1 to 1, times
/// half the squared length of `2 m + 2` standard normal numbers.
pub fn rounded_cubic(
    rng: &mut Rng,
    scale: &BigRational,
    entries: usize,
    cancel: &Cancel,
) -> Result<Vec<BigInt>, Cancelled> {
    let radius = half_normals(rng, 2 * entries + 2, cancel)?;
    let sizes = Vec::from_iter((0..entries).map(|_| Lazy::above(BigInt::ZERO)));
    let squared_scale = scale * scale / BigInt::from(4);
    rounded_multiples(rng, &squared_scale, (radius, 2), sizes, cancel)
}

/// Each size times the scale and a power of the length of `radius`, rounded, with a random sign.
fn rounded_multiples(
    rng: &mut Rng,
    squared_scale: &BigRational,
    (mut radius, power): (Vec<Lazy>, u32),
    mut sizes: Vec<Lazy>,
    cancel: &Cancel,
) -> Result<Vec<BigInt>, Cancelled> {
    'precision: for bits in precisions() {
        let mut squared_radius = [BigInt::ZERO, BigInt::ZERO];
        for normal in &mut radius {
            cancel.check()?;
            for (sum, end) in squared_radius.iter_mut().zip(normal.between(rng, bits)) {
                *sum += end.pow(2);
            }
        }
        let factors = squared_radius.map(|square| square.pow(power) * squared_scale.numer());
        let square_bits = 2 * bits * u64::from(power + 1);
        let mut rounded = Vec::with_capacity(sizes.len());
        for size in &mut sizes {
            cancel.check()?;
            let ends = size.between(rng, bits);
            let [low, high]: [BigInt; 2] = [0, 1].map(|end| {
                let square = &factors[end] * ends[end].pow(2);
                let doubled: BigInt = (square >> (square_bits - 2)) / squared_scale.denom();
                (doubled.sqrt() + 1) >> 1
            });
            if low != high {
                continue 'precision;
            }
            rounded.push(low);
        }
        return Ok(rounded.into_iter().map(|size| size * sign(rng)).collect());
    }
    unreachable!("the precisions never end")
}

/// Sums of 2^30 products of two limbs of so many bits fit an `i128`.
const LIMB_BITS: usize = 48;

/// Numbers that are cut towards 0, in whole units. They are kept in limbs, whose products are quick.
struct Cut {
    /// From the least significant. Each has the signed digits of all the numbers.
    limbs: Vec<Vec<i64>>,
    /// The sum of the numbers' sizes, each rounded up.
    most: BigInt,
}

impl Cut {
    /// The unit is `2^-bits`.
    fn of(rng: &mut Rng, sizes: &mut [Lazy], signs: &[i64], bits: u64) -> Self {
        let mut rests = Vec::from_iter(sizes.iter_mut().map(|x| x.between(rng, bits)[0].clone()));
        let (most, mut limbs) = (rests.iter().sum::<BigInt>() + rests.len(), Vec::new());
        let mask = (BigInt::one() << LIMB_BITS) - 1;
        while !rests.iter().all(Zero::is_zero) {
            let take = |(rest, sign): (&mut BigInt, &i64)| {
                let digits: BigInt = &*rest & &mask;
                *rest >>= LIMB_BITS;
                sign * digits.to_i64().expect("it is masked")
            };
            limbs.push(rests.iter_mut().zip(signs).map(take).collect());
        }
        Self { limbs, most }
    }

    /// The dot product of the cut numbers, and the most by which the true one differs from it.
    fn dot(&self, other: &Self) -> (BigInt, BigInt) {
        let mut total = BigInt::ZERO;
        for ((i, own), (j, others)) in iproduct!(enumerate(&self.limbs), enumerate(&other.limbs)) {
            let products = zip(own, others).map(|(&x, &y)| i128::from(x) * i128::from(y));
            total += BigInt::from(products.sum::<i128>()) << (LIMB_BITS * (i + j));
        }
        (total, &self.most + &other.most)
    }
}

/// The nearest integers to `scale / 2 * (G Gᵀ - H Hᵀ)`, row by row, where `G` and `H` each have
/// `size` rows of `size + 1` standard normal numbers.
///
/// Each of the two terms has a density proportional to `exp(-trace / scale)` among the positive
/// definite matrices. So this is to a matrix what Laplace noise is to a number.
pub fn rounded_wisharts(
    rng: &mut Rng,
    scale: &BigRational,
    size: usize,
    cancel: &Cancel,
) -> Result<Vec<BigInt>, Cancelled> {
    let mut sizes = half_normals(rng, 2 * size * (size + 1), cancel)?;
    let signs = Vec::from_iter(sizes.iter().map(|_| sign(rng)));
    // The third precision nearly always suffices, and then just fills two limbs.
    'precision: for bits in precisions().map(|bits| bits * 11 / 8) {
        let rows = zip(sizes.chunks_mut(size + 1), signs.chunks(size + 1))
            .map(|(sizes, signs)| cancel.check().map(|()| Cut::of(rng, sizes, signs, bits)))
            .collect::<Result<Vec<_>, _>>()?;
        let (g, h) = rows.split_at(size);
        let unit: BigInt = scale.denom() << (2 * bits);
        let nearest = |x: BigInt| (x * scale.numer() + &unit).div_floor(&(&unit * 2));
        let mut rounded = vec![BigInt::ZERO; size * size];
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            cancel.check()?;
            let ((plus, error), (minus, further_error)) = (g[i].dot(&g[j]), h[i].dot(&h[j]));
            let (middle, error) = (plus - minus, error + further_error);
            let [low, high] = [&middle - &error, middle + error].map(nearest);
            if low != high {
                continue 'precision;
            }
            (rounded[i * size + j], rounded[j * size + i]) = (low, high);
        }
        return Ok(rounded);
    }
    unreachable!("the precisions never end")
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_error_of_a_cut_product_holds_for_all_further_digits() {
        let rng = &mut Rng::seed_from_u64(0);
        let mut closest = 0.0_f64;
        for (count, bits) in iproduct!([1, 3, 20], [0, 5, 47, 88, 150], 0..20).map(|x| (x.0, x.1)) {
            let mut sizes = Vec::from_iter((0..2 * count).map(|_| half_normal(rng)));
            let signs = Vec::from_iter(sizes.iter().map(|_| sign(rng)));
            let (one, other) = sizes.split_at_mut(count);
            let one = Cut::of(rng, one, &signs[..count], bits);
            let (middle, error) = one.dot(&Cut::of(rng, other, &signs[count..], bits));
            let finer = zip(&mut sizes, &signs).map(|(x, s)| &x.between(rng, bits + 20)[0] * s);
            let finer = Vec::from_iter(finer);
            let exact: BigInt = zip(&finer[..count], &finer[count..])
                .map(|(x, y)| x * y)
                .sum();
            let missed = BigRational::new((exact - (middle << 40u32)).abs(), error << 40);
            closest = closest.max(missed.to_f64().unwrap());
        }
        assert!(0.8 < closest && closest <= 1.0, "{closest}");
    }
}
