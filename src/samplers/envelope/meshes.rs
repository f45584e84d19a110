//! The envelope over meshes, and how it tightens after a miss.
//!
//! A mesh first *follows* the lattice: it borrows its boxes, which costs almost nothing and is
//! tight wherever the regions of depth are wide. Once they prove thin, as ties make them, the mesh
//! runs a level method of its own and fits its own patches. All share one list of cuts.

use super::bands::{Remedy, Shape};
use super::patch::Patch;
use super::shear::Polytope;
use super::state::{Envelope, Stage};
use crate::arithmetic::BigInt;
use crate::arithmetic::linear::Vector;
use crate::geometry::cloud::Point;
use crate::samplers::random::Rng;
use crate::work::{Cancel, Cancelled};

impl Envelope {
    /// A draw of `level` in mesh `m` was beyond a cut, or beyond the mesh's ends.
    pub(super) fn after_mesh_miss(
        &mut self,
        m: usize,
        level: u32,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        if self.lower_summit() || self.drop_missed_levels(m) {
            return Ok(());
        }
        let (d, tolerance) = (self.lattice.dimension(), self.steering.tolerance);
        let own = &mut self.meshes[m];
        let (band, top) = (own.bands.holding(level), own.bands.top());
        match &mut own.stage {
            Stage::Following { version, .. } if *version != self.bands.version => self.follow(),
            Stage::Following { misses, .. } => {
                *misses += 1;
                let is_flat = top > self.bands.top() + tolerance;
                if is_flat || own.bands[band].shape.is_thin() || *misses > 8 << d {
                    // If the mesh is far shallower than the lattice, its first draw shows that.
                    let reached = self.steering.reached;
                    own.stage = Stage::Alone { reached };
                } else {
                    self.after_miss(self.bands.holding(level), rng, cancel)?;
                }
            }
            &mut Stage::Alone { reached } if top > reached + tolerance => {
                let level = top - (top - reached) / 4;
                if let Some((_, centre)) = self.fit_mesh(m, level, rng, cancel)? {
                    let reached =
                        reached.max(self.estimate_depth(&centre, (reached, level, top), cancel)?);
                    self.meshes[m].stage = Stage::Alone { reached };
                    for (twin, _) in self.twins(m, level) {
                        self.meshes[twin].stage = Stage::Alone { reached };
                    }
                }
            }
            Stage::Alone { .. } => match own.bands.miss(band, tolerance, self.cuts.len(), d) {
                Remedy::Refit(low) => self.refit_mesh(m, low, rng, cancel)?,
                Remedy::Stuck => self.refit_mesh(m, level, rng, cancel)?,
                Remedy::Wait => {}
            },
        }
        Ok(())
    }

    /// Drops the meshes' levels at which the cuts leave nothing. Says whether there were any.
    fn lower_summit(&mut self) -> bool {
        let anywhere = vec![BigInt::ZERO; self.lattice.dimension()];
        while self.summit > self.bands.top()
            && self.summit_cuts < self.cuts.len()
            && let Err(collapsed) = Polytope::new(&self.cuts, self.summit).farthest(&anywhere)
        {
            self.collapse(collapsed);
        }
        self.summit_cuts = self.cuts.len();
        let meshes = self.meshes.iter_mut();
        meshes.fold(false, |any, own| own.bands.truncate(self.summit) | any)
    }

    /// For each axis, the least and the greatest value that its two cuts leave at `level`.
    fn ranges(&self, level: u32) -> impl Iterator<Item = (BigInt, BigInt)> {
        let axes = self.cuts.chunks_exact(2).take(self.lattice.dimension());
        axes.map(move |cuts| (-cuts[1].bound(level), cuts[0].bound(level)))
    }

    /// Drops the levels at which the cuts along the axes leave nothing of mesh `m`, as they do to
    /// the meshes of a wrong guess. Says whether there were any.
    fn drop_missed_levels(&mut self, m: usize) -> bool {
        let misses = |level: u32| {
            let mut ranges = self.ranges(level).enumerate();
            ranges.any(|(axis, (low, high))| self.meshes[m].mesh.misses(axis, &low, &high))
        };
        let (mut kept, mut missed) = (0, self.meshes[m].bands.top());
        if missed == 0 || !misses(missed) {
            return false;
        }
        while kept + 1 < missed {
            let middle = kept.midpoint(missed);
            *(if misses(middle) {
                &mut missed
            } else {
                &mut kept
            }) = middle;
        }
        self.meshes[m].bands.truncate(kept)
    }

    /// Lends the lattice's boxes to every mesh that follows. The last also serves all higher
    /// levels.
    fn follow(&mut self) {
        for own in &mut self.meshes {
            let Stage::Following { version, misses } = &mut own.stage else {
                continue;
            };
            if *version == self.bands.version {
                continue;
            }
            (*version, *misses) = (self.bands.version, 0);
            for lent in &self.bands[1..] {
                let low = lent.levels.low;
                let band = own.bands.holding(low);
                let held = &own.bands[band];
                if low > held.levels.high || (held.levels.low == low && held.cuts >= lent.cuts) {
                    continue;
                }
                let patch = Patch::borrowed(&own.mesh, &lent.shape, &self.lattice);
                if patch.size() < *held.size() {
                    own.bands.reshape(band, low, patch, lent.cuts);
                }
            }
        }
    }

    /// Fits mesh `m` at `level`. If it has no point there, that level and those above are dropped.
    fn fit_mesh(
        &mut self,
        m: usize,
        level: u32,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Option<(Patch, Point)>, Cancelled> {
        self.work.fits += 1;
        let own = &mut self.meshes[m];
        let fitted = own
            .latest
            .fit(&own.mesh, (&self.cuts, level), rng, cancel)?;
        match &fitted {
            Some((patch, _)) => own.latest = patch.clone(),
            None => _ = own.bands.truncate(level - 1),
        }
        for (twin, shift) in self.twins(m, level) {
            let bands = &mut self.meshes[twin].bands;
            let band = bands.holding(level);
            match &fitted {
                None => _ = bands.truncate(level - 1),
                Some((patch, _)) if level <= bands.top() && patch.size() <= *bands[band].size() => {
                    bands.reshape(band, level, patch.shifted(&shift), self.cuts.len());
                }
                Some(_) => {}
            }
        }
        Ok(fitted)
    }

    /// The other meshes that have the same points as mesh `m` within the cuts at `level`, each with
    /// the shift to its indices. Nested boxes of the prior hold such copies of every mesh.
    fn twins(&self, m: usize, level: u32) -> Vec<(usize, Vector)> {
        let ranges = Vec::from_iter(self.ranges(level));
        let spans = |k: usize| {
            let mut ranges = ranges.iter().enumerate();
            ranges.all(|(axis, (low, high))| self.meshes[k].mesh.spans(axis, low, high))
        };
        let twin = |k: usize| Some((k, self.meshes[m].mesh.shift_to(&self.meshes[k].mesh)?));
        let others = (0..self.meshes.len()).filter(|&k| k != m).filter_map(twin);
        others.filter(|&(k, _)| spans(m) && spans(k)).collect()
    }

    /// Gives the levels from `low` up a new patch. An empty level shows nothing about those below
    /// it, and ties make long runs of them, so those are tried in growing strides.
    fn refit_mesh(
        &mut self,
        m: usize,
        mut low: u32,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<(), Cancelled> {
        let mut stride = 1;
        while low > 0 {
            if let Some((patch, _)) = self.fit_mesh(m, low, rng, cancel)? {
                let bands = &mut self.meshes[m].bands;
                bands.reshape(bands.holding(low), low, patch, self.cuts.len());
                break;
            }
            (low, stride) = (low.saturating_sub(stride), 2 * stride);
        }
        Ok(())
    }
}
