//! Exact linear programs with few variables and many constraints, by the dual simplex method.

use num_traits::{One, Signed};

use super::cloud::Point;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, ratio};
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Vector, dot, negated, unit};
use crate::work::{Cancel, Cancelled};

/// The points `x` with `normal · x <= offset`.
#[derive(Clone, Copy, Debug)]
pub struct Constraint<'a> {
    pub normal: &'a [BigInt],
    pub offset: &'a BigInt,
}

/// Non-negative multipliers of some constraints, by index, under which their normals sum to zero
/// and their offsets to a negative number.
pub type Contradiction = Vec<(usize, BigInt)>;

/// The constraints of the box `0 <= x_j <= sides_j`: for each axis, the upper one, then the lower.
pub fn box_constraints(sides: &[BigInt]) -> Vec<(Vector, BigInt)> {
    let pair = |(axis, side): (usize, &BigInt)| {
        let normal = unit(sides.len(), axis);
        [
            (normal.clone(), side.clone()),
            (negated(&normal), BigInt::ZERO),
        ]
    };
    sides.iter().enumerate().flat_map(pair).collect()
}

/// A vertex where `objective · x` is greatest, or the proof that no point meets the constraints.
///
/// The first `2 d` constraints must bound the axes in turn, as [`box_constraints`] does; their
/// offsets may be anything.
pub fn maximise(objective: &[BigInt], constraints: &[Constraint]) -> Result<Point, Contradiction> {
    maximise_until(objective, constraints, &Cancel::default()).expect("nobody can raise this flag")
}

/// [`maximise`], for a program large enough that it must be possible to stop it.
pub fn maximise_until(
    objective: &[BigInt],
    constraints: &[Constraint],
    cancel: &Cancel,
) -> Result<Result<Point, Contradiction>, Cancelled> {
    let d = objective.len();
    // The basis is `d` constraints of whose normals the objective is a non-negative combination.
    // `edges[i] / scale` is column `i` of the inverse of their matrix.
    let mut basis: Vec<usize> = (0..d)
        .map(|j| 2 * j + usize::from(objective[j].is_negative()))
        .collect();
    let mut edges: Vec<Vector> = basis
        .iter()
        .map(|&i| constraints[i].normal.to_vec())
        .collect();
    let mut scale = BigInt::one();
    let rounded: Vec<Rounded> = constraints.iter().map(Rounded::new).collect();
    for pivots in 0.. {
        cancel.check()?;
        let coordinate = |j: usize| {
            (0..d)
                .map(|i| &edges[i][j] * constraints[basis[i]].offset)
                .sum()
        };
        let vertex: Vector = (0..d).map(coordinate).collect();
        // Bland's rule cannot cycle, but is slow, so it takes over only after many pivots.
        let careful = pivots > 20 * d;
        let Some(entering) = violated(constraints, &rounded, &vertex, &scale, careful) else {
            return Ok(Ok(std::iter::once(scale).chain(vertex).collect()));
        };
        let shares: Vector = edges
            .iter()
            .map(|edge| dot(constraints[entering].normal, edge))
            .collect();
        let prices = (0..d)
            .filter(|&i| shares[i].is_positive())
            .map(|i| (i, dot(objective, &edges[i])));
        let cheapest = prices.min_by(|(i, a), (k, b)| {
            (a * &shares[*k])
                .cmp(&(b * &shares[*i]))
                .then(basis[*i].cmp(&basis[*k]))
        });
        let Some((leaving, _)) = cheapest else {
            let others = basis
                .into_iter()
                .zip(shares)
                .map(|(index, share)| (index, -share));
            return Ok(Err(others.chain([(entering, scale)]).collect()));
        };
        let pivot = edges[leaving].clone();
        for i in (0..d).filter(|&i| i != leaving) {
            for (entry, other) in edges[i].iter_mut().zip(&pivot) {
                *entry = (&*entry * &shares[leaving] - other * &shares[i]) / &scale;
            }
        }
        basis[leaving] = entering;
        scale = shares[leaving].clone();
    }
    unreachable!("the loop only ends by returning")
}

/// A constraint in floats, scaled so that its normal's entries are below 1.
struct Rounded {
    normal: Vec<f64>,
    offset: f64,
    exponent: i64,
}

impl Rounded {
    fn new(constraint: &Constraint) -> Self {
        let exponent = -(max_bits(constraint.normal) as i64);
        Self {
            normal: constraint
                .normal
                .iter()
                .map(|a| approximate(a, exponent))
                .collect(),
            offset: approximate(constraint.offset, exponent),
            exponent,
        }
    }

    /// How far `x` is beyond the constraint, if floats can tell the sign. Each term carries a
    /// relative error below 2^-49, each addition adds 2^-53, and the last term covers underflow.
    fn excess(&self, x: &[f64]) -> Option<f64> {
        let (mut sum, mut size, mut reach) = (-self.offset, self.offset.abs(), 1.0);
        for (a, x) in self.normal.iter().zip(x) {
            sum += a * x;
            size += (a * x).abs();
            reach += x.abs();
        }
        (sum.abs() > (x.len() + 10) as f64 * f64::EPSILON * size + 1e-290 * reach).then_some(sum)
    }
}

/// A constraint that `vertex / scale` violates: the first if `first`, else about the worst.
fn violated(
    constraints: &[Constraint],
    rounded: &[Rounded],
    vertex: &[BigInt],
    scale: &BigInt,
    first: bool,
) -> Option<usize> {
    let x: Vec<f64> = vertex.iter().map(|entry| ratio(entry, scale)).collect();
    let exactly = |i: usize| {
        let excess = dot(constraints[i].normal, vertex) - constraints[i].offset * scale;
        let size = approximate(&excess, rounded[i].exponent - scale.bits() as i64);
        excess.is_positive().then_some((i, size))
    };
    let worst = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let excesses: Vec<Option<f64>> = rounded
        .iter()
        .map(|constraint| constraint.excess(&x))
        .collect();
    let indices = 0..constraints.len();
    if first {
        return indices
            .into_iter()
            .find(|&i| excesses[i].map_or_else(|| exactly(i).is_some(), |e| e > 0.0));
    }
    let clear = indices
        .clone()
        .filter_map(|i| Some((i, excesses[i].filter(|&e| e > 0.0)?)));
    let unsure = indices.filter(|&i| excesses[i].is_none());
    let found = clear
        .max_by(worst)
        .or_else(|| unsure.filter_map(exactly).max_by(worst));
    found.map(|(index, _)| index)
}

#[cfg(test)]
mod tests {
    use num_traits::Zero;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::arithmetic::BigRational;
    use crate::arithmetic::linear::Span;

    fn feasible(constraints: &[Constraint], point: &Point) -> bool {
        constraints
            .iter()
            .all(|c| dot(c.normal, &point[1..]) <= c.offset * &point[0])
    }

    /// The best of all feasible points where three constraints meet.
    fn by_vertices(objective: &[BigInt], constraints: &[Constraint]) -> Option<BigRational> {
        let planes: Vec<Vector> = constraints
            .iter()
            .map(|c| [&[-c.offset], c.normal].concat())
            .collect();
        let triples = (0..planes.len())
            .flat_map(|i| (0..i).flat_map(move |j| (0..j).map(move |k| [i, j, k])));
        let value = |triple: [usize; 3]| {
            let span = Span::of(4, triple.map(|i| &planes[i]));
            let [point] = span.normals() else { return None };
            let point = if point[0].is_negative() {
                negated(point)
            } else {
                point.clone()
            };
            (!point[0].is_zero() && feasible(constraints, &point))
                .then(|| BigRational::new(dot(objective, &point[1..]), point[0].clone()))
        };
        triples.filter_map(value).max()
    }

    #[test]
    fn optimum_matches_vertex_enumeration_and_contradictions_hold() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(6);
        let mut empty = 0;
        for case in 0..300 {
            // Far from the origin, floats can tell nothing and the exact stage decides.
            let far = BigInt::from(case % 2) << 70;
            let mut small = |limit: i32| BigInt::from(rng.random_range(-limit..=limit));
            let mut rows = box_constraints(&vec![&far + 4; 3]);
            for _ in 0..6 {
                let normal: Vector = (0..3).map(|_| small(2)).collect();
                let offset = normal.iter().sum::<BigInt>() * (&far + 2) + small(3);
                rows.push((normal, offset));
            }
            let constraints: Vec<_> = rows
                .iter()
                .map(|(normal, offset)| Constraint { normal, offset })
                .collect();
            let objective: Vector = (0..3).map(|_| small(2)).collect();
            let expected = by_vertices(&objective, &constraints);
            match maximise(&objective, &constraints) {
                Ok(point) => {
                    assert!(feasible(&constraints, &point));
                    let value = BigRational::new(dot(&objective, &point[1..]), point[0].clone());
                    assert_eq!(Some(value), expected);
                }
                Err(proof) => {
                    let sum = |part: &dyn Fn(usize) -> BigInt| {
                        proof.iter().map(|(i, m)| m * part(*i)).sum::<BigInt>()
                    };
                    assert!(expected.is_none() && proof.iter().all(|(_, m)| !m.is_negative()));
                    assert!((0..3).all(|j| sum(&|i| rows[i].0[j].clone()).is_zero()));
                    assert!(sum(&|i| rows[i].1.clone()).is_negative());
                    empty += 1;
                }
            }
        }
        assert!((20..280).contains(&empty), "both endings must be reached");
    }
}
