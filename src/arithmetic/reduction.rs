//! Short bases of integer lattices, by the method of Lenstra, Lenstra and Lovász.

use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::One;

use super::linear::{Vector, dot};

/// A basis of the same lattice as the independent `basis`, with short vectors first.
pub fn reduced(mut basis: Vec<Vector>) -> Vec<Vector> {
    // Gram and Schmidt's process without fractions: `minors[k]` is the squared volume of the
    // first `k` vectors, and `shares[k][j] / minors[j + 1]` is the part of `k` along direction `j`.
    let (mut minors, mut shares) = (vec![BigInt::one()], Vec::<Vector>::new());
    let mut k = 0;
    while k < basis.len() {
        let mut own = Vector::new();
        for j in 0..=k {
            let other = if j < k { &shares[j] } else { &own };
            let share = (0..j).fold(dot(&basis[k], &basis[j]), |rest, i| {
                (rest * &minors[i + 1] - &own[i] * &other[i]) / &minors[i]
            });
            own.push(share);
        }
        for j in (0..k).rev() {
            let times = (&own[j] * 2u8 + &minors[j + 1]).div_floor(&(&minors[j + 1] * 2u8));
            let (earlier, later) = basis.split_at_mut(k);
            let pairs = later[0].iter_mut().zip(&earlier[j]);
            for (entry, other) in pairs.chain(own.iter_mut().zip(&shares[j])) {
                *entry -= &times * other;
            }
        }
        let shortens =
            || (&own[k] * &minors[k - 1] + own[k - 1].pow(2)) * 4u8 < minors[k].pow(2) * 3u8;
        if k > 0 && shortens() {
            basis.swap(k - 1, k);
            minors.pop();
            shares.pop();
            k -= 1;
        } else {
            minors.push(own[k].clone());
            shares.push(own);
            k += 1;
        }
    }
    basis
}

#[cfg(test)]
mod tests {
    use num_traits::Signed;

    use super::super::linear::{Span, combine, unit};
    use super::*;

    #[test]
    fn a_scrambled_basis_of_the_integers_becomes_the_axes() {
        let mut basis: Vec<Vector> = (0..4).map(|axis| unit(4, axis)).collect();
        for k in 0..100 {
            let times = BigInt::from(k as i32 * 7 % 11 - 4);
            basis[k % 4] = combine(&1.into(), &basis[k % 4], &times, &basis[(k + 1) % 4]);
        }
        assert!(basis[0][0].bits() > 20);
        let short = reduced(basis);
        assert_eq!(Span::of(4, &short).rank(), 4);
        let length = |vector: &Vector| vector.iter().map(Signed::abs).sum::<BigInt>();
        assert!(short.iter().all(|vector| length(vector).is_one()));
    }
}
