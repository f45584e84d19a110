//! The exact geometry and the samplers behind the `privhull_rs` Python package.
//!
//! Each layer calls only those before it: [`arithmetic`], [`geometry`], [`moments`], [`samplers`],
//! and the Python bindings. Beside them, [`work`] runs jobs in parallel and [`text`] splits lines
//! of CSV. Nothing here sees a privacy budget.

pub mod arithmetic;
#[cfg(feature = "python")]
mod bindings;
pub mod geometry;
mod memory;
pub mod moments;
pub mod samplers;
pub mod text;
#[cfg(test)]
mod vector_paths;
pub mod work;
