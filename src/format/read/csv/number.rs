//! Numbers as spreadsheets write them.

use super::options::DecimalMark;

const OTHER_GROUP_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

#[derive(Debug, PartialEq, Eq)]
pub enum Reading {
    /// The text is a plain number already, or is not a number.
    AsWritten,
    WithPoint(String),
    WithComma(String),
    /// A number such as `1.234`, whose point separates thousands if the file has decimal commas.
    AmbiguousPoint,
    /// A number such as `1,234`, whose comma could be either mark.
    AmbiguousComma,
}

pub fn read(text: &str) -> Reading {
    let text = text.trim();
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Reading::AsWritten;
    }
    match (plain(text, '.', ','), plain(text, ',', '.')) {
        (Some(one), Some(other)) if one != other && text.contains(',') => Reading::AmbiguousComma,
        (Some(one), Some(other)) if one != other => Reading::AmbiguousPoint,
        (Some(number), _) => Reading::WithPoint(number),
        (None, Some(number)) => Reading::WithComma(number),
        (None, None) => Reading::AsWritten,
    }
}

/// `None` if the text is no number with this decimal mark.
pub fn read_with(text: &str, mark: DecimalMark) -> Option<String> {
    match mark {
        DecimalMark::Point => plain(text.trim(), '.', ','),
        DecimalMark::Comma => plain(text.trim(), ',', '.'),
    }
}

/// The number with a point and no grouping, if it can be read with these marks.
fn plain(text: &str, decimal_mark: char, group_mark: char) -> Option<String> {
    let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, decimals) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
    let groups = whole.split(|c| c == group_mark || OTHER_GROUP_MARKS.contains(&c));
    let mut others = groups.clone();
    let first = others.next()?;
    let is_grouped = (1..=3).contains(&first.len())
        && !whole.starts_with('0')
        && others.all(|group| group.len() == 3);
    let are_digits =
        groups.clone().chain([decimals]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let is_empty = whole.is_empty() && decimals.is_empty();
    if !are_digits || is_empty || (first != whole && !is_grouped) {
        return None;
    }
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    let point = if decimals.is_empty() { "" } else { "." };
    Some(format!("{sign}{}{point}{decimals}{exponent}", String::from_iter(groups)))
}
