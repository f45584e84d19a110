//! Volumes of polytopes and uniform points in them, by rounding and Gaussian cooling.
//!
//! A polytope is a list of exact halfspaces, where `(b, a_1, …, a_d)` means `b + a·x >= 0`.
//! [`Rounded::new`] finds a frame in which it is nearly isotropic. Only there is it turned into
//! floats, for the [`walk`] and for the cooling.

pub mod body;
mod centre;
mod defect;
mod frame;
pub mod lanes;
pub mod levels;
mod rounding;
mod volume;
pub mod walk;

use nalgebra::DVector;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashSet;

use self::body::Body;
use self::centre::{Effort, Framed, centre};
pub use self::defect::Defect;
use self::frame::Placement;
use self::walk::{Target, Walker};
use super::random::{Rng, split};
use crate::arithmetic::linear::{Vector, unit};
use crate::work::{self, Cancel, Cancelled};

/// The most halfspaces: the walk counts them in `f32`.
pub const MAX_HALFSPACES: usize = (1 << 24) - 64;

/// [`Rounded::sample`] takes this many points from one chain, this many steps apart.
const CHAIN_POINTS: usize = 256;
const THINNING: usize = 8;
const BURN_IN: usize = 64;

/// A bounded polytope with an interior, in nearly isotropic position.
#[derive(Clone, Debug)]
pub struct Rounded(Framed);

impl Rounded {
    /// Rounds a polytope in `dimension >= 1` dimensions, or says exactly why it has no volume.
    pub fn new(
        dimension: usize,
        halfspaces: &[Vector],
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Result<Self, Defect>, Cancelled> {
        let start = Placement::at(&unit(dimension + 1, 0));
        Self::starting_from(start, halfspaces, rng, cancel)
    }

    /// [`Self::new`] for a polytope much like this one, whose rounding is then nearly right.
    pub fn neighbour(
        &self,
        halfspaces: &[Vector],
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Result<Self, Defect>, Cancelled> {
        Self::starting_from(self.0.frame.clone().shortened(), halfspaces, rng, cancel)
    }

    fn starting_from(
        start: Placement,
        halfspaces: &[Vector],
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Result<Self, Defect>, Cancelled> {
        let mut seen = FxHashSet::default();
        let distinct = halfspaces.iter().filter(|&h| seen.insert(h)).cloned();
        let (constant, proper): (Vec<_>, Vec<_>) =
            distinct.partition(|h| h[1..].iter().all(Zero::is_zero));
        if constant.iter().any(|h| h[0].is_negative()) {
            return Ok(Err(Defect::Empty));
        }
        let dimension = start.dimension();
        let mut centred = None;
        if proper.len() > dimension {
            centred = centre(&proper, start, Effort::QUICK, cancel)?;
        }
        if centred.is_none() {
            let inside = match defect::interior_point(dimension, &proper, cancel)? {
                Ok(point) => point,
                Err(defect) => return Ok(Err(defect)),
            };
            centred = centre(&proper, Placement::at(&inside), Effort::SURE, cancel)?;
        }
        let centred = centred.expect("a sure search ends only with a frame");
        Ok(Ok(Self(rounding::round(centred, rng, cancel)?)))
    }

    /// The log of the volume, with an estimated standard error of at most `deviation`.
    pub fn log_volume(
        &self,
        deviation: f64,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<f64, Cancelled> {
        let rounded = volume::log_volume(&Body::new(&self.0.rows), deviation, rng, cancel)?;
        Ok(rounded + self.0.frame.log_scale())
    }

    /// `count` nearly uniform and nearly independent points, row-major.
    pub fn sample(
        &self,
        count: usize,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Vec<f64>, Cancelled> {
        let (body, map) = (Body::new(&self.0.rows), self.0.frame.approximate());
        let d = body.dimension();
        let chains = count.div_ceil(CHAIN_POINTS);
        let streams: Vec<Rng> = (0..chains).map(|_| split(rng)).collect();
        let parts = work::try_map_ranges(count, CHAIN_POINTS, |range| {
            let stream = streams[range.start / CHAIN_POINTS].clone();
            let mut walker = Walker::new(vec![0.0; d], stream);
            let mut points = Vec::with_capacity(range.len() * d);
            walker.run(&body, Target::UNIFORM, BURN_IN, cancel, |_| ())?;
            for _ in range {
                walker.run(&body, Target::UNIFORM, THINNING, cancel, |_| ())?;
                let y = DVector::from_column_slice(&walker.position);
                points.extend(&(&map.axes * y + &map.shift));
            }
            Ok(points)
        })?;
        Ok(parts.concat())
    }
}

#[cfg(test)]
mod tests;
