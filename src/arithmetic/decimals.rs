//! Columns of decimals, exact and in ten bytes a cell, so that a file can be read before its grid
//! is known.

use std::collections::TryReserveError;
use std::fmt;
use std::ops::Range;

use super::rounding::Cell;

/// The powers of ten that a float holds exactly.
const POWERS: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
];

/// A decimal whose digits fit 64 bits, and whose power of ten fits 8.
#[derive(Debug, Clone, Copy)]
#[repr(C, packed)]
pub struct Short {
    digits: u64,
    exponent: i8,
    negative: bool,
}

impl Short {
    /// Text such as `-1.5e3`, with one of `marks` for its point. `None` for all else.
    pub fn parse(text: &str, marks: &[u8]) -> Option<Self> {
        // Leading zeros must not let text past the rounding kernel's limit on length.
        if text.len() > 64 {
            return None;
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text).as_bytes();
        let mut digits = 0;
        let whole = add_digits(&mut digits, unsigned)?;
        let (places, rest) = match &unsigned[whole..] {
            [mark, after @ ..] if marks.iter().any(|known| known == mark) => {
                let places = add_digits(&mut digits, after)?;
                (places, &after[places..])
            }
            rest => (0, rest),
        };
        let power = match rest {
            [] => 0,
            [b'e' | b'E', power @ ..] => text[text.len() - power.len()..].parse::<i16>().ok()?,
            _ => return None,
        };
        (whole + places > 0).then_some(Self {
            digits,
            exponent: power.checked_sub(places as i16)?.try_into().ok()?,
            negative: text.starts_with('-'),
        })
    }

    /// The signed digits and the power of ten.
    pub fn parts(self) -> (i128, i64) {
        let sign = if self.negative { -1 } else { 1 };
        (sign * i128::from(self.digits), self.exponent.into())
    }

    /// Within two roundings: of the digits, and of their product with an exact power.
    #[inline]
    pub fn approximate(self) -> f64 {
        let signed = self.digits as f64 * if self.negative { -1.0 } else { 1.0 };
        match POWERS.get(usize::from(self.exponent.unsigned_abs())) {
            Some(power) if self.exponent < 0 => signed / power,
            Some(power) => signed * power,
            None => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }
}

impl fmt::Display for Short {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (digits, exponent) = self.parts();
        write!(formatter, "{digits}e{exponent}")
    }
}

/// Appends the digits that `text` starts with, and counts them. `None` if they do not fit.
#[inline]
fn add_digits(number: &mut u64, text: &[u8]) -> Option<usize> {
    let mut count = 0;
    while let Some(digit @ b'0'..=b'9') = text.get(count) {
        *number = number.checked_mul(10)?.checked_add((digit - b'0').into())?;
        count += 1;
    }
    Some(count)
}

/// The exponent that marks any other cell. Its digits are then a place in `Decimals::texts`.
const OTHER: i8 = i8::MIN;
const MISSING: u64 = u64::MAX;

#[derive(Default)]
pub struct Decimals {
    shorts: Vec<Short>,
    texts: Vec<Box<str>>,
}

impl Decimals {
    pub fn count(&self) -> usize {
        self.shorts.len()
    }

    pub fn reserve(&mut self, cells: usize) -> Result<(), TryReserveError> {
        self.shorts.try_reserve(cells)
    }

    /// Adds `text` and returns true if it is empty, or a short decimal with one of `marks`.
    pub fn push_plain(&mut self, text: &str, marks: &[u8]) -> bool {
        match Short::parse(text, marks) {
            Some(short) if short.exponent != OTHER => self.shorts.push(short),
            _ if text.is_empty() => self.push_other(MISSING),
            _ => return false,
        }
        true
    }

    /// Adds any text. The rounding kernel decides whether it is a number.
    pub fn push(&mut self, text: &str) {
        if !self.push_plain(text, b".") {
            self.push_other(self.texts.len() as u64);
            self.texts.push(text.into());
        }
    }

    pub fn push_from(&mut self, other: &Self, row: usize) {
        match other.cells(row..row + 1).next() {
            Some(Cell::Text(text)) => self.push(text),
            _ => self.shorts.push(other.shorts[row]),
        }
    }

    fn push_other(&mut self, digits: u64) {
        self.shorts.push(Short {
            digits,
            exponent: OTHER,
            negative: false,
        });
    }

    pub fn cells(&self, rows: Range<usize>) -> impl Iterator<Item = Cell<'_>> {
        self.shorts[rows].iter().map(|&short| match short {
            Short { exponent, .. } if exponent != OTHER => Cell::Short(short),
            Short {
                digits: MISSING, ..
            } => Cell::Text(""),
            Short { digits, .. } => Cell::Text(&self.texts[digits as usize]),
        })
    }
}
