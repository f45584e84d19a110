//! The exact geometry and the samplers behind the `privhull_rs` Python package.
//!
//! Each layer calls only those before it: [`arithmetic`], [`geometry`], [`moments`], [`samplers`],
//! and the Python bindings. Beside them, [`work`] runs jobs in parallel, [`text`] splits lines of
//! CSV, and [`histograms`] reads quantiles from noisy counts. Nothing here sees a privacy budget.

pub mod arithmetic;
#[cfg(feature = "python")]
mod bindings;
pub mod geometry;
pub mod histograms;
mod memory;
pub mod moments;
pub mod samplers;
pub mod text;
#[cfg(test)]
mod vector_paths;
pub mod work;
