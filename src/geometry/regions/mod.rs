//! Exact Tukey depth regions. `D_k` is the set of points of depth at least `k`.
//!
//! Call a halfspace *critical* if its boundary is spanned by rows; in the dual arrangement it is a
//! vertex. If the rows span the space and `1 <= k <= n`, then `D_k` is the intersection of the
//! critical halfspaces that have fewer than `k` rows strictly outside, and at least `k` outside or
//! on the boundary. docs/proofs/geometry.md has the proof, for any position of the rows.
//!
//! [`region`] and [`deepest`] find one region from only the halfspaces that cut it. `search` has
//! `shallow` test each vertex by [`super::cells`]; `descent` and `snap` turn a shallow direction
//! into a cut.
//!
//! [`all_regions`] gives every `D_k` that has an interior, from all critical halfspaces. Its exact
//! halfspace list is `level.region.halfspaces()`, where `(b, a_1, …, a_d)` means `b + a·x >= 0`:
//!
//! ```
//! use privhull_rs::geometry::{cloud::Cloud, regions::all_regions};
//! use privhull_rs::work::Cancel;
//!
//! // A triangle with doubled corners is both D_1 and D_2, and D_3 is empty.
//! let cloud = Cloud::from_floats(2, [0., 0., 4., 0., 0., 4.].repeat(2));
//! let levels = all_regions(&cloud, &Cancel::default()).unwrap();
//! assert_eq!((levels.len(), levels[0].first, levels[0].last), (1, 1, 2));
//! assert_eq!(levels[0].region.halfspaces()[2], [4, -1, -1].map(Into::into));
//! ```

mod critical;
mod descent;
mod levels;
mod median;
mod search;
mod shallow;
mod snap;
#[cfg(test)]
mod tests;

pub use self::critical::Critical;
pub use self::levels::{Level, all_regions};
pub use self::median::deepest;
pub use self::search::{Failure, region};
