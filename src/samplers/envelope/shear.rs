//! Sheared boxes of lattice points, fitted exactly around the cuts' polytope at one level.

use num_integer::Integer as _;
use num_traits::{Signed, Zero};

use super::cuts::Cut;
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Span, Vector, combine, dot, negated, unit};
use crate::geometry::cloud::Point;
use crate::geometry::simplex::{Constraint, Contradiction, maximise};
use crate::samplers::lattice::Lattice;
use crate::samplers::random::{self, Rng};

/// The values of coordinate `i`: the first `count` lattice values with `normal · x >= low`, given
/// the earlier coordinates. `normal` is positive at `i` and zero after it.
#[derive(Clone)]
struct Side {
    normal: Vector,
    /// A numerator and a positive denominator.
    low: (BigInt, BigInt),
    count: BigInt,
}

/// A set of exactly [`Self::size`] points of the lattice, extended beyond the cube.
#[derive(Clone)]
pub struct ShearedBox {
    sides: Vec<Side>,
}

impl ShearedBox {
    pub fn cube(lattice: &Lattice) -> Self {
        let side = |axis| Side {
            normal: unit(lattice.dimension(), axis),
            low: (0.into(), 1.into()),
            count: lattice.extent(axis),
        };
        Self {
            sides: (0..lattice.dimension()).map(side).collect(),
        }
    }

    pub fn size(&self) -> BigInt {
        self.sides.iter().map(|side| &side.count).product()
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

/// The polytope that the cuts leave at one level has no interior, nor has any above `top`.
pub struct Collapsed {
    pub top: u32,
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

    pub fn farthest(&self, direction: &[BigInt]) -> Result<Point, Collapsed> {
        let pairs = self.cuts.iter().zip(&self.bounds);
        let constraints: Vec<_> = pairs
            .map(|(cut, offset)| Constraint {
                normal: &cut.normal,
                offset,
            })
            .collect();
        maximise(direction, &constraints).map_err(|proof| self.collapse(&proof))
    }

    /// The same multipliers leave no interior at any level where the bounds sum to 0 or less.
    fn collapse(&self, proof: &Contradiction) -> Collapsed {
        let sum = |level| {
            proof
                .iter()
                .map(|(i, times)| times * self.cuts[*i].bound(level))
                .sum::<BigInt>()
        };
        let (mut top, mut collapsed) = (0, self.level);
        while top + 1 < collapsed {
            let middle = top.midpoint(collapsed);
            *(if sum(middle).is_positive() {
                &mut top
            } else {
                &mut collapsed
            }) = middle;
        }
        Collapsed { top }
    }

    /// A box that holds every lattice point of the polytope, and vertices that span it.
    ///
    /// Each side's normal is orthogonal to the chords between the earlier sides' extreme vertices.
    /// The box's volume is then the chords' determinant, at most `d!` times the polytope's,
    /// however thin or tilted that is.
    pub fn fit(&self, lattice: &Lattice) -> Result<(ShearedBox, Vec<Point>), Collapsed> {
        let mut chords = Span::new(lattice.dimension());
        let (mut sides, mut vertices) = (Vec::new(), Vec::new());
        for axis in 0..lattice.dimension() {
            let normal = &chords.normals()[0];
            let normal = if normal[axis].is_negative() {
                negated(normal)
            } else {
                normal.clone()
            };
            let (low, high) = (self.farthest(&negated(&normal))?, self.farthest(&normal)?);
            let chord = combine(&low[0], &high[1..], &-&high[0], &low[1..]);
            let width = dot(&normal, &chord);
            if width.is_zero() {
                return Err(Collapsed {
                    top: self.level - 1,
                });
            }
            chords.insert(&chord);
            sides.push(Side {
                count: (width << lattice.fineness()) / (&low[0] * &high[0] * &normal[axis]) + 1u8,
                low: (dot(&normal, &low[1..]), low[0].clone()),
                normal,
            });
            vertices.extend([low, high]);
        }
        Ok((ShearedBox { sides }, vertices))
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
