//! The levels of one set of points, in bands. Each band's shape holds the points of its levels.

use std::ops::Deref;
use std::sync::Arc;

use crate::arithmetic::{BigInt, BigRational};
use crate::samplers::weights::{Base, Levels, Mass};

/// Refits that gain little make a band wait up to so many times longer for the next.
const MAX_BACKOFF: usize = 4;

/// A set from which a uniform member can be drawn.
pub trait Shape {
    fn size(&self) -> BigInt;
}

pub struct Band<S> {
    pub levels: Levels,
    pub shape: S,
    pub mass: Mass,
    /// How many cuts there were when the shape was fitted.
    pub cuts: usize,
    /// Draws rejected since then.
    pub misses: usize,
}

/// What is worth doing about a miss.
pub enum Remedy {
    Wait,
    /// Fit a new shape to the band's levels from this one up.
    Refit(u32),
    /// One level keeps missing, although its shape has seen every cut.
    Stuck,
}

/// In order, covering the levels from 0 to the top. The first one's shape is the whole set.
pub struct Bands<S> {
    list: Vec<Band<S>>,
    /// How many times longer than at first it waits before a refit, since refits have gained
    /// little.
    backoff: usize,
    /// Changes whenever the bands do.
    pub version: u64,
}

impl<S> Deref for Bands<S> {
    type Target = [Band<S>];

    fn deref(&self) -> &[Band<S>] {
        &self.list
    }
}

impl<S> Band<S> {
    fn new(mass: Mass, shape: S, cuts: usize) -> Self {
        Self {
            levels: mass.levels(),
            misses: 0,
            mass,
            shape,
            cuts,
        }
    }

    /// That of its shape.
    pub fn size(&self) -> &BigInt {
        self.mass.count()
    }

    /// Ends it at `high`, with the same shape.
    fn shorten(&mut self, high: u32) {
        (self.levels.high, self.misses) = (high, 0);
        self.mass = self.mass.with(self.size().clone(), self.levels);
    }
}

impl<S: Shape> Bands<S> {
    /// One band, in which the points of `whole` share `prior` equally.
    pub fn new(base: &Arc<Base>, prior: &BigRational, whole: S, top: u32) -> Self {
        let (size, levels) = (whole.size(), Levels { low: 0, high: top });
        let of_point = Mass::new(base, prior.numer().clone(), prior.denom() * &size, levels);
        Self {
            list: vec![Band::new(of_point.with(size, levels), whole, 0)],
            backoff: 1,
            version: 0,
        }
    }

    pub fn top(&self) -> u32 {
        self.list.last().expect("level 0 has a band").levels.high
    }

    /// The band that has `level`, or the last.
    pub fn holding(&self, level: u32) -> usize {
        self.list.partition_point(|band| band.levels.low <= level) - 1
    }

    /// Drops the levels above `top`, and says whether there were any.
    pub fn truncate(&mut self, top: u32) -> bool {
        let drops = top < self.top();
        if drops {
            self.list.retain(|band| band.levels.low <= top);
            self.list.last_mut().expect("level 0 stays").shorten(top);
            self.version += 1;
        }
        drops
    }

    /// Gives the levels of `band` from `low >= 1` up a new shape, as a band of their own.
    pub fn reshape(&mut self, band: usize, low: u32, shape: S, cuts: usize) {
        let Band { levels, mass, .. } = &self.list[band];
        let fitted = Band::new(
            mass.with(shape.size(), Levels { low, ..*levels }),
            shape,
            cuts,
        );
        self.version += 1;
        if low == levels.low {
            let has_halved = 2 * fitted.size() <= *mass.count();
            let backoff = if has_halved {
                self.backoff / 2
            } else {
                self.backoff * 2
            };
            self.backoff = backoff.clamp(1, MAX_BACKOFF);
            self.list[band] = fitted;
        } else {
            self.list[band].shorten(low - 1);
            self.list.insert(band + 1, fitted);
        }
    }

    /// Counts a miss in `band`. Bands near the top are `tolerance` levels wide, and the others
    /// about as wide as they are far from it.
    pub fn miss(&mut self, band: usize, tolerance: u32, cuts: usize, dimension: usize) -> Remedy {
        let top = self.top();
        let band = &mut self.list[band];
        let Levels { low, high } = band.levels;
        // In the plane a box grows so slowly with its levels that fewer fits beat tighter ones.
        let stretch = if dimension <= 2 { 2 } else { 1 };
        let width = stretch * (top - high).max(tolerance).max(1);
        // A box misses about this often at best, and a fit costs a few times as many draws.
        let patience = 1 << dimension;
        band.misses += 1;
        if high - low >= width + width / 2 {
            Remedy::Refit(high + 1 - width)
        } else if band.cuts != cuts && low > 0 && band.misses >= patience * self.backoff {
            Remedy::Refit(low)
        } else if low < high && (low == 0 || band.misses >= 4 * patience) {
            Remedy::Refit(low.midpoint(high) + 1)
        } else if band.misses >= 64 * patience {
            band.misses = 0;
            Remedy::Stuck
        } else {
            Remedy::Wait
        }
    }
}
