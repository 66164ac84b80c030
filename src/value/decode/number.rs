use super::framing::{Reader, malformed};
use crate::error::Result;
use crate::value::{Sink, Token};

pub fn integer(value: i64, token: Token, sink: &mut impl Sink) {
    sink.token(token, |out| write_integer(value, out));
}

/// A short number is copied as eight bytes, which is far quicker than a copy of varying length.
#[inline]
pub fn write_integer(value: i64, out: &mut Vec<u8>) {
    let Ok(short @ ..100_000_000) = u32::try_from(value) else {
        return write_long_integer(value, out);
    };
    let (high, low) = (short / 10_000, short % 10_000);
    let [[a, b], [c, d], [e, f], [g, h]] = [high / 100, high, low / 100, low].map(two_digits);
    let digits = u64::from_le_bytes([a, b, c, d, e, f, g, h]);
    let zeros = ((digits ^ u64::from_le_bytes([b'0'; 8])).trailing_zeros() / 8).min(7);
    let end = out.len() + 8 - zeros as usize;
    out.extend_from_slice(&(digits >> (8 * zeros)).to_le_bytes());
    out.truncate(end);
}

#[inline(never)]
fn write_long_integer(value: i64, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// The last two decimal digits of `value`.
#[inline]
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

#[cfg(test)]
mod tests {
    #[test]
    fn an_integer_has_its_digits_at_every_length() {
        let edges = (0..19).flat_map(|power| [-1, 0, 1].map(|step| 10_i64.pow(power) + step));
        for value in
            edges.flat_map(|it| [it, -it]).chain([i64::MIN, i64::MAX, 10_203_040, 90_000_000])
        {
            let mut out = b"x".to_vec();
            super::write_integer(value, &mut out);
            assert_eq!(out, format!("x{value}").as_bytes());
        }
    }
}
