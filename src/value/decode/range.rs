//! The text form of ranges over dates and times, whatever the server's settings are.

use super::framing::{Reader, malformed};
use super::time::Temporal;
use crate::error::Result;
use crate::value::Kind;

const EMPTY: u8 = 0x01;
const LOWER_INCLUSIVE: u8 = 0x02;
const UPPER_INCLUSIVE: u8 = 0x04;
const LOWER_UNBOUNDED: u8 = 0x08;
const UPPER_UNBOUNDED: u8 = 0x10;

pub fn range(mut reader: Reader<'_>, bound: &Kind) -> Result<Vec<u8>> {
    let flags = reader.u8()?;
    if flags & EMPTY != 0 {
        return Ok(b"empty".to_vec());
    }
    let mut text = vec![if flags & LOWER_INCLUSIVE != 0 { b'[' } else { b'(' }];
    if flags & LOWER_UNBOUNDED == 0 {
        write_bound(&mut reader, bound, &mut text)?;
    }
    text.push(b',');
    if flags & UPPER_UNBOUNDED == 0 {
        write_bound(&mut reader, bound, &mut text)?;
    }
    text.push(if flags & UPPER_INCLUSIVE != 0 { b']' } else { b')' });
    Ok(text)
}

pub fn multirange(mut reader: Reader<'_>, bound: &Kind) -> Result<Vec<u8>> {
    let mut text = vec![b'{'];
    for index in 0..reader.u32()? {
        if index > 0 {
            text.push(b',');
        }
        text.extend(range(Reader::new(reader.value()?.ok_or_else(malformed)?), bound)?);
    }
    text.push(b'}');
    Ok(text)
}

fn write_bound(reader: &mut Reader<'_>, bound: &Kind, text: &mut Vec<u8>) -> Result<()> {
    let start = text.len();
    Temporal::read(bound, Reader::new(reader.value()?.ok_or_else(malformed)?))?.write_printed(text);
    if text[start..].contains(&b' ') {
        text.insert(start, b'"');
        text.push(b'"');
    }
    Ok(())
}
