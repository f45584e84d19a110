//! Exact geometry: Tukey depth, flats, polytopes and small linear programs.

mod cells;
pub mod cloud;
pub mod depth;
pub mod equations;
pub mod flat_counts;
pub mod forecast;
pub mod membership;
pub mod normals;
pub mod plane;
pub mod polytope;
pub mod regions;
pub mod runs;
pub mod simplex;
pub mod votes;
