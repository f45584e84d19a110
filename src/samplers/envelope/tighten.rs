//! What to do after a rejection: add cuts, drop levels, split bands and refit their boxes.
//!
//! First a level method finds about the greatest depth. After that, only the bands that are drawn
//! and miss are worked on, so bands of negligible mass cost nothing.

use super::bands::Remedy;
use super::cuts::Cut;
use super::products::GridCloud;
use super::shear::{Collapsed, Polytope};
use super::snap;
use super::state::Envelope;
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::{Vector, negated, primitive, unit};
use crate::geometry::cloud::{Point, point_from_floats};
use crate::geometry::depth::Witness;
use crate::samplers::random::Rng;
use crate::work::{Cancel, Cancelled};

impl Envelope {
    fn top(&self) -> u32 {
        self.bands.top()
    }

    /// About how far below the top a level can make up for its lower weight by its greater volume.
    fn weighty_levels(&self) -> u32 {
        let levels = (self.steering.tolerance + 1).saturating_mul(64);
        levels.min(self.cloud.total())
    }

    fn rows(&self) -> GridCloud<'_> {
        GridCloud {
            cloud: &self.cloud,
            sides: self.lattice.sides(),
            has_far_rows: self.has_far_rows,
        }
    }

    /// Drops the lattice's levels that have no interior.
    pub(super) fn collapse(&mut self, Collapsed { top, summit }: Collapsed) {
        self.bands.truncate(top);
        self.summit = self.summit.min(summit);
        self.steering.stalls = 0;
    }

    /// As [`Self::collapse`], after a fit has failed. A flat polytope shows nothing about the
    /// levels below it, and ties make long runs of them, so those are tried in growing strides.
    fn collapse_further(&mut self, mut collapsed: Collapsed) {
        for stride in (0..31).map(|power| 1 << power) {
            self.collapse(collapsed);
            if self.top() < stride {
                return;
            }
            self.work.fits += 1;
            match Polytope::new(&self.cuts, self.top() + 1 - stride).fit(&self.lattice) {
                Ok(_) => return,
                Err(lower) => collapsed = lower,
            }
        }
    }

    /// Adds the cuts along the axes, which every linear program starts from. Says whether it did.
    pub(super) fn start(&mut self, cancel: &Cancel) -> Result<bool, Cancelled> {
        if !self.cuts.is_empty() {
            return Ok(false);
        }
        let (cloud, d) = (&self.cloud, self.lattice.dimension());
        // Rows on one hyperplane leave no region with an interior.
        let walls = cloud.hull().normals().iter();
        let walls = Vec::from_iter(walls.map(|normal| primitive(normal[1..].to_vec())));
        if !walls.is_empty() {
            self.bands.truncate(0);
        }
        let median = |axis: usize| {
            let stride = cloud.len().div_ceil(255);
            let mut values: Vec<f64> = (0..cloud.len())
                .step_by(stride)
                .map(|i| cloud.row(i)[axis])
                .collect();
            let middle = values.len() / 2;
            let median = *values.select_nth_unstable_by(middle, f64::total_cmp).1;
            median.clamp(0.0, self.lattice.sides()[axis] as f64)
        };
        let focus = point_from_floats(&(0..d).map(median).collect::<Vec<_>>());
        // These cuts must bound the top, which a cap may put far from the medians.
        let reach = (cloud.total() / 2).saturating_sub(self.top());
        let reach = reach + (cloud.total() / 8).max(self.weighty_levels());
        let normals = (0..d).map(|axis| unit(d, axis)).chain(walls);
        self.cuts = normals
            .flat_map(|normal| [normal.clone(), negated(&normal)])
            .map(|normal| Cut::new(self.rows(), normal, (&focus, reach), cancel))
            .collect::<Result<_, _>>()?;
        self.lower_top();
        Ok(true)
    }

    /// Drops the top levels at which the cuts leave nothing at all.
    fn lower_top(&mut self) {
        let anywhere = vec![BigInt::ZERO; self.lattice.dimension()];
        while self.top() > 0
            && let Err(collapsed) = Polytope::new(&self.cuts, self.top()).farthest(&anywhere)
        {
            self.collapse(collapsed);
        }
    }

    /// A draw in `band` was outside the cube or beyond a cut.
    pub(super) fn after_miss(
        &mut self,
        band: usize,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let (top, reached, tolerance) =
            (self.top(), self.steering.reached, self.steering.tolerance);
        if top > reached + tolerance {
            self.probe_centre(self.steering.level_to_probe(top), false, rng, cancel)?;
            self.steering.learn((reached, top), self.top());
            return Ok(());
        }
        let (cuts, d) = (self.cuts.len(), self.lattice.dimension());
        match self.bands.miss(band, tolerance, cuts, d) {
            Remedy::Refit(low) => {
                self.work.fits += 1;
                match Polytope::new(&self.cuts, low).fit(&self.lattice) {
                    Ok((shape, _)) => self.bands.reshape(band, low, shape, cuts),
                    Err(collapsed) => self.collapse_further(collapsed),
                }
            }
            // The cuts may leave a sliver too thin to hold a lattice point.
            Remedy::Stuck if self.bands[band].levels.low > 0 => {
                self.probe_centre(self.bands[band].levels.low, true, rng, cancel)?
            }
            Remedy::Stuck | Remedy::Wait => {}
        }
        Ok(())
    }

    /// Looks for cuts through the middle of what is left of `level`.
    fn probe_centre(
        &mut self,
        level: u32,
        exactly: bool,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        self.work.fits += 1;
        let polytope = Polytope::new(&self.cuts, level);
        let centre = match polytope.fit(&self.lattice) {
            Ok((_, vertices)) => polytope.centre(&vertices, rng),
            Err(collapsed) => {
                self.collapse_further(collapsed);
                return Ok(());
            }
        };
        let depth = if exactly {
            self.steering.snap_next();
            let witnesses = self.shallower_than(level, &centre, cancel)?;
            self.add_cuts(&witnesses, (&centre, level), cancel)?;
            witnesses.first().map_or(level, |witness| witness.count)
        } else {
            self.estimate_depth(&centre, (self.steering.reached, level, self.top()), cancel)?
        };
        if depth > self.steering.reached {
            (self.steering.reached, self.steering.stalls) = (depth, 0);
        }
        Ok(())
    }

    pub(super) fn add_cuts(
        &mut self,
        witnesses: &[Witness],
        (point, level): (&Point, u32),
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let d = self.lattice.dimension();
        let first = self.cuts.len();
        // Later draws are mostly from the levels between this point's depth and the top.
        let depth = witnesses.first().map_or(level, |witness| witness.count);
        let gap = self.top().max(level).saturating_sub(depth);
        let margin = (self.cloud.total() / 128).max(self.weighty_levels() / 4);
        let focus = (point, 2 * gap + margin);
        for witness in witnesses.iter().take(d + 1) {
            let mut bits = 32;
            let cut = loop {
                let cut = Cut::new(self.rows(), primitive(witness.normal(bits)), focus, cancel)?;
                if cut.excludes(point, witness.count + 1) {
                    break cut;
                }
                bits *= 2;
            };
            self.cuts.push(cut);
        }
        self.steering.stalls += 1;
        let patience = if self.cloud.len() > 1 << 18 {
            3 * d
        } else {
            d + 1
        };
        if self.steering.stalls > patience
            && witnesses
                .first()
                .is_some_and(|witness| witness.count < level)
        {
            // The sample grows without limit, which is what makes the sampler end on every input.
            let sample = (8 * d) << (self.steering.snaps / (8 * d)).min(24);
            let normals: Vec<Vector> = snap::snap(
                self.rows(),
                &self.cuts[first].normal,
                (point, level),
                sample,
                cancel,
            )?;
            for normal in normals {
                let cut = Cut::new(self.rows(), primitive(normal), focus, cancel)?;
                self.cuts.push(cut);
            }
            self.steering.snaps += 1;
            self.steering.stalls = patience - 1;
        }
        self.lower_top();
        Ok(())
    }
}
