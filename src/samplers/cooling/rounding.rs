//! Lovász and Vempala's rounding: sample the body, map the sample to isotropic position, repeat.
//!
//! A body is isotropic if its centroid is 0 and the mean of `(v · y)²` is 1 for each unit `v`.

use nalgebra::DMatrix;

use super::body::Body;
use super::centre::Framed;
use super::frame::Affine;
use super::walk::{Target, Walker};
use crate::samplers::random::{Rng, split};
use crate::work::{self, Cancel, Cancelled};

const CHAINS: usize = 8;
const BURN_IN: usize = 8;
/// The sample's variances must end within this factor of 1, in every direction.
const NEARNESS: f64 = 2.0;

/// Brings a centred body into nearly isotropic position.
pub fn round(centred: Framed, rng: &mut Rng, cancel: &Cancel) -> Result<Framed, Cancelled> {
    let Framed { frame, mut rows } = centred;
    let d = rows.ncols();
    let (mut map, mut steps) = (Affine::identity(d), 3 * d + 24);
    loop {
        let mut points = sample(&Body::new(&rows), steps, rng, cancel)?;
        let shift = points.column_mean();
        points.column_iter_mut().for_each(|mut y| y -= &shift);
        let covariance = &points * points.transpose() / points.ncols() as f64;
        let variances = covariance.symmetric_eigenvalues();
        let mean = variances.mean();
        let near = |a: f64, b: f64| a < NEARNESS * b && b < NEARNESS * a;
        let is_round = variances.iter().all(|&variance| near(variance, mean));
        // Whitening a body that is already round would only add the sample's noise to it.
        let axes = if is_round {
            Some(DMatrix::identity(d, d) * mean.sqrt())
        } else {
            covariance.try_inverse().and_then(Affine::whitening)
        };
        if let Some(step) = axes.map(|axes| Affine { shift, axes })
            && let Some(rounder) = step.pull_back(&rows)
        {
            (rows, map) = (rounder, map.after(&step));
        }
        // The steps suit a body of unit size: a sample of any other may not have spread out.
        if is_round && near(mean, 1.0) {
            let frame = frame.after(&map);
            return Ok(Framed { frame, rows });
        }
        // A growing sample ends the loop even where the walk is slow.
        steps += steps / 4;
    }
}

/// Roughly uniform points, one in each column.
fn sample(
    body: &Body<f32>,
    steps: usize,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<DMatrix<f64>, Cancelled> {
    let d = body.dimension();
    let streams: Vec<Rng> = (0..CHAINS).map(|_| split(rng)).collect();
    let chains = work::try_map(CHAINS, |chain| {
        let mut walker = Walker::new(vec![0.0; d], streams[chain].clone());
        let mut points = Vec::with_capacity(steps * d);
        walker.run(body, Target::UNIFORM, BURN_IN, cancel, |_| ())?;
        walker.run(body, Target::UNIFORM, steps, cancel, |y| {
            points.extend(y.iter().map(|&entry| f64::from(entry)));
        })?;
        Ok(points)
    })?;
    Ok(DMatrix::from_vec(d, CHAINS * steps, chains.concat()))
}
