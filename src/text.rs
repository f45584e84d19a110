//! Delimited text as the records of RFC 4180, read from a stream of lines.
//!
//! A record whose quotes are sound is one record, whatever it holds and however many cells it has.
//! Any other costs its first line, and reading goes on from the next.

use std::borrow::Cow;
use std::collections::VecDeque;

/// The cells of one record, end to end.
#[derive(Default)]
pub struct Cells {
    text: String,
    ends: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Complete,
    InsideQuotes,
    Broken,
}

impl Cells {
    /// The cells of `line`; `None` if a quote does not close where its cell ends.
    pub fn of_line(line: &str, separator: char) -> Option<Self> {
        let mut cells = Self::default();
        (cells.extend(line, separator, false) == Ending::Complete).then_some(cells)
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    /// Adds a line, which starts inside quotes if it is `continued`.
    ///
    /// Spaces around a quoted cell are dropped. As a separator, a space means any run of them.
    fn extend(&mut self, line: &str, separator: char, continued: bool) -> Ending {
        let mut rest = line.trim_end_matches(['\n', '\r', ' ']);
        let line_end = &line[rest.len()..];
        let mut inside = continued.then_some(rest);
        loop {
            rest = rest.trim_start_matches(' ');
            if let Some(quoted) = inside.take().or_else(|| rest.strip_prefix('"')) {
                let Some(after) = self.unquote(quoted) else {
                    self.text.push_str(line_end);
                    return Ending::InsideQuotes;
                };
                rest = after;
            } else {
                let (cell, after) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
                // Then only a line with an odd number of quotes can close a stray one.
                if continued && cell.contains('"') {
                    return Ending::Broken;
                }
                self.text.push_str(cell);
                rest = after;
            }
            self.ends.push(self.text.len());
            if rest.is_empty() {
                return Ending::Complete;
            }
            rest = rest.trim_start_matches(|c| c == ' ' && c != separator);
            match rest.strip_prefix(separator) {
                Some(after) => rest = after,
                None => return Ending::Broken,
            }
        }
    }

    /// Adds the text up to the closing quote, with doubled quotes undone. Returns what follows it.
    fn unquote<'a>(&mut self, mut rest: &'a str) -> Option<&'a str> {
        while let Some((text, after)) = rest.split_once('"') {
            self.text.push_str(text);
            match after.strip_prefix('"') {
                Some(more) => rest = more,
                None => return Some(after),
            }
            self.text.push('"');
        }
        self.text.push_str(rest);
        None
    }
}

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: char,
    /// Whether a quoted cell may hold a line break.
    pub multiline: bool,
    /// Whether a carriage return ends a line even with no line feed after it.
    pub lone_returns: bool,
}

pub struct Record<'a> {
    pub first_line: usize,
    pub last_line: usize,
    /// Whether its line holds nothing but spaces that separate nothing.
    pub blank: bool,
    /// `None` if a quote does not close where its cell ends.
    pub cells: Option<&'a Cells>,
}

/// Reads one record at a time, and holds no lines but those that an open quote has passed over.
pub struct Records {
    dialect: Dialect,
    lines_done: usize,
    cells: Cells,
    /// Lines that follow the first line of the latest record, and are not known to be part of it.
    ahead: VecDeque<String>,
}

impl Records {
    pub fn new(dialect: Dialect, lines_done: usize) -> Self {
        Self {
            dialect,
            lines_done,
            cells: Cells::default(),
            ahead: VecDeque::new(),
        }
    }

    /// The next record. Each of `lines` keeps its ending: a line feed, a carriage return or both.
    pub fn read<E>(
        &mut self,
        lines: &mut impl Iterator<Item = Result<String, E>>,
    ) -> Result<Option<Record<'_>>, E> {
        let line = match self.ahead.pop_front() {
            None => self.next_line(lines)?,
            line => line,
        };
        let Some(line) = line else { return Ok(None) };
        let separator = self.dialect.separator;
        self.cells.text.clear();
        self.cells.ends.clear();
        let mut ending = self.cells.extend(&line, separator, false);
        // If lines are ahead, an earlier record entered them inside quotes and broke. So would this
        // one. Hence no line is split more than twice.
        if self.dialect.multiline && self.ahead.is_empty() {
            while ending == Ending::InsideQuotes
                && let Some(next) = self.next_line(lines)?
            {
                ending = self.cells.extend(&next, separator, true);
                self.ahead.push_back(next);
            }
            if ending == Ending::Complete {
                let first_line = self.lines_done + 1;
                self.lines_done += self.ahead.drain(..).len();
                return Ok(Some(self.record(first_line, &line, ending)));
            }
        }
        Ok(Some(self.record(self.lines_done + 1, &line, ending)))
    }

    fn record(&mut self, first_line: usize, line: &str, ending: Ending) -> Record<'_> {
        self.lines_done += 1;
        let is_filler = |c| matches!(c, ' ' | '\r' | '\n') && c != self.dialect.separator;
        Record {
            first_line,
            last_line: self.lines_done,
            blank: line.chars().all(is_filler),
            cells: (ending == Ending::Complete).then_some(&self.cells),
        }
    }

    fn next_line<E>(
        &self,
        lines: &mut impl Iterator<Item = Result<String, E>>,
    ) -> Result<Option<String>, E> {
        let Some(mut line) = lines.next().transpose()? else {
            return Ok(None);
        };
        while !self.dialect.lone_returns
            && line.ends_with('\r')
            && let Some(more) = lines.next()
        {
            line.push_str(&more?);
        }
        Ok(Some(line))
    }
}

/// `cell` with a decimal point, if it holds only digits, signs, exponents and at most one of the
/// decimal `marks`. The rounding kernel decides whether that makes a number.
pub fn plain_number<'a>(cell: &'a str, marks: &str) -> Option<Cow<'a, str>> {
    let mut others = cell
        .bytes()
        .filter(|byte| !matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'e' | b'E'));
    match (others.next(), others.next()) {
        (None, _) => Some(Cow::Borrowed(cell)),
        (Some(b'.'), None) if marks.contains('.') => Some(Cow::Borrowed(cell)),
        (Some(b','), None) if marks.contains(',') => Some(Cow::Owned(cell.replace(',', "."))),
        _ => None,
    }
}
