//! Exact integer coordinates on a flat.

const EXACT: u128 = 1 << 53;

/// `sum(coefficient * row[column]) - origin`, for cells that are whole numbers up to `2^53`.
#[derive(Debug, Clone)]
pub struct Form {
    pub terms: Vec<(usize, i32)>,
    pub origin: i128,
}

impl Form {
    /// The exact value, or NaN if a float could not hold it.
    #[inline(always)]
    fn at(&self, row: &[f64]) -> f64 {
        if let [(column, 1)] = self.terms[..]
            && (0..=EXACT as i128).contains(&self.origin)
        {
            return row[column] - self.origin as i64 as f64;
        }
        let term = |&(column, by): &(usize, i32)| i128::from(row[column] as i64) * i128::from(by);
        let sum: i128 = self.terms.iter().map(term).sum();
        match sum.saturating_sub(self.origin) {
            value if value.unsigned_abs() <= EXACT => value as i64 as f64,
            _ => f64::NAN,
        }
    }
}

/// The flat on which every pin is 0, with the free forms as its coordinates.
#[derive(Debug, Clone)]
pub struct Chart {
    pub free: Vec<Form>,
    pub pins: Vec<Form>,
}

impl Chart {
    pub fn columns(&self) -> usize {
        self.free.len() + self.pins.len()
    }

    /// Whether the row is complete and on the flat. If so, coordinate `j` is in `out[j * stride]`.
    #[inline(always)]
    pub fn place(&self, row: &[f64], out: &mut [f64], stride: usize) -> bool {
        let missing = row.iter().fold(false, |any, cell| any | cell.is_nan());
        if missing || !self.pins.iter().all(|pin| pin.at(row) == 0.0) {
            return false;
        }
        let mut exact = true;
        for (j, form) in self.free.iter().enumerate() {
            let value = form.at(row);
            exact &= !value.is_nan();
            out[j * stride] = value;
        }
        exact
    }
}
