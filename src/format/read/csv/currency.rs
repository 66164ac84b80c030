//! Amounts of money as spreadsheets and psql write them.

const SIGNS: &str = "$€£¥₹₩₽₺₪₫₴₦₱฿￥";

/// Any three letters could be a unit, such as PCS, so only these are taken for currencies.
const WORDS: [&str; 25] = [
    "AUD", "BRL", "CAD", "CHF", "CNY", "CZK", "DKK", "EUR", "GBP", "HKD", "HUF", "INR", "JPY",
    "MXN", "NOK", "NZD", "PLN", "SEK", "SGD", "USD", "ZAR", "Ft", "Kč", "kr", "zł",
];

/// Takes the currency off an amount such as `-$5`, `5 €` or `($5)`. Accountants put a negative amount
/// in brackets. `None` if the text has neither a currency nor brackets.
pub fn split(text: &str) -> Option<(Option<&str>, String)> {
    let Some(start) = text.find(|c: char| c.is_ascii_digit()) else { return zero(text) };
    let start = if text[..start].ends_with(['.', ',']) && !text[..start].ends_with("kr.") {
        start - 1
    } else {
        start
    };
    let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let (before, digits, after) = (&text[..start], &text[start..end], &text[end..]);

    let around = || before.chars().chain(after.chars());
    let count = |marks: &[char]| around().filter(|it| marks.contains(it)).count();
    let is_bracketed = before.contains('(') && after.contains(')');
    let negations = count(&['-', '−']) + usize::from(is_bracketed);
    if negations > 1
        || after.contains(['-', '−'])
        || count(&['(', ')']) != 2 * usize::from(is_bracketed)
    {
        return None;
    }
    let is_mark = |c: char| c.is_whitespace() || "-−+()".contains(c);
    let currency = match [before, after].map(|side| side.trim_matches(is_mark)) {
        ["", ""] if is_bracketed => None,
        [name, ""] | ["", name] if is_currency(name) => Some(name),
        _ => return None,
    };
    Some((currency, format!("{}{digits}", if negations == 1 { "-" } else { "" })))
}

/// A spreadsheet's accounting format shows zero as a currency and a dash.
fn zero(text: &str) -> Option<(Option<&str>, String)> {
    let name = text.strip_suffix('-').or(text.strip_prefix('-'))?.trim();
    is_currency(name).then(|| (Some(name), "0".into()))
}

fn is_currency(name: &str) -> bool {
    match name.strip_suffix(|sign: char| SIGNS.contains(sign)) {
        Some(country) => country.len() <= 2 && country.bytes().all(|it| it.is_ascii_uppercase()),
        None => WORDS.contains(&name) || name == "kr.",
    }
}
