//! Delimited text, one line at a time. Nothing carries over from one line to the next.

use std::borrow::Cow;

/// The cells of `line`; `None` if a quote does not close where its cell ends.
///
/// Spaces around a quoted cell are dropped. As a separator, a space means any run of them.
pub fn split_line(line: &str, separator: char) -> Option<Vec<Cow<'_, str>>> {
    let mut cells = Vec::new();
    let mut rest = line.trim_end_matches(['\n', ' ']);
    loop {
        rest = rest.trim_start_matches(' ');
        let (cell, after) = match rest.strip_prefix('"') {
            Some(inside) => unquote(inside)?,
            None => {
                let (cell, after) = rest.split_at(rest.find(separator).unwrap_or(rest.len()));
                (Cow::Borrowed(cell), after)
            }
        };
        cells.push(cell);
        if after.is_empty() {
            return Some(cells);
        }
        rest = after
            .trim_start_matches(|c| c == ' ' && c != separator)
            .strip_prefix(separator)?;
    }
}

/// The text up to the closing quote, with doubled quotes undone, and what follows it.
fn unquote(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let first = text.find('"')?;
    let mut end = first;
    while text[end + 1..].starts_with('"') {
        end += 2 + text[end + 2..].find('"')?;
    }
    let cell = if end == first {
        Cow::Borrowed(&text[..end])
    } else {
        Cow::Owned(text[..end].replace("\"\"", "\""))
    };
    Some((cell, &text[end + 1..]))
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
