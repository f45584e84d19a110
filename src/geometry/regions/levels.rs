//! Depth regions from the list of critical halfspaces.

use std::ops::RangeInclusive;

use super::critical::Critical;
use crate::arithmetic::linear::negated;
use crate::geometry::cloud::Cloud;
use crate::geometry::polytope::plane::{Estimate, cross, exact_cross};
use crate::geometry::polytope::{Clipper, Polytope};
use crate::work::{Cancel, Cancelled, try_map_ranges};

/// The levels are cut into this many runs. A run clips each region down to the next.
const RUNS: usize = 24;

/// `region` is `D_k` for every `k` in `first..=last`.
#[derive(Clone, Debug)]
pub struct Level {
    pub first: u32,
    pub last: u32,
    pub region: Polytope,
}

/// Every depth region that has an interior, from `D_1` inwards and without gaps. The list is
/// empty if the rows lie on a hyperplane.
///
/// With `n` distinct rows in `d <= 8` dimensions this takes time of the order of `n^d log n`, and
/// `4 (d + 1) n^d / d!` bytes. The caller must keep `n` within reason.
pub fn all_regions(cloud: &Cloud, cancel: &Cancel) -> Result<Vec<Level>, Cancelled> {
    let Some(critical) = Critical::new(cloud, cancel)? else {
        return Ok(Vec::new());
    };
    let bands = critical.bands();
    let start = critical.frame.bounding_box();
    let runs = try_map_ranges(bands.len(), bands.len().div_ceil(RUNS), |range| {
        let (mut clipper, mut levels) = (start.clone(), Vec::new());
        for band in &bands[range] {
            let k = *band.start();
            critical.clip(&mut clipper, k, !levels.is_empty(), cancel)?;
            let level = critical.finish(&clipper, band);
            if !level.region.has_interior() {
                break;
            }
            levels.push(level);
        }
        Ok(levels)
    })?;
    Ok(runs.into_iter().flatten().collect())
}

impl Critical {
    /// The levels from 1 up, in bands that each share one region. Later regions are empty.
    pub fn bands(&self) -> Vec<RangeInclusive<u32>> {
        let ends = self.records.keys().copied().skip(1);
        let bands = self
            .records
            .keys()
            .zip(ends.chain([self.frame.depth_limit()]));
        bands.map(|(outside, last)| outside + 1..=last).collect()
    }

    /// The region of one of the [`Self::bands`].
    pub fn level(&self, band: &RangeInclusive<u32>, cancel: &Cancel) -> Result<Level, Cancelled> {
        let mut clipper = self.frame.bounding_box();
        self.clip(&mut clipper, *band.start(), false, cancel)?;
        Ok(self.finish(&clipper, band))
    }

    fn finish(&self, clipper: &Clipper, band: &RangeInclusive<u32>) -> Level {
        Level {
            first: *band.start(),
            last: *band.end(),
            region: self.frame.to_world(clipper.polytope()),
        }
    }

    /// Cuts a superset of `D_k` down to `D_k`. If it is `nested`, that is `D_(k-1)`, only the
    /// halfspaces with exactly `k - 1` rows outside are new.
    pub(super) fn clip(
        &self,
        clipper: &mut Clipper,
        k: u32,
        nested: bool,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let (frame, d) = (&self.frame, self.frame.dimension());
        let fewest = k.saturating_sub(if nested { 1 } else { self.most_on });
        let (mut points, mut minors, mut rough) = (Vec::new(), Vec::new(), Vec::new());
        for (outside, lists) in self.records.range(fewest..k).rev() {
            for record in lists.iter().flat_map(|list| list.chunks_exact(d + 1)) {
                let (on, negate) = (record[d] / 2, record[d] % 2 == 1);
                if outside + on < k {
                    continue;
                }
                cancel.check()?;
                points.clear();
                for &row in &record[..d] {
                    points.push(Estimate::from(1.0));
                    points.extend(
                        frame
                            .floats(row as usize)
                            .iter()
                            .map(|&y| Estimate::from(y)),
                    );
                }
                cross(d, |i| &points[i * (d + 1)..], &mut minors, &mut rough);
                if negate {
                    rough.iter_mut().for_each(|a| a.value = -a.value);
                }
                if !clipper.clears(&rough) {
                    let plane = exact_cross(d, |i| &frame.rows[record[i] as usize]);
                    clipper.cut(if negate { negated(&plane) } else { plane });
                }
            }
        }
        Ok(())
    }
}
