//! A search of the directions through a point, in cells that are cut along the rows' own planes.
//!
//! Such cells fit ties and clusters of any tightness. Regions test every vertex this way. Depth
//! prefers boxes, which are far quicker on other rows, and comes here when they stall.

mod cell;
mod cone;
mod frame;
pub mod rays;
mod search;
mod start;

pub use self::cone::Cone;
pub use self::frame::HullChart;
pub use self::search::{Rigour, shallow_cell};

/// The instance of a function that is generic in the dimension, which is one of those listed.
macro_rules! for_dimension {
    ($function:ident, $dimension:expr, [$($listed:literal)*]) => {
        match $dimension {
            $($listed => $function::<$listed>,)*
            _ => unreachable!("the caller has checked the dimension"),
        }
    };
}

pub(crate) use for_dimension;
