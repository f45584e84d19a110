//! One depth region, by cutting planes.
//!
//! A polytope that holds `D_k` is `D_k` once each vertex is deep enough in the directions in which
//! it is extreme. A shallow vertex yields a critical halfspace that cuts it off. There are finitely
//! many, so the search ends, even where `D_k` is flat or empty.

use num_traits::Zero;
use pulp::Arch;
use rustc_hash::FxHashMap;

use super::cone::{Verdict, examine};
use super::critical::Critical;
use super::frame::HullChart;
use super::snap::snap;
use crate::arithmetic::float::ratio;
use crate::arithmetic::linear::negated;
use crate::geometry::cloud::{Cloud, Point, point_from_floats};
use crate::geometry::depth::{Probe, Witness, least};
use crate::geometry::polytope::plane::MAX_DIMENSION;
use crate::geometry::polytope::{Clipper, Corner, Halfspace, Polytope};
use crate::work::{Cancel, Cancelled, try_map};

/// By the dimension of their hull, the most distinct rows that are worth starting on.
const MAX_ROWS: [usize; MAX_DIMENSION + 1] =
    [1, 10_000_000, 5_000_000, 200_000, 2_000, 200, 50, 26, 20];

/// One round tests at most this share of the vertices, so that few are cut off while they wait.
const ROUND_SHARE: usize = 16;

#[derive(Debug)]
pub enum Failure {
    Cancelled,
    /// With a message for the user.
    TooLarge(String),
}

impl From<Cancelled> for Failure {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// `D_k` for `k >= 1`, which may be flat or empty.
pub fn region(cloud: &Cloud, k: u32, cancel: &Cancel) -> Result<Polytope, Failure> {
    if k > cloud.total() || cloud.is_empty() {
        return Ok(Polytope::empty(cloud.dimension()));
    }
    let search = RegionSearch::new(cloud, cancel)?;
    let start = search.frame.bounding_box();
    Ok(search.finish(start, k)?)
}

/// The greatest depth and its region; depth 0 and an empty polytope if there are no rows.
pub fn deepest(cloud: &Cloud, cancel: &Cancel) -> Result<(u32, Polytope), Failure> {
    if cloud.is_empty() {
        return Ok((0, Polytope::empty(cloud.dimension())));
    }
    let search = RegionSearch::new(cloud, cancel)?;
    // Some point has depth `best`. `outer` holds its region, and `inner` holds the next.
    let mut inner = search.frame.bounding_box();
    let (mut best, mut outer) = (0, inner.clone());
    while let Some(point) = central_point(&inner) {
        let witness = least(cloud, &search.frame.point_to_world(&point), cancel)?;
        if witness.count > best {
            (best, outer) = (witness.count, inner.clone());
        }
        if best == cloud.total() {
            break;
        }
        inner.cut(search.cut_off(&point, &witness, best + 1));
    }
    Ok((best, search.finish(outer, best)?))
}

/// A point of the polytope, near the mean of its vertices if floats can find one.
fn central_point(clipper: &Clipper) -> Option<Point> {
    let first = clipper.corners().next()?.point;
    let mean = |j: usize| {
        let coordinates = clipper.corners().map(|c| ratio(&c.point[j], &c.point[0]));
        coordinates.sum::<f64>() / clipper.len() as f64
    };
    let mean: Vec<f64> = (1..first.len()).map(mean).collect();
    let mean = (mean.iter().all(|x| x.is_finite())).then(|| point_from_floats(&mean));
    Some(
        mean.filter(|mean| clipper.contains(mean))
            .unwrap_or_else(|| first.clone()),
    )
}

enum Test {
    /// A critical halfspace that holds `D_k` but not the vertex.
    Cut(Halfspace),
    /// The vertex needs no further test while at most this many hyperplanes pass through it.
    Passed(usize),
}

struct RegionSearch<'a> {
    cloud: &'a Cloud,
    frame: HullChart,
    cancel: &'a Cancel,
}

impl<'a> RegionSearch<'a> {
    fn new(cloud: &'a Cloud, cancel: &'a Cancel) -> Result<Self, Failure> {
        let Some(hull) = cloud.find_hull(MAX_DIMENSION + 1, cancel)? else {
            return Err(Failure::TooLarge(format!(
                "the rows span too many dimensions: exact regions stop at {MAX_DIMENSION}; \
                 use fewer columns, or test single points with geometry.depth"
            )));
        };
        let d = hull.rank() - 1;
        let too_many = || {
            Failure::TooLarge(format!(
                "the distinct rows are too many for an exact region in {d} dimensions, where the \
                 limit is {}; use a sample of the rows, fewer columns or a coarser step",
                MAX_ROWS[d]
            ))
        };
        if cloud.has_more_distinct(MAX_ROWS[d], cancel)? {
            return Err(too_many());
        }
        let frame = HullChart::new(cloud, cancel)?;
        if frame.rows.len() > MAX_ROWS[d] {
            return Err(too_many());
        }
        Ok(Self {
            cloud,
            frame,
            cancel,
        })
    }

    /// Cuts a superset of `D_k` down to it. Ties can make many vertices need the depth oracle.
    /// Once that has cost about as much as a sweep over all hyperplanes would, the sweep takes over.
    fn finish(self, mut clipper: Clipper, k: u32) -> Result<Polytope, Cancelled> {
        let (n, d) = (self.frame.rows.len() as f64, self.frame.dimension() as i32);
        let ridges: f64 = (1..d).map(f64::from).map(|i| (n + 1.0 - i) / i).product();
        // In the time that the sweep spends on one row, a ridge takes 100 and the oracle 200 · 6^d.
        let patience = ridges * (n + 100.0) / (200.0 * 6f64.powi(d));
        if self.cut_down(&mut clipper, k, patience as usize)? {
            return Ok(self.frame.to_world(clipper.polytope()));
        }
        let critical = Critical::of(self.frame, Some(k), self.cancel)?;
        critical.clip(&mut clipper, k, false, self.cancel)?;
        Ok(critical.frame.to_world(clipper.polytope()))
    }

    /// Says whether `D_k` was reached with at most `patience` calls of the depth oracle.
    fn cut_down(
        &self,
        clipper: &mut Clipper,
        k: u32,
        mut patience: usize,
    ) -> Result<bool, Cancelled> {
        // A vertex's cone grows with each new hyperplane through it, so a pass covers only so many.
        let mut passed: FxHashMap<u64, usize> = FxHashMap::default();
        loop {
            let is_open = |c: &Corner| passed.get(&c.serial).is_none_or(|&n| n < c.planes.len());
            let mut open: Vec<_> = clipper.corners().filter(is_open).collect();
            if open.is_empty() {
                return Ok(true);
            }
            // Vertices made together lie together, so a round takes them in a scrambled order.
            let size = open.len().min(2 + clipper.len() / ROUND_SHARE);
            let scrambled = |corner: &Corner| corner.serial.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            open.select_nth_unstable_by_key(size - 1, scrambled);
            let quick = try_map(size, |i| {
                self.test_cone(open[i].point, &clipper.cone(&open[i]), k)
            })?;
            let doubtful: Vec<usize> = (0..size).filter(|&i| quick[i].is_none()).collect();
            let Some(left) = patience.checked_sub(doubtful.len()) else {
                return Ok(false);
            };
            patience = left;
            let slow = try_map(doubtful.len(), |i| {
                self.test_depth(open[doubtful[i]].point, k)
            })?;
            let mut slow = slow.into_iter();
            let serials: Vec<u64> = open[..size].iter().map(|corner| corner.serial).collect();
            for (serial, result) in serials.into_iter().zip(quick) {
                self.cancel.check()?;
                match result.or_else(|| slow.next()).expect("one for each doubt") {
                    Test::Cut(halfspace) => drop(clipper.cut(halfspace)),
                    Test::Passed(planes) => drop(passed.insert(serial, planes)),
                }
            }
        }
    }

    /// `None` if floats cannot settle the vertex's own cone.
    fn test_cone(
        &self,
        vertex: &Point,
        cone: &[&Halfspace],
        k: u32,
    ) -> Result<Option<Test>, Cancelled> {
        self.cancel.check()?;
        Ok(match examine(&self.frame, cone, k, self.cancel) {
            Verdict::Deep => Some(Test::Passed(cone.len())),
            Verdict::Suspect(halfspace) => snap(&self.frame, k, vertex, halfspace).map(Test::Cut),
            Verdict::Unsure => None,
        })
    }

    fn test_depth(&self, vertex: &Point, k: u32) -> Result<Test, Cancelled> {
        let query = self.frame.point_to_world(vertex);
        let below = |probe: &mut Probe| probe.below(k);
        Ok(
            match Probe::with(self.cloud, &query, Arch::new(), self.cancel, below)? {
                Some(witness) => Test::Cut(self.cut_off(vertex, &witness, k)),
                None => Test::Passed(usize::MAX),
            },
        )
    }

    fn cut_off(&self, point: &Point, witness: &Witness, k: u32) -> Halfspace {
        let attempt = |doublings: u32| {
            let mut inwards = negated(&witness.normal(64 << doublings));
            inwards.insert(0, Zero::zero());
            snap(
                &self.frame,
                k,
                point,
                self.frame.halfspace_from_world(&inwards),
            )
        };
        (0..16)
            .find_map(attempt)
            .expect("a long enough normal keeps the witness's count")
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn cutting_planes_alone_agree_with_the_sweep() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (cancel, mut flat) = (Cancel::default(), 0);
        for case in 0..48 {
            let (d, n) = [(1, 20), (2, 40), (3, 18), (4, 9)][case % 4];
            let (side, step) = [(3, 1.0), (12, 1.0), (1 << 30, 1e-9), (6, 0.1)][case / 4 % 4];
            let rows = (0..n * d).map(|_| f64::from(rng.random_range(0..side)) * step);
            let cloud = Cloud::from_floats(d, rows.collect());
            let search = RegionSearch::new(&cloud, &cancel).unwrap();
            let critical = Critical::new(&cloud, &cancel).unwrap().unwrap();
            for band in critical.bands() {
                let swept = critical.level(&band, &cancel).unwrap().region;
                let mut clipper = search.frame.bounding_box();
                assert_eq!(
                    search.cut_down(&mut clipper, *band.end(), usize::MAX),
                    Ok(true)
                );
                let found = search.frame.to_world(clipper.polytope());
                assert_eq!(found.vertices().len(), swept.vertices().len());
                assert!(found.vertices().iter().all(|vertex| swept.contains(vertex)));
                assert!(swept.vertices().iter().all(|vertex| found.contains(vertex)));
                flat += usize::from(found.dimension().is_some_and(|j| j < d));
            }
        }
        assert!(flat > 5);
    }
}
