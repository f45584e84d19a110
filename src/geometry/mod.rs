//! Exact geometry: Tukey depth, flats, polytopes and small linear programs.

pub mod cloud;
pub mod polytope;
pub mod regions;
