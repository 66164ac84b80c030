use super::literal::Parsed;

pub fn integer(text: &str, min: i64, max: i64) -> Parsed {
    let whole = match text.split_once('.') {
        Some((whole, fraction)) if fraction.bytes().all(|digit| digit == b'0') => whole,
        _ => text,
    };
    match whole.parse::<i64>() {
        Ok(value) if (min..=max).contains(&value) => Ok(value.to_string()),
        _ => Err(format!("a whole number from {min} to {max}")),
    }
}

/// Only the syntax is checked here: the digits reach PostgreSQL as they are.
pub fn decimal(text: &str) -> Parsed {
    // The `+` of an exponent arrives from a query string as a space.
    let text = text.replace("e ", "e+").replace("E ", "e+");
    match text.parse::<f64>() {
        Ok(value) if value.is_nan() => Ok("NaN".into()),
        Ok(_) => Ok(text),
        Err(_) => {
            Err("a number such as 1234.5, with a decimal point and no grouping of thousands".into())
        }
    }
}
