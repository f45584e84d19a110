//! The exponential mechanism on depth, by adaptive rejection on the public lattice.
//!
//! A lattice point `y` should weigh `b^depth(y)`: one share for each level `k <= depth(y)`. The
//! levels are grouped into bands, each with a box that holds the region of its lowest level. An
//! attempt draws a level and a point of the box, and keeps the point if it is that deep.
//!
//! The law is exact *whatever* the bands are, as long as (1) every box holds all lattice points of
//! depth at least its band's lowest level, (2) no lattice point is deeper than `top`, and (3) the
//! draws and the depth test are exact. This file does (3). `tighten` changes the bands after a
//! rejection, through `shear`, which does (1) and (2) by exact linear programs over `cuts`. All
//! else in it is steering.

mod cuts;
mod shear;
mod snap;
#[cfg(test)]
mod tests;
mod tighten;

use std::sync::Arc;

use pulp::Arch;

use self::cuts::Cut;
use self::shear::ShearedBox;
use self::tighten::{QUICK, Steering, thorough};
use super::lattice::Lattice;
use super::random::Rng;
use super::weights::{Base, Levels, Mass};
use crate::arithmetic::{BigInt, BigRational};
use crate::geometry::cloud::{Cloud, Point};
use crate::geometry::depth::{Probe, Witness};
use crate::work::{Cancel, Cancelled};

struct Band {
    levels: Levels,
    shape: ShearedBox,
    mass: Mass,
    /// How many cuts there were when the box was fitted.
    cuts: usize,
    /// Draws rejected since then.
    misses: usize,
}

/// What an envelope has cost so far. It depends on the data, so only benchmarks look at it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub draws: u64,
    pub fits: u64,
    pub probes: u64,
    /// Probes that needed the full search.
    pub searches: u64,
    /// Rows visited by all probes.
    pub visits: u64,
}

/// An upper bound on `prior · b^min(cap, depth(y)) / lattice size` that tightens as it is used.
pub struct Envelope {
    cloud: Arc<Cloud>,
    lattice: Lattice,
    base: Arc<Base>,
    /// The prior of one lattice point, as a numerator and a denominator.
    share: (BigInt, BigInt),
    cuts: Vec<Cut>,
    /// In order, covering the levels from 0 to the top. The first one's box is the cube.
    bands: Vec<Band>,
    steering: Steering,
    pub cost: Cost,
}

impl Envelope {
    /// `cloud` holds whole numbers within the lattice's cube.
    pub fn new(
        cloud: Arc<Cloud>,
        cap: u32,
        lattice: Lattice,
        base: Arc<Base>,
        prior: &BigRational,
    ) -> Self {
        let levels = Levels {
            low: 0,
            high: cap.min(cloud.total()),
        };
        let mut envelope = Self {
            share: (prior.numer().clone(), prior.denom() * lattice.size()),
            steering: Steering::new(&base, lattice.dimension()),
            cuts: Vec::new(),
            bands: Vec::new(),
            cost: Cost::default(),
            cloud,
            lattice,
            base,
        };
        let cube = envelope.band(levels, ShearedBox::cube(&envelope.lattice));
        envelope.bands.push(cube);
        envelope
    }

    fn band(&self, levels: Levels, shape: ShearedBox) -> Band {
        let numerator = &self.share.0 * shape.size();
        Band {
            mass: Mass::new(&self.base, numerator, self.share.1.clone(), levels),
            cuts: self.cuts.len(),
            misses: 0,
            levels,
            shape,
        }
    }

    pub fn cloud(&self) -> &Cloud {
        &self.cloud
    }

    /// The mass of each band. They change with every rejected attempt.
    pub fn masses(&self) -> impl Iterator<Item = &Mass> {
        self.bands.iter().map(|band| &band.mass)
    }

    /// One attempt in `band`, which the caller chose in proportion to [`Self::masses`]. After a
    /// rejection the caller must choose afresh, among everything that competes with this envelope.
    pub fn attempt(
        &mut self,
        band: usize,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Option<Point>, Cancelled> {
        self.cost.draws += 1;
        let level = self.base.level(rng, self.bands[band].levels);
        let point = match self.bands[band].shape.draw(&self.lattice, rng) {
            Some(point) if level == 0 => return Ok(Some(point)),
            Some(point)
                if !self
                    .cuts
                    .iter()
                    .rev()
                    .any(|cut| cut.excludes(&point, level)) =>
            {
                point
            }
            _ => {
                self.after_miss(band, rng, cancel)?;
                return Ok(None);
            }
        };
        let witnesses = self.shallower_than(level, &point, cancel)?;
        if witnesses.is_empty() {
            return Ok(Some(point));
        }
        self.after_failed_test(&witnesses, (&point, level), cancel)?;
        Ok(None)
    }

    /// Halfspaces that hold `point` and fewer than `level` rows. It is empty only if none exists.
    fn shallower_than(
        &mut self,
        level: u32,
        point: &Point,
        cancel: &Cancel,
    ) -> Result<Vec<Witness>, Cancelled> {
        self.cost.probes += 1;
        Probe::with(&self.cloud, point, Arch::new(), cancel, |probe| {
            let mut found = probe.scout(level, u32::MAX, QUICK)?;
            if found.is_empty() && !probe.scouts_exactly() {
                if self.cloud.dimension() > 2 {
                    found = probe.scout(level, u32::MAX, thorough(self.cloud.len()))?;
                }
                // Once the scouts have been fooled three times, they will be again.
                if found.is_empty() && self.cost.searches >= 3 {
                    found.extend(probe.guess(level)?);
                }
                if found.is_empty() {
                    self.cost.searches += 1;
                    found.extend(probe.below(level)?);
                    // What the scouts miss is a sliver beside a hyperplane through many rows.
                    self.steering.snap_next();
                }
            }
            self.cost.visits += probe.visits;
            Ok(found)
        })
    }
}
