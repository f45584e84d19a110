//! Passes over rows that add up each row's own integer vector, and what the sums prove.

pub mod chart;
pub mod definite;
pub mod frame;
