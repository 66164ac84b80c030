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
    Some(words).filter(|words| !words.is_empty())
}

/// A phrase or a pair of brackets may hold what would end the option.
fn take_text<'a>(scanner: &mut Scanner<'a>) -> &'a str {
    let (rest, mut is_in_phrase, mut brackets) = (scanner.rest(), false, 0_usize);
    let end = rest.find(|character: char| {
        match character {
            '"' => is_in_phrase = !is_in_phrase,
            _ if is_in_phrase => {}
            ';' | ')' if brackets == 0 => return scanner.is_enclosed,
            '(' => brackets += 1,
            ')' => brackets -= 1,
            _ => {}
        }
        false
    });
    scanner.take(end.unwrap_or(rest.len()))
}
