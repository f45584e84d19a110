//! Boxes around the mesh points that the cuts leave at one level, after Lenstra (1983).
//!
//! A thin polytope may hold far fewer whole points than any box around it, or none. So the indices
//! change to a basis in which the polytope is narrowest along the first coordinate. That one is
//! rounded inwards, and if a box is still mostly empty, the polytope is halved along it. The basis
//! only steers: every step keeps every whole point, in exactly one piece.

use std::sync::Arc;

use num_integer::Integer as _;
use num_traits::{One, Signed, Zero};

use super::bands::Shape;
use super::cuts::Cut;
use super::shear::{Extent, ShearedBox, Side, extents};
use crate::arithmetic::BigInt;
use crate::arithmetic::integer::max_bits;
use crate::arithmetic::linear::{Span, Vector, combine, dot, negated, primitive, unit};
use crate::arithmetic::products::sum_of_products;
use crate::arithmetic::reduction::reduced;
use crate::geometry::cloud::Point;
use crate::geometry::simplex::{Constraint, Program, box_constraints};
use crate::samplers::lattice::Lattice;
use crate::samplers::mesh::Mesh;
use crate::samplers::random::{self, Rng};
use crate::work::{Cancel, Cancelled};

/// After so many halvings the basis changes no more.
const MAX_CHANGES: usize = 200;

/// A box with so many values on each side samples a polytope about as evenly as all real points do.
const THICK_SIDE: u32 = 32;

fn are_thick(sides: &[Side]) -> bool {
    sides.iter().all(|side| side.count >= THICK_SIDE.into())
}

/// The indices `z` with `normal · z <= offset`.
type Wall = (Vector, BigInt);

fn obeys(walls: &[Wall], indices: &[BigInt]) -> bool {
    let mut walls = walls.iter().rev();
    walls.all(|(normal, offset)| dot(normal, indices) <= *offset)
}

/// The sum of `vectors`, each times its factor.
fn blend(factors: &[BigInt], vectors: &[Vector]) -> Vector {
    let entry = |j: usize| sum_of_products(factors.iter().zip(vectors).map(|(a, v)| (a, &v[j])));
    (0..vectors[0].len()).map(entry).collect()
}

/// Whole coordinates `t[j] = forms[j] · z` for the indices `z`, which are the blend of `steps`.
#[derive(Clone)]
struct Basis {
    forms: Vec<Vector>,
    steps: Vec<Vector>,
}

impl Basis {
    fn axes(d: usize) -> Self {
        let forms: Vec<Vector> = (0..d).map(|axis| unit(d, axis)).collect();
        Self {
            steps: forms.clone(),
            forms,
        }
    }

    /// The basis whose forms vary least over a body with these chords, the least first.
    fn narrowest(&self, extents: &[Extent]) -> Self {
        let d = self.forms.len();
        let reach = |e: &Extent| max_bits(&e.chord).saturating_sub(e.width.1.bits());
        // The forms' own entries count for a little, which keeps them independent on a flat body.
        let bits = 16 + (d as u64 - 1) * extents.iter().map(reach).max().unwrap_or(0);
        let row = |j: usize| {
            let changes = extents.iter().map(|e| (&e.chord[j] << bits) / &e.width.1);
            changes.chain(unit(d, j)).collect()
        };
        let short = reduced((0..d).map(row).collect());
        let forms = Vec::from_iter(short.iter().map(|row| blend(&row[d..], &self.forms)));
        let step = |j: usize| {
            let others = forms[..j].iter().chain(&forms[j + 1..]);
            let step = primitive(Span::of(d, others).normals()[0].clone());
            let product = dot(&forms[j], &step);
            assert!(product.magnitude().is_one(), "the basis must be unimodular");
            Vector::from_iter(step.iter().map(|entry| entry * &product))
        };
        Self {
            steps: (0..d).map(step).collect(),
            forms,
        }
    }
}

/// The indices in a sheared box of whole coordinates. Those that break a wall belong elsewhere.
#[derive(Clone)]
pub struct Piece {
    sides: Vec<Side>,
    basis: Basis,
    walls: Vec<Wall>,
    /// Added to the indices at the end, if the piece was fitted for another mesh.
    shift: Option<Vector>,
}

impl Piece {
    fn size(&self) -> BigInt {
        self.sides.iter().map(|side| &side.count).product()
    }

    /// The indices at the place along each side that `place` picks below its count.
    fn member(&self, mut place: impl FnMut(&BigInt) -> BigInt) -> Vector {
        let mut whole = Vector::new();
        for (axis, Side { normal, low, count }) in self.sides.iter().enumerate() {
            let missing = &low.0 - &low.1 * dot(normal, &whole);
            whole.push(missing.div_ceil(&(&low.1 * &normal[axis])) + place(count));
        }
        blend(&whole, &self.basis.steps)
    }
}

/// A set that holds no mesh point twice.
#[derive(Clone)]
pub enum Patch {
    /// So many values of each index, from the first on.
    Whole(Vector),
    /// So many values of each index, from the first that is within that side of the box.
    Borrowed(Vector, ShearedBox),
    Fitted(Arc<[Piece]>),
}

impl Shape for Patch {
    fn size(&self) -> BigInt {
        match self {
            Self::Whole(counts) | Self::Borrowed(counts, _) => counts.iter().product(),
            Self::Fitted(pieces) => pieces.iter().map(Piece::size).sum(),
        }
    }
}

impl Patch {
    pub fn whole(mesh: &Mesh) -> Self {
        Self::Whole(mesh.counts.clone())
    }

    /// The mesh points in a box that was fitted for the lattice. It costs no linear program.
    pub fn borrowed(mesh: &Mesh, shape: &ShearedBox, lattice: &Lattice) -> Self {
        // The real interval is shorter than `side.count` of the lattice's steps.
        let count = |(side, spacing): (&Side, &BigInt)| {
            ((&side.count * &mesh.parts) >> lattice.fineness()) / spacing + 1u8
        };
        let counts = shape.sides.iter().zip(&mesh.spacings).map(count);
        Self::Borrowed(counts.collect(), shape.clone())
    }

    fn pieces(&self) -> &[Piece] {
        match self {
            Self::Fitted(pieces) => pieces,
            _ => &[],
        }
    }

    /// A freshly fitted patch, for a mesh whose indices are greater by `shift`.
    pub fn shifted(&self, shift: &Vector) -> Self {
        let shifted = |piece: &Piece| Piece {
            shift: Some(shift.clone()),
            ..piece.clone()
        };
        Self::Fitted(self.pieces().iter().map(shifted).collect())
    }

    /// Whether a side has so few values that the size says little of the points inside.
    pub fn is_thin(&self) -> bool {
        let (Self::Whole(counts) | Self::Borrowed(counts, _)) = self else {
            let mut sides = self.pieces().iter().flat_map(|piece| &piece.sides);
            return sides.any(|side| side.count.is_one());
        };
        counts.iter().any(One::is_one)
    }

    /// Each mesh point of the patch with chance `1 / size`, and otherwise `None`.
    pub fn draw(&self, mesh: &Mesh, rng: &mut Rng) -> Option<Point> {
        self.member(mesh, random::below(rng, &self.size()))
    }

    /// The point with this number below the size, if there is one.
    pub fn member(&self, mesh: &Mesh, mut number: BigInt) -> Option<Point> {
        let piece = self.pieces().iter().find(|piece| {
            let is_here = number < piece.size();
            if !is_here {
                number -= piece.size();
            }
            is_here
        });
        let mut place = |count: &BigInt| {
            let place;
            (number, place) = number.div_rem(count);
            place
        };
        let indices = match self {
            Self::Whole(counts) => counts.iter().map(place).collect(),
            Self::Borrowed(counts, shape) => {
                let mut indices = Vector::new();
                for (Side { normal, low, .. }, count) in shape.sides.iter().zip(counts) {
                    let (slopes, offset) = mesh.pull_back(normal);
                    let missing = &low.0 * &mesh.parts - &low.1 * (offset + dot(&slopes, &indices));
                    let first = missing.div_ceil(&(&low.1 * &slopes[indices.len()]));
                    indices.push(first + place(count));
                }
                indices
            }
            Self::Fitted(_) => {
                let piece = piece?;
                let mut indices = Some(piece.member(place)).filter(|z| obeys(&piece.walls, z))?;
                let shifts = indices.iter_mut().zip(piece.shift.iter().flatten());
                shifts.for_each(|(index, shift)| *index += shift);
                indices
            }
        };
        let mut axes = indices.iter().zip(&mesh.counts);
        let inside = axes.all(|(index, count)| !index.is_negative() && index < count);
        inside.then(|| mesh.point(&indices))
    }

    /// A patch with every mesh point that the cuts leave at `level`, and a central one of those.
    /// `None` proves that they leave none. This patch only lends its basis, to start from.
    pub fn fit(
        &self,
        mesh: &Mesh,
        (cuts, level): (&[Cut], u32),
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Option<(Self, Point)>, Cancelled> {
        let wall = |cut: &Cut| -> Wall {
            let (slopes, offset) = mesh.pull_back(&cut.normal);
            let normal = primitive(slopes.clone());
            let axis = slopes.iter().position(|slope| !slope.is_zero());
            let divisor = axis.map_or(BigInt::one(), |axis| &slopes[axis] / &normal[axis]);
            let room = cut.bound(level) * &mesh.parts - offset;
            (normal, room.div_floor(&divisor))
        };
        let mut walls: Vec<Wall> = cuts.iter().map(wall).collect();
        let last: Vector = mesh.counts.iter().map(|count| count - 1u8).collect();
        for (wall, (_, offset)) in walls.iter_mut().zip(box_constraints(&last)) {
            wall.1 = offset.min(wall.1.clone());
        }
        let mut cover = Cover {
            given: walls.len(),
            found: Vec::new(),
            walls,
            rng,
            cancel,
        };
        let basis = self.pieces().first().map(|piece| piece.basis.clone());
        cover.extend(basis.unwrap_or_else(|| Basis::axes(mesh.dimension())))?;
        let largest = cover.found.iter().max_by_key(|(piece, _)| piece.size());
        let centre = largest.map(|(_, indices)| mesh.point(indices));
        let pieces = cover.found.into_iter().map(|(piece, _)| piece);
        Ok(centre.map(|centre| (Self::Fitted(pieces.collect()), centre)))
    }
}

/// One fit, as it works through the parts of the polytope.
struct Cover<'a> {
    /// The `given` walls of the polytope, then those of the part at hand.
    walls: Vec<Wall>,
    given: usize,
    /// Each piece, with indices that are inside it.
    found: Vec<(Piece, Vector)>,
    rng: &'a mut Rng,
    cancel: &'a Cancel,
}

impl Cover<'_> {
    /// Adds pieces for the whole points within the walls.
    fn extend(&mut self, mut basis: Basis) -> Result<(), Cancelled> {
        let d = basis.forms.len();
        for is_narrowest in [false, true] {
            self.cancel.check()?;
            let Some(extents) = self.measure(&basis) else {
                return Ok(());
            };
            // The coordinates before the first one that varies are constant.
            let first = extents.iter().position(|e| !e.width.0.is_zero());
            let mut range = (BigInt::ZERO, BigInt::ZERO);
            for (extent, form) in extents
                .iter()
                .zip(&basis.forms)
                .take(first.unwrap_or(d) + 1)
            {
                let [low, high] = extent.ends.each_ref().map(|end| dot(form, &end[1..]));
                let [below, above] = [0, 1].map(|end| &extent.ends[end][0]);
                range = (low.div_ceil(below), high.div_floor(above));
                if range.0 > range.1 {
                    return Ok(());
                }
            }
            let (low, high) = range;
            if let Some(first) = first
                && low == high
            {
                return self.between(&basis, first, &low, &high);
            }
            if let Some(found) = self.try_box(&basis, &extents) {
                self.found.push(found);
                return Ok(());
            }
            let first = first.expect("a whole point is its own box");
            // In a fixed basis each halving shortens a range, so the recursion ends.
            if is_narrowest || self.walls.len() > self.given + 2 * MAX_CHANGES {
                let middle = (&low + &high) >> 1;
                self.between(&basis, first, &low, &middle)?;
                return self.between(&basis, first, &(middle + 1u8), &high);
            }
            basis = basis.narrowest(&extents);
        }
        unreachable!("the second round ends by returning")
    }

    /// [`Self::extend`] for the part in which one coordinate is from `low` to `high`.
    fn between(
        &mut self,
        basis: &Basis,
        axis: usize,
        low: &BigInt,
        high: &BigInt,
    ) -> Result<(), Cancelled> {
        let form = &basis.forms[axis];
        self.walls
            .extend([(form.clone(), high.clone()), (negated(form), -low)]);
        let result = self.extend(basis.clone());
        self.walls.truncate(self.walls.len() - 2);
        result
    }

    /// `None` if no real point is within the walls.
    fn measure(&self, basis: &Basis) -> Option<Vec<Extent>> {
        let constraints = self.walls.iter();
        let constraints =
            Vec::from_iter(constraints.map(|(normal, offset)| Constraint { normal, offset }));
        let program = Program::new(&constraints);
        let farthest = |normal: &[BigInt]| program.maximise(&blend(normal, &basis.forms));
        let coordinates = |z: &[BigInt]| basis.forms.iter().map(|form| dot(form, z)).collect();
        extents(basis.forms.len(), farthest, coordinates).ok()
    }

    /// The box with these extents, unless draws suggest that it is mostly empty.
    fn try_box(&mut self, basis: &Basis, extents: &[Extent]) -> Option<(Piece, Vector)> {
        let d = extents.len();
        let side = |(axis, extent): (usize, &Extent)| extent.side(axis, 0);
        let piece = Piece {
            sides: extents.iter().enumerate().map(side).collect(),
            basis: basis.clone(),
            walls: self.walls[self.given..].to_vec(),
            shift: None,
        };
        // The mean of the extreme vertices makes a better probe, if it rounds to a point inside.
        let mut sum = vec![BigInt::ZERO; d];
        for end in extents.iter().flat_map(|extent| &extent.ends) {
            let scaled = |form: &Vector| (dot(form, &end[1..]) << 8) / &end[0];
            let scaled: Vector = basis.forms.iter().map(scaled).collect();
            sum = combine(&BigInt::one(), &sum, &BigInt::one(), &scaled);
        }
        let nearest = |sum: &BigInt| (sum + (d << 8)).div_floor(&(d << 9).into());
        let centre = blend(&Vector::from_iter(sum.iter().map(nearest)), &basis.steps);
        let inside = obeys(&self.walls, &centre);
        // Even a tight box is mostly empty in six columns, and halving a thick one gains little.
        let constants = extents.iter().take_while(|e| e.width.0.is_zero()).count();
        if inside && are_thick(&piece.sides[constants..]) {
            return Some((piece, centre));
        }
        let mut draws = (0..4 << d).map(|_| piece.member(|count| random::below(self.rng, count)));
        let hit = draws.find(|indices| obeys(&self.walls, indices))?;
        Some((piece, if inside { centre } else { hit }))
    }
}
