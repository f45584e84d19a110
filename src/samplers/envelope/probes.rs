//! What the envelope asks about the depth of a point: exactly for a draw, roughly for steering.

use super::Envelope;
use crate::geometry::cloud::Point;
use crate::geometry::depth::{Effort, Witness, witnesses};
use crate::work::{Cancel, Cancelled};

const QUICK: Effort = Effort {
    deviations: 1.0,
    curvature: 0.05,
    passes: 12,
};

/// After so many, the steering turns wary.
const FAR_MISSES: usize = 8;

/// The more rows, the dearer a full search that fails, and the harder it pays to look first.
fn thorough(rows: usize) -> Effort {
    Effort {
        deviations: 1.0 + (rows as f32).log10() / 3.0,
        curvature: 0.1,
        passes: 200 + rows.isqrt() as u64 / 2,
    }
}

impl Envelope {
    /// Halfspaces that hold `point` and fewer than `level` rows. It is empty only if none exists.
    pub(super) fn shallower_than(
        &mut self,
        level: u32,
        point: &Point,
        cancel: &Cancel,
    ) -> Result<Vec<Witness>, Cancelled> {
        self.cost.probes += 1;
        let mut has_fooled_scouts = false;
        let found = witnesses(&self.cloud, (point, level), cancel, |probe, level| {
            let mut found = probe.scout(level, u32::MAX, QUICK)?;
            if found.is_empty() && !probe.scouts_exactly() {
                if self.cloud.dimension() > 2 {
                    found = probe.scout(level, u32::MAX, thorough(self.cloud.len()))?;
                }
                has_fooled_scouts = found.is_empty();
                // Once the scouts have been fooled, they will be again.
                if found.is_empty() && self.cost.searches > 0 {
                    found.extend(probe.guess(level)?);
                }
                if found.is_empty() {
                    self.cost.searches += 1;
                    // The first halfspace is mostly one row short, and its cut would gain little.
                    found.extend(probe.well_below(level)?);
                    // What the scouts miss is a sliver beside a hyperplane through many rows.
                    self.steering.snap_next();
                }
            }
            self.cost.visits += probe.visits;
            Ok(found)
        })?;
        if let Some(missed) = found.first().filter(|_| has_fooled_scouts) {
            self.learn_from_miss(level, missed.count);
        }
        Ok(found)
    }

    /// Draws come from the top, and their cuts lower it by a few levels at a time. So if the scouts
    /// are far out again and again, the level method starts again from the `depth` found, and looks
    /// harder. That is too dear for the few far misses that most tied tables have.
    fn learn_from_miss(&mut self, level: u32, depth: u32) {
        let far = (self.steering.tolerance.saturating_mul(64))
            .saturating_add(128 + 2 * self.cloud.total().isqrt());
        let is_far = level - depth > far;
        self.steering.far_misses += usize::from(is_far);
        if is_far && self.steering.far_misses >= FAR_MISSES {
            self.steering.is_wary = true;
            self.steering.reached = depth.min(self.steering.reached);
            (self.meshes.iter_mut()).for_each(|own| own.doubt_above(depth));
        }
    }

    /// Adds the cuts that a look finds at `point`, and returns its seeming depth up to `top`.
    pub(super) fn scout(
        &mut self,
        point: &Point,
        (reached, level, top): (u32, u32, u32),
        cancel: &Cancel,
    ) -> Result<u32, Cancelled> {
        self.cost.probes += 1;
        let found = witnesses(&self.cloud, (point, top), cancel, |probe, limit| {
            let mut found = probe.scout(limit, u32::MAX, QUICK)?;
            let least = found.first().map_or(limit, |best| best.count);
            // The probe does not count the `top - limit` rows that are in every halfspace.
            if self.steering.is_wary && least + (top - limit) > reached {
                found.splice(..0, probe.estimate(least)?);
            }
            self.cost.visits += probe.visits;
            Ok(found)
        })?;
        let depth = found.first().map_or(top, |witness| witness.count);
        if self.steering.is_wary {
            self.steering.snap_next();
        } else if depth > reached {
            self.steering.stalls = 0;
        }
        self.add_cuts(&found, (point, level), cancel)?;
        Ok(depth)
    }
}
