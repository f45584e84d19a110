//! Sheared boxes of lattice points, fitted exactly around the cuts' polytope at one level.

use std::sync::Arc;

use num_integer::Integer as _;
use num_traits::{Signed, Zero};

use super::bands::Shape;
use super::cuts::Cut;
use crate::arithmetic::BigInt;
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Span, Vector, combine, dot, negated, unit};
use crate::geometry::cloud::Point;
use crate::geometry::simplex::{Constraint, Contradiction, Program};
use crate::samplers::lattice::Lattice;
use crate::samplers::random::{self, Rng};

/// The values of coordinate `i`: the first `count` values with `normal · x >= low`, given the
/// earlier coordinates. `normal` is positive at `i` and zero after it.
#[derive(Clone)]
pub struct Side {
    pub normal: Vector,
    /// A numerator and a positive denominator.
    pub low: (BigInt, BigInt),
    pub count: BigInt,
}

/// How far a polytope reaches along a side's normal.
pub struct Extent {
    normal: Vector,
    low: (BigInt, BigInt),
    /// A numerator and a positive denominator, which is that of `chord` too.
    pub width: (BigInt, BigInt),
    /// The lowest and the highest vertex, and the step from one to the other.
    pub ends: [Point; 2],
    pub chord: Vector,
}

impl Extent {
    /// What later normals are orthogonal to.
    fn direction(&self, axis: usize) -> Vector {
        match self.width.0.is_zero() {
            true => unit(self.chord.len(), axis),
            false => self.chord.clone(),
        }
    }

    /// The side that holds it, among values that are `2^-fineness` apart.
    pub fn side(&self, axis: usize, fineness: u64) -> Side {
        Side {
            count: (&self.width.0 << fineness) / (&self.width.1 * &self.normal[axis]) + 1u8,
            normal: self.normal.clone(),
            low: self.low.clone(),
        }
    }
}

/// The extents of a polytope, given its `farthest` vertex along a normal. Normals and chords are
/// in the linear `coordinates` of a vertex.
///
/// Each normal is orthogonal to the earlier chords, or so nearly that they move along it by at most
/// 2^-16 of its width. The box's volume is then within 1% of the chords' determinant, at most `d!`
/// times the polytope's, however thin or tilted that is.
pub fn extents<E>(
    dimension: usize,
    farthest: impl Fn(&[BigInt]) -> Result<Point, E>,
    coordinates: impl Fn(&[BigInt]) -> Vector,
) -> Result<Vec<Extent>, E> {
    let measure = |normal: Vector| {
        let (low, high) = (farthest(&negated(&normal))?, farthest(&normal)?);
        let (from, to) = (coordinates(&low[1..]), coordinates(&high[1..]));
        let chord = combine(&low[0], &to, &-&high[0], &from);
        Ok(Extent {
            low: (dot(&normal, &from), low[0].clone()),
            width: (dot(&normal, &chord), &low[0] * &high[0]),
            ends: [low, high],
            normal,
            chord,
        })
    };
    let upright = |normal: &[BigInt], axis: usize| match normal[axis].is_negative() {
        true => negated(normal),
        false => normal.to_vec(),
    };
    let is_side = |normal: &[BigInt], axis: usize| {
        normal[axis].is_positive() && normal[axis + 1..].iter().all(Zero::is_zero)
    };
    // Exact normals grow to thousands of bits, which every later program and draw would pay for.
    let (mut found, mut rough) = (Vec::<Extent>::new(), Span::new(dimension));
    for axis in 0..dimension {
        let normal = shortened(&upright(&rough.normals()[0], axis));
        if !is_side(&normal, axis) {
            break;
        }
        let extent = measure(normal)?;
        let is_level = |earlier: &Extent| {
            let drift = dot(&extent.normal, &earlier.chord).abs() * &extent.width.1;
            drift << 16 <= &extent.width.0 * &earlier.width.1
        };
        if !found.iter().all(is_level) {
            break;
        }
        rough.insert(&shortened(&extent.direction(axis)));
        found.push(extent);
    }
    if found.len() < dimension {
        let directions = found.iter().enumerate().map(|(axis, e)| e.direction(axis));
        let mut chords = Span::of(dimension, directions);
        for axis in found.len()..dimension {
            let normal = upright(&chords.normals()[0], axis);
            assert!(is_side(&normal, axis), "the chords are independent");
            found.push(measure(normal)?);
            chords.insert(&found[axis].direction(axis));
        }
    }
    Ok(found)
}

/// About the same direction, in at most 128 bits.
fn shortened(vector: &[BigInt]) -> Vector {
    let unit = BigInt::from(1) << max_bits(vector).saturating_sub(128);
    vector.iter().map(|entry| entry / &unit).collect()
}

/// A set of exactly [`Self::size`] points of the lattice, extended beyond the cube.
#[derive(Clone)]
pub struct ShearedBox {
    pub sides: Arc<[Side]>,
}

impl Shape for ShearedBox {
    fn size(&self) -> BigInt {
        self.sides.iter().map(|side| &side.count).product()
    }
}

impl ShearedBox {
    pub fn cube(lattice: &Lattice) -> Self {
        let d = lattice.dimension();
        let side = |axis| Side {
            normal: unit(d, axis),
            low: (0.into(), 1.into()),
            count: lattice.extent(axis),
        };
        Self {
            sides: (0..d).map(side).collect(),
        }
    }

    /// The first lattice index on `axis`, given the earlier coordinates of a lattice point.
    fn first(&self, lattice: &Lattice, axis: usize, earlier: &[BigInt]) -> BigInt {
        let (Side { normal, low, .. }, bits) = (&self.sides[axis], lattice.denominator_bits());
        let at_zero = dot(normal, earlier) + &normal[axis] * lattice.numerator(axis, &BigInt::ZERO);
        let missing = (&low.0 << bits) - &low.1 * at_zero;
        missing.div_ceil(&((&low.1 * &normal[axis]) << (bits - lattice.fineness())))
    }

    /// A uniform point of the box, or `None` if that point is outside the cube.
    pub fn draw(&self, lattice: &Lattice, rng: &mut Rng) -> Option<Point> {
        let mut point = vec![BigInt::from(1) << lattice.denominator_bits()];
        for (axis, side) in self.sides.iter().enumerate() {
            let index = self.first(lattice, axis, &point[1..]) + random::below(rng, &side.count);
            if index.is_negative() || index >= lattice.extent(axis) {
                return None;
            }
            point.push(lattice.numerator(axis, &index));
        }
        Some(point)
    }

    /// Whether [`Self::draw`] can return this lattice point.
    #[cfg(test)]
    pub fn holds(&self, lattice: &Lattice, point: &Point) -> bool {
        self.sides.iter().enumerate().all(|(axis, side)| {
            let index = &point[axis + 1] >> (lattice.denominator_bits() - lattice.fineness());
            let place = index - self.first(lattice, axis, &point[1..=axis]);
            !place.is_negative() && place < side.count
        })
    }
}

/// The cuts leave no interior above `top`, and nothing at all above `summit`.
pub struct Collapsed {
    pub top: u32,
    pub summit: u32,
}

impl Collapsed {
    pub fn to(top: u32) -> Self {
        Self {
            top,
            summit: u32::MAX,
        }
    }
}

/// The intersection of the cuts at one level. The first `2 d` cuts are the axes, up then down.
pub struct Polytope<'a> {
    cuts: &'a [Cut],
    level: u32,
    bounds: Vec<BigInt>,
}

impl<'a> Polytope<'a> {
    pub fn new(cuts: &'a [Cut], level: u32) -> Self {
        Self {
            bounds: cuts.iter().map(|cut| cut.bound(level)).collect(),
            cuts,
            level,
        }
    }

    fn program(&self) -> Program<'_> {
        let pairs = self.cuts.iter().zip(&self.bounds);
        Program::new(&Vec::from_iter(pairs.map(|(cut, offset)| Constraint {
            normal: &cut.normal,
            offset,
        })))
    }

    pub fn farthest(&self, direction: &[BigInt]) -> Result<Point, Collapsed> {
        let vertex = self.program().maximise(direction);
        vertex.map_err(|proof| self.collapse(&proof))
    }

    /// The same multipliers leave no interior at any level where the bounds sum to 0, and no
    /// point where they sum to less.
    fn collapse(&self, proof: &Contradiction) -> Collapsed {
        let sum = |level| {
            proof
                .iter()
                .map(|(i, times)| times * self.cuts[*i].bound(level))
                .sum::<BigInt>()
        };
        let last = |from: u32, holds: &dyn Fn(&BigInt) -> bool| {
            let (mut good, mut bad) = (from, self.level);
            let mut middle = if from > 0 { from + 1 } else { bad / 2 };
            while good + 1 < bad {
                *(if holds(&sum(middle)) {
                    &mut good
                } else {
                    &mut bad
                }) = middle;
                middle = good.midpoint(bad);
            }
            good
        };
        let top = last(0, &Signed::is_positive);
        let summit = last(top, &|sum| !sum.is_negative());
        Collapsed { top, summit }
    }

    /// A box that holds every point of the polytope, and vertices that span it.
    pub fn fit(&self, lattice: &Lattice) -> Result<(ShearedBox, Vec<Point>), Collapsed> {
        let program = self.program();
        let farthest = |normal: &[BigInt]| program.maximise(normal);
        let extents = extents(lattice.dimension(), farthest, <[BigInt]>::to_vec)
            .map_err(|proof| self.collapse(&proof))?;
        if extents.iter().any(|extent| extent.width.0.is_zero()) {
            return Err(Collapsed::to(self.level - 1));
        }
        let side = |(axis, extent): (usize, &Extent)| extent.side(axis, lattice.fineness());
        let sides = extents.iter().enumerate().map(side).collect();
        let vertices = extents.into_iter().flat_map(|extent| extent.ends);
        Ok((ShearedBox { sides }, vertices.collect()))
    }

    /// A random point well inside the hull of `vertices`, with short coordinates.
    pub fn centre(&self, vertices: &[Point], rng: &mut Rng) -> Point {
        let weights: Vec<u32> = vertices
            .iter()
            .map(|_| (3 << 20) + random::index(rng, 1 << 20))
            .collect();
        let total: u32 = weights.iter().sum();
        let rounded = |bits: u64| -> Point {
            let sum = |j| {
                vertices
                    .iter()
                    .zip(&weights)
                    .map(|(v, w)| ((&v[j] as &BigInt) << bits) * w / &v[0])
                    .sum::<BigInt>()
            };
            (0..vertices[0].len()).map(|j| sum(j) / total).collect()
        };
        let inside = |point: &Point| {
            let mut pairs = self.cuts.iter().zip(&self.bounds);
            pairs.all(|(cut, bound)| dot(&cut.normal, &point[1..]) < bound * &point[0])
        };
        (6..)
            .map(|power| rounded(1 << power))
            .find(inside)
            .expect("the exact mean is inside")
    }
}
