//! One attempt: draw a level and a point of a band, and keep the point if it is that deep.

use super::state::Envelope;
use crate::geometry::cloud::Point;
use crate::samplers::random::Rng;
use crate::work::{Cancel, Cancelled};

impl Envelope {
    /// One attempt in `band`, which the caller chose in proportion to [`Self::masses`]. After a
    /// rejection the caller must choose afresh, among everything that competes with this envelope.
    pub fn attempt(
        &mut self,
        band: usize,
        rng: &mut Rng,
        cancel: &Cancel,
    ) -> Result<Option<Point>, Cancelled> {
        self.work.draws += 1;
        let (mesh, levels, point) = match self.lattice_bands().get(band) {
            Some(own) => (None, own.levels, own.shape.draw(&self.lattice, rng)),
            None => {
                let meshes = self.meshes.iter().enumerate();
                let mut all = meshes.flat_map(|(m, own)| own.bands.iter().map(move |b| (m, b)));
                let (m, own) = all
                    .nth(band - self.lattice_bands().len())
                    .expect("a band's number");
                (
                    Some(m),
                    own.levels,
                    own.shape.draw(&self.meshes[m].mesh, rng),
                )
            }
        };
        let level = self.base.level(rng, levels);
        // The first point is mostly far from the rows, where the axes' cuts reject it for less.
        let starts = level > 0 && self.start(cancel)?;
        let is_cut = |point: &Point| self.cuts.iter().rev().any(|cut| cut.excludes(point, level));
        match (point, mesh) {
            (Some(point), _) if level == 0 => return Ok(Some(point)),
            (Some(point), _) if !is_cut(&point) => {
                let found = self.shallower_than(level, &point, cancel)?;
                if found.is_empty() {
                    return Ok(Some(point));
                }
                self.add_cuts(&found, (&point, level), cancel)?;
            }
            _ if starts => {}
            (_, Some(mesh)) => self.after_mesh_miss(mesh, level, rng, cancel)?,
            (_, None) => self.after_miss(band, rng, cancel)?,
        }
        Ok(None)
    }
}
