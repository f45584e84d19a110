//! Exact random choices, and the samplers built on them.

pub mod candidates;
pub mod cooling;
pub mod deal;
pub mod envelope;
pub mod groups;
pub mod lattice;
pub mod mesh;
pub mod noise;
pub mod random;
pub mod real_noise;
pub mod regions;
pub mod simplex;
pub mod weights;
