//! What the envelope asks about the depth of a point: exactly for a draw, roughly for steering.

use super::state::Envelope;
use crate::geometry::cloud::Point;
use crate::geometry::depth::{Effort, Probe, Witness, witnesses};
use crate::work::{Cancel, Cancelled};

const QUICK: Effort = Effort {
    deviations: 1.0,
    curvature: 0.05,
    passes: 12,
};

/// After so many draws that the heuristic search passed although they were far too shallow, the
/// steering turns to its exhaustive mode.
const FAR_MISSES: usize = 8;

/// The more rows, the dearer a full search that fails, and the harder it pays to look first.
fn thorough(rows: usize) -> Effort {
    Effort {
        deviations: 1.0 + (rows as f32).log10() / 3.0,
        curvature: QUICK.curvature,
        passes: 200 + rows.isqrt() as u64 / 2,
    }
}

/// A descent starts from the best of so many of the latest cuts.
const LATEST_CUTS: usize = 200;

/// Among more rows, the dips that the heuristic misses are narrower than a descent's steps.
const DESCENT_ROWS: usize = 100_000;

impl Envelope {
    /// Halfspaces with fewer than `limit` rows that the cheap searches find, best first.
    fn look(&self, probe: &mut Probe, limit: u32) -> Result<Vec<Witness>, Cancelled> {
        let mut found = probe.heuristic(limit, u32::MAX, QUICK)?;
        // In under five columns a descent costs a good part of a full search, so it waits until the
        // heuristic has missed. After a far miss it is left out: its slight finds would hide the
        // far misses that start the exhaustive mode.
        let has_near_misses = self.work.searches > 0 && self.steering.far_misses == 0;
        let is_short = self.cloud.len() <= DESCENT_ROWS;
        let descends = self.cloud.dimension() >= 5 || (found.is_empty() && has_near_misses);
        if descends && is_short && !probe.heuristic_is_exact() {
            let fresh = Vec::from_iter(found.iter().map(|witness| witness.normal(32)));
            let cuts = self.cuts.iter().rev().take(LATEST_CUTS);
            let starts = fresh.iter().chain(cuts.map(|cut| &cut.normal));
            let starts = Vec::from_iter(starts.map(|normal| &normal[..]));
            let least = found.first().map_or(limit, |best| best.count);
            found.splice(..0, probe.descend(least, &starts)?);
        }
        Ok(found)
    }

    /// Halfspaces that hold `point` and fewer than `level` rows. It is empty only if none exists.
    pub(super) fn shallower_than(
        &mut self,
        level: u32,
        point: &Point,
        cancel: &Cancel,
    ) -> Result<Vec<Witness>, Cancelled> {
        self.work.probes += 1;
        let mut heuristic_missed = false;
        let cloud = self.cloud.clone();
        let found = witnesses(&cloud, (point, level), cancel, |probe, level| {
            let mut found = self.look(probe, level)?;
            if found.is_empty() && !probe.heuristic_is_exact() {
                if self.cloud.dimension() > 2 {
                    found = probe.heuristic(level, u32::MAX, thorough(self.cloud.len()))?;
                }
                heuristic_missed = found.is_empty();
                // A heuristic that has missed once will miss again, so try the slower one. From five
                // columns on, a full search can stall on ties for seconds before it finds as much.
                if found.is_empty() && (self.work.searches > 0 || self.cloud.dimension() >= 5) {
                    found.extend(probe.guess(level)?);
                }
                if found.is_empty() {
                    self.work.searches += 1;
                    // The first halfspace is mostly one row short, and its cut would gain
                    // little.
                    found.extend(probe.well_below(level)?);
                    // What the heuristic misses is a sliver beside a hyperplane through many
                    // rows.
                    self.steering.snap_next();
                }
            }
            self.work.visits += probe.visits;
            Ok(found)
        })?;
        if let Some(missed) = found.first().filter(|_| heuristic_missed) {
            self.learn_from_miss(level, missed.count);
        }
        Ok(found)
    }

    /// Draws come from the top, and their cuts lower it by a few levels at a time. So if the
    /// heuristic is far out again and again, the level method starts again from the `depth` found,
    /// and looks harder. That is too dear for the few far misses that most tied tables have.
    fn learn_from_miss(&mut self, level: u32, depth: u32) {
        let far = (self.steering.tolerance.saturating_mul(64))
            .saturating_add(128 + 2 * self.cloud.total().isqrt());
        let is_far = level - depth > far;
        self.steering.far_misses += usize::from(is_far);
        if is_far && self.steering.far_misses >= FAR_MISSES {
            self.steering.is_exhaustive = true;
            self.steering.reached = depth.min(self.steering.reached);
            (self.meshes.iter_mut()).for_each(|own| own.doubt_above(depth));
        }
    }

    /// Adds the cuts that a heuristic search finds at `point`, and returns its seeming depth up to
    /// `top`.
    pub(super) fn estimate_depth(
        &mut self,
        point: &Point,
        (reached, level, top): (u32, u32, u32),
        cancel: &Cancel,
    ) -> Result<u32, Cancelled> {
        self.work.probes += 1;
        let found = witnesses(&self.cloud.clone(), (point, top), cancel, |probe, limit| {
            let mut found = self.look(probe, limit)?;
            let least = found.first().map_or(limit, |best| best.count);
            // The probe does not count the `top - limit` rows that are in every halfspace.
            if self.steering.is_exhaustive && least + (top - limit) > reached {
                found.splice(..0, probe.estimate(least)?);
            }
            self.work.visits += probe.visits;
            Ok(found)
        })?;
        let depth = found.first().map_or(top, |witness| witness.count);
        if self.steering.is_exhaustive {
            self.steering.snap_next();
        } else if depth > reached {
            self.steering.stalls = 0;
        }
        self.add_cuts(&found, (point, level), cancel)?;
        Ok(depth)
    }
}
