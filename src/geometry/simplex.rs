//! Exact linear programs with few variables and many constraints, by the dual simplex method.

use nalgebra::{DMatrix, DVector};
use num_traits::{One, Signed, Zero};

use super::cloud::Point;
use crate::arithmetic::BigInt;
use crate::arithmetic::float::{approximate, ratio};
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Vector, dot, negated, unit};
use crate::arithmetic::products::{ExactDivisor, sum_of_products};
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
    Program::new(constraints).maximise(objective)
}

/// [`maximise`], for a program large enough that it must be possible to stop it.
pub fn maximise_until(
    objective: &[BigInt],
    constraints: &[Constraint],
    cancel: &Cancel,
) -> Result<Result<Point, Contradiction>, Cancelled> {
    Program::new(constraints).maximise_until(objective, cancel)
}

/// Constraints that are prepared for several objectives.
pub struct Program<'a> {
    constraints: Vec<Constraint<'a>>,
    rounded: Rounded,
}

impl<'a> Program<'a> {
    /// The first `2 d` constraints must bound the axes, as for [`maximise`].
    pub fn new(constraints: &[Constraint<'a>]) -> Self {
        Self {
            rounded: Rounded::new(constraints),
            constraints: constraints.to_vec(),
        }
    }

    pub fn maximise(&self, objective: &[BigInt]) -> Result<Point, Contradiction> {
        let result = self.maximise_until(objective, &Cancel::default());
        result.expect("nobody can raise this flag")
    }

    fn maximise_until(
        &self,
        objective: &[BigInt],
        cancel: &Cancel,
    ) -> Result<Result<Point, Contradiction>, Cancelled> {
        let (d, constraints, rounded) = (objective.len(), &self.constraints[..], &self.rounded);
        let corner = Basis::corner(objective, constraints);
        let mut basis = match guess_basis(objective, &corner.members, rounded, cancel)? {
            Some(members) => corner.moved_to(&members, objective, constraints, cancel)?,
            None => corner,
        };
        for pivots in 0.. {
            cancel.check()?;
            let Basis {
                members,
                edges,
                scale,
            } = &basis;
            let coordinate = |j: usize| {
                sum_of_products((0..d).map(|i| (&edges[i][j], constraints[members[i]].offset)))
            };
            let vertex: Vector = (0..d).map(coordinate).collect();
            // Bland's rule cannot cycle, but is slow, so it takes over only after many pivots.
            let careful = pivots > 20 * d;
            let Some(entering) = violated(constraints, rounded, &vertex, scale, careful) else {
                return Ok(Ok(std::iter::once(basis.scale).chain(vertex).collect()));
            };
            let shares = basis.shares(constraints[entering].normal);
            let prices = (0..d)
                .filter(|&i| shares[i].is_positive())
                .map(|i| (i, dot(objective, &edges[i])));
            let cheapest = prices.min_by(|(i, a), (k, b)| {
                (a * &shares[*k])
                    .cmp(&(b * &shares[*i]))
                    .then(members[*i].cmp(&members[*k]))
            });
            let Some((leaving, _)) = cheapest else {
                let others = members
                    .iter()
                    .zip(shares)
                    .map(|(&index, share)| (index, -share));
                return Ok(Err(others.chain([(entering, scale.clone())]).collect()));
            };
            basis.exchange(leaving, entering, &shares);
        }
        unreachable!("the loop only ends by returning")
    }
}

/// `d` constraints of whose normals the objective is a non-negative combination.
#[derive(Clone)]
struct Basis {
    members: Vec<usize>,
    /// `edges[i] / scale` is column `i` of the inverse of their matrix, and `scale` is positive.
    edges: Vec<Vector>,
    scale: BigInt,
}

impl Basis {
    /// The best corner of the box.
    fn corner(objective: &[BigInt], constraints: &[Constraint]) -> Self {
        let side = |(axis, slope): (usize, &BigInt)| 2 * axis + usize::from(slope.is_negative());
        let members: Vec<usize> = objective.iter().enumerate().map(side).collect();
        Self {
            edges: members
                .iter()
                .map(|&i| constraints[i].normal.to_vec())
                .collect(),
            scale: BigInt::one(),
            members,
        }
    }

    /// `normal` as a combination of the members' normals, times `scale`.
    fn shares(&self, normal: &[BigInt]) -> Vector {
        self.edges.iter().map(|edge| dot(normal, edge)).collect()
    }

    /// Puts constraint `entering` in place `leaving`, where its share is not 0.
    fn exchange(&mut self, leaving: usize, entering: usize, shares: &[BigInt]) {
        let (mut pivot, is_flipped) = (
            std::mem::take(&mut self.edges[leaving]),
            shares[leaving].is_negative(),
        );
        if is_flipped {
            pivot = negated(&pivot);
        }
        let (scale, before) = (shares[leaving].abs(), ExactDivisor::new(&self.scale));
        for (edge, share) in self.edges.iter_mut().zip(shares) {
            for (entry, other) in edge.iter_mut().zip(&pivot) {
                *entry = before.cross(entry, &scale, other, share);
            }
        }
        (self.members[leaving], self.edges[leaving], self.scale) = (entering, pivot, scale);
    }

    /// The basis with about these `members`, if they do make one. Otherwise this one.
    fn moved_to(
        self,
        members: &[usize],
        objective: &[BigInt],
        constraints: &[Constraint],
        cancel: &Cancel,
    ) -> Result<Self, Cancelled> {
        let mut moved = self.clone();
        for &entering in members.iter().filter(|i| !self.members.contains(i)) {
            cancel.check()?;
            let shares = moved.shares(constraints[entering].normal);
            let may_leave =
                |&i: &usize| !shares[i].is_zero() && !members.contains(&moved.members[i]);
            if let Some(leaving) = (0..shares.len()).find(may_leave) {
                moved.exchange(leaving, entering, &shares);
            }
        }
        match moved.shares(objective).iter().any(Signed::is_negative) {
            true => Ok(self),
            false => Ok(moved),
        }
    }
}

/// The same method in floats, from the corner whose `members` are given, for as long as its steps
/// are clear. It only steers: an exact basis takes `d` pivots to build, instead of several times more.
fn guess_basis(
    objective: &[BigInt],
    members: &[usize],
    rounded: &Rounded,
    cancel: &Cancel,
) -> Result<Option<Vec<usize>>, Cancelled> {
    let (d, exponent) = (objective.len(), -(max_bits(objective) as i64));
    if d < 3 {
        return Ok(None);
    }
    let objective = DVector::from_fn(d, |j, _| approximate(&objective[j], exponent));
    let (mut members, mut best) = (members.to_vec(), None);
    for _ in 0..20 * d {
        cancel.check()?;
        let matrix = DMatrix::from_fn(d, d, |i, j| rounded.normals[(members[i], j)]);
        let Some(edges) = matrix
            .lu()
            .try_inverse()
            .filter(|edges| edges.amax() < 1e11)
        else {
            break;
        };
        best = Some(members.clone());
        let (prices, noise) = (edges.tr_mul(&objective), 1e-14 * edges.amax());
        let vertex = &edges * DVector::from_fn(d, |i, _| rounded.offsets[members[i]]);
        let mut excesses = rounded.excesses(vertex.as_slice());
        members.iter().for_each(|&i| excesses[i] = 0.0);
        let (entering, excess) = excesses.argmax();
        if !excess.is_normal() || excess <= 1e-14 * vertex.amax() {
            break;
        }
        let shares = edges.tr_mul(&rounded.normals.row(entering).transpose());
        let cost = |i: &usize| prices[*i].max(0.0) / shares[*i];
        let places = (0..d).filter(|&i| shares[i] > 100.0 * noise);
        let Some(leaving) = places.min_by(|a, b| cost(a).total_cmp(&cost(b))) else {
            break;
        };
        members[leaving] = entering;
    }
    Ok(best)
}

/// Constraints in floats, each scaled so that its normal's entries are below 1.
struct Rounded {
    normals: DMatrix<f64>,
    offsets: DVector<f64>,
    exponents: Vec<i64>,
}

impl Rounded {
    fn new(constraints: &[Constraint]) -> Self {
        let (count, d) = (
            constraints.len(),
            constraints.first().map_or(0, |c| c.normal.len()),
        );
        let exponents = Vec::from_iter(constraints.iter().map(|c| -(max_bits(c.normal) as i64)));
        let entry = |i: usize, j: usize| approximate(&constraints[i].normal[j], exponents[i]);
        let offset = |i: usize, _| approximate(constraints[i].offset, exponents[i]);
        Self {
            normals: DMatrix::from_fn(count, d, entry),
            offsets: DVector::from_fn(count, offset),
            exponents,
        }
    }

    /// Each coordinate of `x` with the normals' entries for it.
    fn columns<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = (&'a [f64], &'a f64)> {
        self.normals
            .as_slice()
            .chunks(self.offsets.len().max(1))
            .zip(x)
    }

    /// About how far `x` is beyond each constraint.
    fn excesses(&self, x: &[f64]) -> DVector<f64> {
        let mut sums = -&self.offsets;
        for (column, x) in self.columns(x) {
            let terms = sums.as_mut_slice().iter_mut().zip(column);
            terms.for_each(|(sum, a)| *sum += a * x);
        }
        sums
    }

    /// The excesses whose signs floats can tell. Each term carries a relative error below 2^-49,
    /// each addition adds 2^-53, and `floor` covers underflow.
    fn clear_excesses(&self, x: &[f64]) -> Vec<Option<f64>> {
        let mut sizes = self.offsets.abs();
        for (column, x) in self.columns(x) {
            let terms = sizes.as_mut_slice().iter_mut().zip(column);
            terms.for_each(|(size, a)| *size += (a * x).abs());
        }
        let floor = 1e-290 * x.iter().fold(1.0, |reach, x| reach + x.abs());
        let error = (x.len() + 10) as f64 * f64::EPSILON;
        let clear = |(&sum, size): (&f64, &f64)| (sum.abs() > error * size + floor).then_some(sum);
        self.excesses(x)
            .as_slice()
            .iter()
            .zip(sizes.as_slice())
            .map(clear)
            .collect()
    }
}

/// A constraint that `vertex / scale` violates: the first if `first`, else about the worst.
fn violated(
    constraints: &[Constraint],
    rounded: &Rounded,
    vertex: &[BigInt],
    scale: &BigInt,
    first: bool,
) -> Option<usize> {
    let x: Vec<f64> = vertex.iter().map(|entry| ratio(entry, scale)).collect();
    let exactly = |i: usize| {
        let excess = dot(constraints[i].normal, vertex) - constraints[i].offset * scale;
        let size = approximate(&excess, rounded.exponents[i] - scale.bits() as i64);
        excess.is_positive().then_some((i, size))
    };
    let worst = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let excesses = rounded.clear_excesses(&x);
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
