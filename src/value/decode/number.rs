use super::framing::{Reader, malformed};
use crate::error::Result;
use crate::value::{Sink, Token};

pub fn integer(value: i64, token: Token, sink: &mut impl Sink) {
    sink.token(token, |out| write_integer(value, out));
}

pub fn write_integer(value: i64, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// The last two decimal digits of `value`.
pub fn two_digits(value: u32) -> [u8; 2] {
    const PAIRS: [[u8; 2]; 100] = {
        let mut pairs = [[0; 2]; 100];
        let mut number = 0;
        while number < 100 {
            pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
            number += 1;
        }
        pairs
    };
    PAIRS[(value % 100) as usize]
}

/// The shortest digits that read back as the same float.
pub fn float<F: zmij::Float + Into<f64>>(value: F, sink: &mut impl Sink) {
    match value.into() {
        f64::INFINITY => sink.word("Infinity"),
        f64::NEG_INFINITY => sink.word("-Infinity"),
        wide if wide.is_nan() => sink.word("NaN"),
        _ => sink.token(Token::Number, |out| {
            let mut buffer = zmij::Buffer::new();
            let digits = buffer.format_finite(value);
            out.extend_from_slice(digits.strip_suffix(".0").unwrap_or(digits).as_bytes());
        }),
    }
}

/// A `numeric` is groups of four decimal digits, the first worth 10000 ^ `weight`.
pub fn numeric(mut reader: Reader<'_>, sink: &mut impl Sink) -> Result<()> {
    let count = reader.u16()?;
    let weight = reader.i16()?;
    let sign = reader.u16()?;
    let scale = reader.u16()?;
    let (groups, _) = reader.take(2 * usize::from(count))?.as_chunks();
    match sign {
        0x0000 | 0x4000 => sink.token(Token::WideNumber, |out| {
            if sign != 0 {
                out.push(b'-');
            }
            write_groups(groups, weight.into(), scale.into(), out);
        }),
        0xC000 => sink.word("NaN"),
        0xD000 => sink.word("Infinity"),
        0xF000 => sink.word("-Infinity"),
        _ => return Err(malformed()),
    }
    Ok(())
}

fn write_groups(groups: &[[u8; 2]], weight: i32, scale: usize, out: &mut Vec<u8>) {
    let group = |index: i32| -> u16 {
        let stored = usize::try_from(index).ok().and_then(|index| groups.get(index));
        stored.map_or(0, |&bytes| u16::from_be_bytes(bytes))
    };
    let digits = |index: i32| -> [u8; 4] {
        let value = u32::from(group(index));
        let [thousands, hundreds] = two_digits(value / 100);
        let [tens, ones] = two_digits(value);
        [thousands, hundreds, tens, ones]
    };
    write_integer(if weight < 0 { 0 } else { group(0).into() }, out);
    for index in 1..weight + 1 {
        out.extend_from_slice(&digits(index));
    }
    if scale > 0 {
        out.push(b'.');
        let end = out.len() + scale;
        for index in (weight + 1..).take(scale.div_ceil(4)) {
            out.extend_from_slice(&digits(index));
        }
        out.truncate(end);
    }
}
