//! An envelope's bands and cuts, and the masses that it offers to a round.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::bands::{Band, Bands};
use super::cuts::Cut;
use super::patch::Patch;
use super::shear::ShearedBox;
use super::steering::{Steering, Work};
use crate::arithmetic::BigRational;
use crate::geometry::cloud::{Cloud, Point};
use crate::samplers::lattice::Lattice;
use crate::samplers::mesh::Mesh;
use crate::samplers::weights::{Base, Mass};

/// An upper bound on `prior · b^min(cap, depth(y)) / lattice size` that tightens as it is used.
pub struct Envelope {
    pub(super) cloud: Arc<Cloud>,
    pub(super) lattice: Lattice,
    pub(super) base: Arc<Base>,
    pub(super) cuts: Vec<Cut>,
    /// Each point that was tested, in lowest terms, and a depth that it is proved to reach.
    pub(super) proved: FxHashMap<Point, u32>,
    /// Whether some row is outside the cube.
    pub(super) has_far_rows: bool,
    /// The lattice's boxes, around the regions that have an interior.
    pub(super) bands: Bands<ShearedBox>,
    pub(super) meshes: Vec<MeshBands>,
    /// No point at all is deeper, as so many of the cuts show.
    pub(super) summit: u32,
    pub(super) summit_cuts: usize,
    pub(super) steering: Steering,
    pub work: Work,
}

/// The part of an envelope that covers one mesh.
pub struct MeshBands {
    pub mesh: Arc<Mesh>,
    pub bands: Bands<Patch>,
    pub stage: Stage,
    /// The latest fit, whose basis is likely to suit the next.
    pub latest: Patch,
}

pub enum Stage {
    /// It last borrowed this version of the lattice's bands, and has missed so often since.
    Following { version: u64, misses: usize },
    /// The greatest depth that one of its probes seemed to have.
    Alone { reached: u32 },
}

impl MeshBands {
    /// Forgets that any probe seemed deeper than `depth`.
    pub fn doubt_above(&mut self, depth: u32) {
        if let Stage::Alone { reached } = &mut self.stage {
            *reached = depth.min(*reached);
        }
    }
}

impl Envelope {
    /// `cloud` holds whole numbers, inside the lattice's cube or not.
    pub fn new(
        cloud: Arc<Cloud>,
        cap: u32,
        lattice: Lattice,
        base: Arc<Base>,
        prior: &BigRational,
    ) -> Self {
        let (cube, summit) = (ShearedBox::cube(&lattice), cloud.total());
        let mut envelope = Self {
            has_far_rows: !lattice.spans(&cloud),
            bands: Bands::new(&base, prior, cube, cap.min(summit)),
            steering: Steering::new(&base, lattice.dimension()),
            cuts: Vec::new(),
            proved: FxHashMap::default(),
            meshes: Vec::new(),
            summit_cuts: 0,
            work: Work::default(),
            summit,
            cloud,
            lattice,
            base,
        };
        if envelope.has_far_rows {
            envelope.add_mesh(envelope.lattice.as_mesh(), cap, prior);
        }
        envelope
    }

    /// The bands in which the lattice is drawn, unless it is drawn as a mesh.
    pub(super) fn lattice_bands(&self) -> &[Band<ShearedBox>] {
        if self.has_far_rows { &[] } else { &self.bands }
    }

    /// Adds outcomes of weight `prior · b^min(cap, depth(y)) / mesh size`, inside the cube.
    pub fn add_mesh(&mut self, mesh: impl Into<Arc<Mesh>>, cap: u32, prior: &BigRational) {
        let mesh = mesh.into();
        let (whole, top) = (Patch::whole(&mesh), cap.min(self.summit));
        self.meshes.push(MeshBands {
            latest: whole.clone(),
            bands: Bands::new(&self.base, prior, whole, top),
            stage: Stage::Following {
                version: 0,
                misses: 0,
            },
            mesh,
        });
    }

    pub fn cloud(&self) -> &Cloud {
        &self.cloud
    }

    /// The mass of each band: the lattice's, then each mesh's. A rejected attempt changes them.
    pub fn masses(&self) -> impl Iterator<Item = &Mass> {
        let of_meshes = self.meshes.iter().flat_map(|own| own.bands.iter());
        let of_lattice = self.lattice_bands().iter().map(|band| &band.mass);
        of_lattice.chain(of_meshes.map(|band| &band.mass))
    }
}
