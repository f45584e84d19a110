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

/// The instance of a function that is generic in the dimension, from 1 to 8.
macro_rules! for_dimension {
    ($function:ident, $dimension:expr) => {
        match $dimension {
            1 => $function::<1>,
            2 => $function::<2>,
            3 => $function::<3>,
            4 => $function::<4>,
            5 => $function::<5>,
            6 => $function::<6>,
            7 => $function::<7>,
            8 => $function::<8>,
            _ => unreachable!("cells stop at eight dimensions"),
        }
    };
}

pub(crate) use for_dimension;
