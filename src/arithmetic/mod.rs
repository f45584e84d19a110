//! Exact arithmetic on integers: a float filter, then fixed widths, then big integers.

pub mod blur;
pub mod census;
pub mod decimals;
pub mod determinant;
pub mod float;
pub mod integer;
pub mod linear;
pub mod products;
pub mod reduction;
pub mod rounding;
pub mod short_decimal;
pub mod wide_float;

pub use num_bigint::BigInt;
pub use num_rational::BigRational;
