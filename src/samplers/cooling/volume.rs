//! Cousins and Vempala's Gaussian cooling, on a nearly isotropic body.
//!
//! Let `Z(κ)` be the integral of `exp(-κ |y|² / 2)` over the body, so that `Z(0)` is its volume.
//! For a large `κ`, `Z` is the whole Gaussian's integral times the share of its draws that the
//! membership oracle accepts. From there `κ` falls to 0 in phases. The ratio for two neighbours
//! is estimated from both, through the Gaussian halfway between them.

use std::f64::consts::TAU;
use std::sync::{Mutex, PoisonError};

use super::body::Body;
use super::walk::{Target, Walker, fill_normal};
use crate::samplers::random::{Rng, split};
use crate::work::{self, Cancel, Cancelled};

/// Between neighbouring phases, the log of the density ratio has about this standard deviation.
const SPACING: f64 = 0.8;
/// Steps of each chain that choose the next phase. They also serve as burn-in.
const PILOT_STEPS: usize = 16;
/// Steps of each chain before any variance is estimated.
const FIRST_STEPS: usize = 32;
/// No phase grows by more than this factor on one estimate of its variance.
const GROWTH: f64 = 6.0;

/// The log of the body's volume, with an estimated standard error of at most `deviation`.
pub fn log_volume(
    body: &Body<f32>,
    deviation: f64,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<f64, Cancelled> {
    // The error is estimated from the spread of independent chains: a long run affords more.
    let chains = (0.6 / deviation).clamp(16.0, 256.0) as usize;
    let (first, phases) = schedule(body, chains, rng, cancel)?;
    let mut steps = vec![FIRST_STEPS; phases.len()];
    loop {
        work::try_map(phases.len() * chains, |item| {
            // Phases differ in cost, so every stretch of items gets some of each.
            let (phase, chain) = (item % phases.len(), item / phases.len());
            phases[phase].extend(chain, steps[phase], body, cancel)
        })?;
        let estimates: Vec<Estimate> = phases.iter().map(Phase::estimate).collect();
        if estimates.iter().map(|e| e.variance).sum::<f64>() <= deviation * deviation {
            let gaussian = 0.5 * body.dimension() as f64 * (TAU / first).ln();
            return Ok(gaussian + estimates.iter().map(|e| e.log_ratio).sum::<f64>());
        }
        // The cheapest way to the goal gives each phase work in proportion to √(variance · work).
        let total: f64 = estimates.iter().map(|e| (e.variance * e.work).sqrt()).sum();
        for (steps, estimate) in steps.iter_mut().zip(&estimates) {
            let factor = (estimate.variance / estimate.work).sqrt() * total / deviation.powi(2);
            *steps = (*steps as f64 * (1.03 * factor).clamp(1.0, GROWTH)).ceil() as usize;
        }
    }
}

/// The first precision, and the phases: the oracle's, then one walk for each precision.
fn schedule(
    body: &Body<f32>,
    chains: usize,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<(f64, Vec<Phase>), Cancelled> {
    let d = body.dimension();
    let (first, mut starts) = first_precision(body, chains, rng);
    let oracles = (0..chains).map(|_| Source::Oracle(split(rng)));
    let mut phases = vec![Phase::new(first, 0.0, 0.0, oracles)];
    let (mut precision, mut last_fall) = (first, 0.0);
    loop {
        let streams: Vec<Rng> = (0..chains).map(|_| split(rng)).collect();
        let pilots = work::try_map(chains, |chain| {
            let start = starts[chain * d..][..d].to_vec();
            let mut walker = Walker::new(start, streams[chain].clone());
            let mut squares = Vec::with_capacity(PILOT_STEPS);
            let target = Target::gaussian(precision);
            walker.run(body, target, PILOT_STEPS, cancel, |y| {
                squares.push(norm_squared(y));
            })?;
            Ok((walker, squares))
        })?;
        let (walkers, squares): (Vec<_>, Vec<_>) = pilots.into_iter().unzip();
        starts = walkers.iter().flat_map(|w| w.position.clone()).collect();
        let remaining = precision * variance(&squares.concat()).sqrt() / (2.0 * SPACING);
        let fall = precision / remaining.ceil().max(1.0);
        let walks = walkers.into_iter().map(Source::Walk);
        phases.push(Phase::new(precision, fall, last_fall, walks));
        if precision == 0.0 {
            return Ok((first, phases));
        }
        (precision, last_fall) = (precision - fall, fall);
    }
}

/// A precision at which a fair share of the Gaussian is inside the body, and `count` such draws.
fn first_precision(body: &Body<f32>, count: usize, rng: &mut Rng) -> (f64, Vec<f32>) {
    let d = body.dimension();
    // A draw costs less than a step of the walk, the more so in high dimension.
    let share = (2.0 / d as f64).clamp(0.1, 0.6);
    let mut draws = vec![0.0; d * ((count + 1) as f64 / share).ceil() as usize];
    fill_normal(rng, &mut draws);
    let mut ranked: Vec<_> = body
        .gauges(&draws)
        .into_iter()
        .zip(draws.chunks(d))
        .collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let scale = ranked[count].0;
    let inside = ranked[..count].iter().flat_map(|(_, draw)| draw.iter());
    (
        f64::from(scale).powi(2),
        inside.map(|z| z / scale).collect(),
    )
}

enum Source {
    /// Independent draws from the whole Gaussian.
    Oracle(Rng),
    Walk(Walker<f32>),
}

/// Two sums over one chain. The ratio of their means is the phase's factor of the volume.
struct Chain {
    source: Source,
    above: f64,
    below: f64,
    steps: usize,
    /// In units of about one reflection.
    work: f64,
}

struct Phase {
    precision: f64,
    /// How far the precision falls to the next phase, and how far it fell to this one.
    fall: f64,
    last_fall: f64,
    chains: Vec<Mutex<Chain>>,
}

struct Estimate {
    log_ratio: f64,
    variance: f64,
    work: f64,
}

impl Phase {
    fn new(precision: f64, fall: f64, last_fall: f64, from: impl Iterator<Item = Source>) -> Self {
        let chain = |source| Chain {
            source,
            above: 0.0,
            below: 0.0,
            steps: 0,
            work: 0.0,
        };
        Self {
            precision,
            fall,
            last_fall,
            chains: from.map(chain).map(Mutex::new).collect(),
        }
    }

    /// Runs one chain on until it has taken `total` steps.
    fn extend(
        &self,
        chain: usize,
        total: usize,
        body: &Body<f32>,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let chain = &mut *(self.chains[chain].lock()).unwrap_or_else(PoisonError::into_inner);
        let steps = total - std::mem::replace(&mut chain.steps, total);
        let (mut above, mut below) = (0.0, 0.0);
        match &mut chain.source {
            Source::Oracle(rng) => {
                above = accepted(body, self.precision, steps, rng, cancel)? as f64;
                below = steps as f64;
            }
            Source::Walk(walker) => {
                let target = Target::gaussian(self.precision);
                let reflections = walker.run(body, target, steps, cancel, |y| {
                    let quarter = 0.25 * norm_squared(y);
                    above += (self.fall * quarter).exp();
                    below += (-self.last_fall * quarter).exp();
                })?;
                chain.work += (reflections + 2 * steps) as f64;
            }
        }
        chain.above += above;
        chain.below += below;
        chain.work += steps as f64 * (0.5 + body.dimension() as f64 / 8.0);
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let read = |chain: &Mutex<Chain>| {
            let chain = chain.lock().unwrap_or_else(PoisonError::into_inner);
            [chain.above, chain.below, chain.work]
        };
        let sums: Vec<[f64; 3]> = self.chains.iter().map(read).collect();
        let [above, below, work] = [0, 1, 2].map(|i| sums.iter().map(|sum| sum[i]).sum::<f64>());
        let shares: Vec<f64> = sums.iter().map(|s| s[0] / above - s[1] / below).collect();
        Estimate {
            log_ratio: (above / below).ln(),
            // An oracle that has accepted nothing yet must go on.
            variance: match above > 0.0 {
                true => variance(&shares) * shares.len() as f64,
                false => 1e9,
            },
            work,
        }
    }
}

/// How many of `count` draws from the Gaussian are in the body.
fn accepted(
    body: &Body<f32>,
    precision: f64,
    count: usize,
    rng: &mut Rng,
    cancel: &Cancel,
) -> Result<usize, Cancelled> {
    const BATCH: usize = 256;
    let (mut inside, deviation) = (0, precision.sqrt().recip() as f32);
    for done in (0..count).step_by(BATCH) {
        let mut draws = vec![0.0; BATCH.min(count - done) * body.dimension()];
        fill_normal(rng, &mut draws);
        draws.iter_mut().for_each(|z| *z *= deviation);
        inside += body
            .contains(&draws, cancel)?
            .iter()
            .filter(|&&x| x)
            .count();
    }
    Ok(inside)
}

#[inline(always)]
fn norm_squared(point: &[f32]) -> f64 {
    point.iter().map(|y| y * y).sum::<f32>().into()
}

fn variance(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0)
}
