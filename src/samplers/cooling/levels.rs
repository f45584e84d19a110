//! The exponential mechanism over nested depth regions whose volumes are only estimated.
//!
//! docs/proofs/paper.md accounts for each way in which this differs from the exact mechanism.

use std::f64::consts::LN_2;
use std::sync::Arc;

use num_integer::Integer as _;
use num_traits::{One, Signed};

use super::body::Body;
use super::frame::Placement;
use super::walk::{Target, Walker};
use super::{Defect, Rounded};
use crate::arithmetic::float::{decode, scale};
use crate::arithmetic::linear::{Vector, dot};
use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::Point;
use crate::samplers::lattice::Lattice;
use crate::samplers::random::{self, Rng, split};
use crate::samplers::weights::{Base, Levels, Mass, choose};
use crate::work::{self, Cancel, Cancelled};

/// Steps of the walk behind one released point.
const MIXING_STEPS: usize = 2000;
/// The walk's point is spread over a cell `2^-CELL_BITS` times as wide as a ball in the region.
const CELL_BITS: i64 = 45;
/// Released points are on a lattice this many bits finer than the exact samplers' lattice.
const EXTRA_FINENESS: u64 = 48;

/// A depth region, which is the same for all of `levels`.
struct Region {
    levels: Levels,
    halfspaces: Vec<Vector>,
    rounded: Rounded,
}

/// Depth regions in a public cube, each with an estimate of its volume.
pub struct Estimates {
    lattice: Lattice,
    regions: Vec<Region>,
    log_volumes: Vec<f64>,
}

impl Estimates {
    /// `nested` runs from the outermost region inwards. A depth region with an interior has no
    /// [`Defect`].
    pub fn new(
        lattice: Lattice,
        nested: Vec<(Levels, Vec<Vector>)>,
        deviation: f64,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Result<Self, Defect>, Cancelled> {
        // From the inside out, so that each region's centre is inside the next.
        let mut regions: Vec<Region> = Vec::new();
        for (levels, halfspaces) in nested.into_iter().rev() {
            let rounded = match regions.last() {
                Some(inner) => inner.rounded.neighbour(&halfspaces, rng, cancel)?,
                None => Rounded::new(lattice.dimension(), &halfspaces, rng, cancel)?,
            };
            match rounded {
                Ok(rounded) => regions.push(Region {
                    levels,
                    halfspaces,
                    rounded,
                }),
                Err(defect) => return Ok(Err(defect)),
            }
        }
        regions.reverse();
        let streams: Vec<Rng> = regions.iter().map(|_| split(rng)).collect();
        let log_volumes = work::try_map(regions.len(), |i| {
            (regions[i].rounded).log_volume(deviation, &mut streams[i].clone(), cancel)
        })?;
        Ok(Ok(Self {
            lattice,
            regions,
            log_volumes,
        }))
    }

    /// Each region's levels, and the log of its estimated volume.
    pub fn log_volumes(&self) -> impl Iterator<Item = (Levels, f64)> {
        let levels = self.regions.iter().map(|region| region.levels);
        levels.zip(self.log_volumes.iter().copied())
    }

    /// A point with density about proportional to `b^depth`, or `None` with weight `refusal`.
    /// The cube weighs 1 at depth 0.
    pub fn draw(
        &self,
        base: &Arc<Base>,
        refusal: &BigRational,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Option<Point>, Cancelled> {
        let sides = self.lattice.sides().iter().map(|&side| BigInt::from(side));
        let cube = BigRational::from(sides.clone().product::<BigInt>());
        let mass = |share: BigRational, levels| {
            let (numerator, denominator) = share.into();
            Mass::new(base, numerator, denominator, levels)
        };
        let floor = Levels { low: 0, high: 0 };
        let mut masses = vec![mass(refusal.clone(), floor), mass(One::one(), floor)];
        masses.extend((self.log_volumes()).map(|(levels, log)| mass(exp(log) / &cube, levels)));
        let fineness = self.lattice.fineness() + EXTRA_FINENESS;
        Ok(match choose(rng, &masses.iter().collect::<Vec<_>>()) {
            None | Some(0) => None,
            Some(1) => {
                let cells = sides.map(|side| random::below(rng, &(side << fineness)));
                Some(middle(cells.collect(), fineness))
            }
            Some(index) => Some(self.regions[index - 2].draw(fineness, rng, cancel)?),
        })
    }
}

impl Region {
    /// A nearly uniform lattice point, which is certainly in the region.
    fn draw(&self, fineness: u64, rng: &mut Rng, cancel: &Cancel) -> Result<Point, Cancelled> {
        let (frame, rows) = (&self.rounded.0.frame, &self.rounded.0.rows);
        let body = Body::<f64>::new(rows);
        let nearest = rows.row_iter().map(|row| row.norm()).fold(0.0, f64::max);
        let bits = (CELL_BITS + nearest.log2().ceil() as i64).max(0);
        loop {
            let mut walker = Walker::new(vec![0.0; body.dimension()], split(rng));
            walker.run(&body, Target::UNIFORM, MIXING_STEPS, cancel, |_| ())?;
            let floor = |&y: &f64| BigInt::from(scale(y, bits).floor() as i128);
            let cell = walker.position.iter().map(floor).collect();
            let point = middle(dither(frame, cell, bits as u64, fineness, rng), fineness);
            if self
                .halfspaces
                .iter()
                .all(|h| !dot(h, &point).is_negative())
            {
                return Ok(point);
            }
        }
    }
}

/// Takes a uniform real point of the frame's cell `[cell, cell + 1) / 2^bits`, and returns the
/// cell of side `2^-fineness` that holds its image. Its digits are drawn until that is settled.
pub(super) fn dither(
    frame: &Placement,
    mut cell: Vector,
    mut bits: u64,
    fineness: u64,
    rng: &mut Rng,
) -> Vector {
    let reach = frame.reach();
    loop {
        let image = frame.push(&[vec![BigInt::one() << bits], cell.clone()].concat());
        let index = |numerator: BigInt| (numerator << fineness).div_floor(&image[0]);
        let settled = |(x, reach): (&BigInt, &BigInt)| {
            let low = index(x - reach);
            (low == index(x + reach)).then_some(low)
        };
        if let Some(indices) = image[1..].iter().zip(&reach).map(settled).collect() {
            return indices;
        }
        for entry in &mut cell {
            *entry = (&*entry << 64) + random::bits(rng, 64);
        }
        bits += 64;
    }
}

/// The middle of a cell of side `2^-fineness`.
fn middle(cell: Vector, fineness: u64) -> Point {
    let numerators = cell.into_iter().map(|index| 2 * index + 1);
    std::iter::once(BigInt::one() << (fineness + 1))
        .chain(numerators)
        .collect()
}

/// About `e^log`, which may be beyond the range of floats.
fn exp(log: f64) -> BigRational {
    let whole = (log / LN_2).floor();
    let (mantissa, exponent) = decode((log - whole * LN_2).exp());
    BigRational::from(BigInt::from(2)).pow(whole as i32 + exponent as i32) * BigInt::from(mantissa)
}
