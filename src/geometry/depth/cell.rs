//! The boxes of directions that a search halves.

use crate::arithmetic::float::to_integers;
use crate::arithmetic::linear::Vector;

/// Below this half-width, the rounding of single precision would leave too many rows undecided.
pub const SMALLEST_CELL: f32 = 1.0 / 16384.0;

/// The directions `u` with `|u_j - centre_j| <= half_j`, on one face of the cube `[-1, 1]^r`.
/// All of these numbers are short binary fractions, and so exact.
#[derive(Clone, Debug, Default)]
pub struct Cell {
    pub centre: Vec<f32>,
    pub half: Vec<f32>,
    /// The axis on which `u` is fixed at ±1.
    pub face: usize,
    /// The axis that is halved next. The axes take turns.
    pub axis: usize,
    pub splits: usize,
}

impl Cell {
    /// Face `index` of the cube's `2 rank`.
    pub fn face(rank: usize, index: usize) -> Self {
        let face = index / 2;
        let (mut centre, mut half) = (vec![0.0; rank], vec![1.0; rank]);
        centre[face] = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
        half[face] = 0.0;
        Self {
            centre,
            half,
            face,
            axis: (face + 1) % rank,
            splits: 0,
        }
    }

    /// A cell of half-width `2^-halvings` around `direction`, whose largest entry is ±1.
    pub fn around(direction: &[f32], halvings: usize) -> Self {
        let (rank, size) = (direction.len(), 0.5f32.powi(halvings as i32));
        let face = direction.iter().position(|x| x.abs() == 1.0);
        let face = face.expect("an entry is ±1");
        let mut cell = Self::face(rank, 2 * face + usize::from(direction[face] < 0.0));
        for axis in (0..rank).filter(|&axis| axis != face) {
            let centre = (direction[axis] / size).round() * size;
            (cell.centre[axis], cell.half[axis]) = (centre.clamp(size - 1.0, 1.0 - size), size);
        }
        cell.splits = halvings * (rank - 1);
        cell
    }

    /// A positive multiple of the centre, in integers.
    pub fn exact_centre(&self) -> Vector {
        to_integers(self.centre.iter().map(|&x| f64::from(x)))
    }

    /// The largest half-width.
    pub fn size(&self) -> f32 {
        self.half[self.axis]
    }

    /// Whether it holds `direction`, whose largest entry is ±1.
    pub fn holds(&self, direction: &[f32]) -> bool {
        let mut axes = self.centre.iter().zip(&self.half).zip(direction);
        axes.all(|((centre, half), x)| (x - centre).abs() <= *half)
    }

    /// As `clone_from`, which a derived `Clone` does not do in place.
    pub fn copy_from(&mut self, other: &Self) {
        self.centre.clone_from(&other.centre);
        self.half.clone_from(&other.half);
        (self.face, self.axis, self.splits) = (other.face, other.axis, other.splits);
    }

    /// The axis that is halved after `skipped` more halvings, and its half-width then.
    #[inline]
    pub fn halving(&self, skipped: usize) -> (usize, f32) {
        let (rank, splits) = (self.half.len() as u32, (self.splits + skipped) as u32);
        let axis = (self.face as u32 + 1 + splits % (rank - 1)) % rank;
        (axis as usize, 1.0 / (1u32 << (splits / (rank - 1))) as f32)
    }

    /// Moves to the lower (`side = -1`) or upper (`side = 1`) half, and returns the axis halved.
    #[inline]
    pub fn enter(&mut self, side: f32) -> usize {
        let axis = self.axis;
        self.half[axis] *= 0.5;
        self.centre[axis] += side * self.half[axis];
        self.splits += 1;
        loop {
            self.axis += 1;
            if self.axis == self.half.len() {
                self.axis = 0;
            }
            if self.axis != self.face {
                return axis;
            }
        }
    }

    /// Undoes [`Self::enter`].
    #[inline]
    pub fn leave(&mut self, axis: usize, side: f32) {
        self.centre[axis] -= side * self.half[axis];
        self.half[axis] *= 2.0;
        self.splits -= 1;
        self.axis = axis;
    }

    /// The least and greatest value of `u · row` over the cell, as floats round them.
    pub fn range(&self, row: &[f32]) -> (f32, f32) {
        let (mut value, mut reach) = (0.0, 0.0);
        for ((centre, half), entry) in self.centre.iter().zip(&self.half).zip(row) {
            value += centre * entry;
            reach += half * entry.abs();
        }
        (value - reach, value + reach)
    }
}
