//! What the envelope asks about the depth of a point: exactly for a draw, roughly for steering.

use super::state::Envelope;
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::primitive;
use crate::geometry::cloud::Point;
use crate::geometry::depth::{Effort, Probe, Witness, witnesses};
use crate::work::{Cancel, Cancelled};

/// A descent starts from the best of so many of the latest cuts.
const LATEST_CUTS: usize = 200;

/// So many of the latest cuts guide the heuristic search, once it has missed.
const GUIDES: usize = 8;

/// From so many columns on, descents and guesses cost little beside a full search.
const MANY_COLUMNS: usize = 5;

/// From this many rows to the power of half the columns, a full search takes tenths of a second.
/// Tests check small clouds.
const DEAR_SEARCH: f64 = if cfg!(test) { 1e3 } else { 2e7 };

/// A valley in which the heuristic search counts fewer than so many rows too many is polished.
const NEAR_MISS: u32 = 8;

/// A draw that is shallower than its level by so many tolerances shows that the steering was misled.
const FAR_MISS: u32 = 16;

impl Envelope {
    fn quick(&self) -> Effort {
        Effort {
            deviations: 1.0,
            curvature: 0.05,
            slope: if self.steering.has_missed { 1.5 } else { 0.0 },
            passes: if self.steering.has_missed { 48 } else { 12 },
        }
    }

    /// The more rows, the dearer a full search that fails, and the harder it pays to look first.
    fn thorough(&self) -> Effort {
        let rows = self.cloud.len();
        Effort {
            deviations: 1.0 + (rows as f32).log10() / 3.0,
            passes: 200 + rows.isqrt() as u64 / 2,
            ..self.quick()
        }
    }

    fn latest_normals(&self, count: usize) -> impl Iterator<Item = &[BigInt]> {
        self.cuts
            .iter()
            .rev()
            .take(count)
            .map(|cut| &cut.normal[..])
    }

    /// Halfspaces with fewer than `limit` rows that the cheap searches find, best first.
    fn look(&self, probe: &mut Probe, limit: u32) -> Result<Vec<Witness>, Cancelled> {
        if self.steering.has_missed {
            probe.guide(&Vec::from_iter(self.latest_normals(GUIDES)));
        }
        let mut found = probe.heuristic(limit, u32::MAX, self.quick())?;
        if self.cloud.dimension() >= MANY_COLUMNS && !probe.heuristic_is_exact() {
            let fresh = Vec::from_iter(found.iter().map(|witness| witness.normal(32)));
            let starts = fresh.iter().map(|normal| &normal[..]);
            let starts = Vec::from_iter(starts.chain(self.latest_normals(LATEST_CUTS)));
            let least = found.first().map_or(limit, |best| best.count);
            found.splice(..0, probe.descend(least, &starts)?);
        }
        Ok(found)
    }

    /// Whether a full search takes so long that exact searches of small boxes should come first.
    fn polishes(&self) -> bool {
        let (rows, d) = (self.cloud.len() as f64, self.cloud.dimension());
        (3..MANY_COLUMNS).contains(&d) && rows.sqrt().powi(d as i32) > DEAR_SEARCH
    }

    /// As [`Self::look`], and then ever more closely for as long as it finds nothing.
    fn look_hard(&mut self, probe: &mut Probe, limit: u32) -> Result<Vec<Witness>, Cancelled> {
        let (mut found, d) = (self.look(probe, limit)?, self.cloud.dimension());
        if !found.is_empty() || probe.heuristic_is_exact() || d <= 2 {
            return Ok(found);
        } else if self.polishes() {
            found = self.polish(probe, limit)?;
            self.steering.has_missed |= !found.is_empty();
            return Ok(found);
        }
        found = probe.heuristic(limit, u32::MAX, self.thorough())?;
        // A full search can stall on ties for seconds before it finds as much.
        if found.is_empty() && d >= MANY_COLUMNS {
            found.extend(probe.guess(limit)?);
        }
        Ok(found)
    }

    /// Exact searches around the cuts, and then around the best that the thorough heuristic finds.
    fn polish(&self, probe: &mut Probe, limit: u32) -> Result<Vec<Witness>, Cancelled> {
        let found = probe.polish(limit, &Vec::from_iter(self.latest_normals(LATEST_CUTS)))?;
        if !found.is_empty() {
            return Ok(found);
        }
        let mut found = probe.heuristic(limit + NEAR_MISS, u32::MAX, self.thorough())?;
        let fresh = Vec::from_iter(found.iter().map(|witness| witness.normal(32)));
        let starts = Vec::from_iter(fresh.iter().map(|normal| &normal[..]));
        found.retain(|witness| witness.count < limit);
        let least = found.first().map_or(limit, |best| best.count);
        found.splice(..0, probe.polish(least, &starts)?);
        Ok(found)
    }

    /// Halfspaces that hold `point` and fewer than `level` rows. It is empty only if none exists.
    pub(super) fn shallower_than(
        &mut self,
        level: u32,
        point: &Point,
        cancel: &Cancel,
    ) -> Result<Vec<Witness>, Cancelled> {
        let lowest_terms = primitive(point.clone());
        let proved = self.proved.get(&lowest_terms).copied();
        if proved >= Some(level) {
            return Ok(Vec::new());
        }
        self.work.probes += 1;
        let (cloud, mut is_least) = (self.cloud.clone(), false);
        let found = witnesses(&cloud, (point, level), cancel, |probe, level| {
            let mut found = self.look_hard(probe, level)?;
            if found.is_empty() && !probe.heuristic_is_exact() {
                self.work.searches += 1;
                // A full search that finds nothing accepts its point, which ends the draw.
                self.steering.has_missed = true;
                // The first halfspace is mostly one row short, and its cut would gain little. A
                // point that was drawn before is likely to come again, so one search settles it.
                is_least = proved.is_some();
                found.extend(match is_least {
                    true => probe.least_below(level)?,
                    false => probe.well_below(level)?,
                });
                // What the heuristic misses is a sliver beside a hyperplane through many rows.
                self.steering.snap_next();
            }
            self.work.visits += probe.visits;
            Ok(found)
        })?;
        let least = found.first().filter(|_| is_least);
        (self.proved).insert(lowest_terms, least.map_or(0, |witness| witness.count));
        // Draws come from the top, and their cuts lower it by a few levels at a time. So after a
        // far miss the level method starts again from the depth found.
        let far = FAR_MISS.saturating_mul(self.steering.tolerance + 1);
        if let Some(best) = found.first().filter(|best| level - best.count > far) {
            self.steering.reached = best.count.min(self.steering.reached);
            (self.meshes.iter_mut()).for_each(|own| own.doubt_above(best.count));
        }
        Ok(found)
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
            let found = self.look(probe, limit)?;
            self.work.visits += probe.visits;
            Ok(found)
        })?;
        let depth = found.first().map_or(top, |witness| witness.count);
        if depth > reached {
            self.steering.stalls = 0;
        }
        self.add_cuts(&found, (point, level), cancel)?;
        Ok(depth)
    }
}
