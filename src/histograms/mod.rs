//! Reads a small cell's quantiles from noisy counts in bins.
//!
//! Only [`Bins::count`] sees private values. Everything else is post-processing of released counts,
//! so its floats can cost accuracy but never privacy. docs/proofs/quantiles.md has the method.

mod bins;
mod fit;
mod numbers;
mod policy;
mod pool;
mod shape;

pub use bins::{Bins, Histogram};
pub use policy::Policy;
pub use pool::{Breadth, Pool, Reading};
pub use shape::Shape;
