//! `$search`: words as for a web search, where OData's `AND` and `NOT` work too.

use super::scanner::Scanner;

pub fn parse(scanner: &mut Scanner<'_>) -> Option<String> {
    let mut words = String::new();
    for (index, piece) in take_text(scanner).split_inclusive('"').enumerate() {
        let is_phrase = index % 2 == 1;
        for word in piece.split_inclusive(' ') {
            words.push_str(match word {
                "AND " if !is_phrase => "",
                "NOT " if !is_phrase => "-",
                other => other,
            });
        }
    }
    if words.is_empty() { None } else { Some(words) }
}

/// Consumes the text of the option. A `;` or `)` inside a phrase or a pair of brackets does not end
/// it.
fn take_text<'a>(scanner: &mut Scanner<'a>) -> &'a str {
    let rest = scanner.rest();
    let mut is_in_phrase = false;
    let mut brackets = 0_usize;
    for (index, character) in rest.char_indices() {
        match character {
            '"' => is_in_phrase = !is_in_phrase,
            _ if is_in_phrase => {}
            '(' => brackets += 1,
            ')' if brackets > 0 => brackets -= 1,
            ';' | ')' if brackets == 0 && scanner.is_enclosed => return scanner.take(index),
            _ => {}
        }
    }
    scanner.take(rest.len())
}
