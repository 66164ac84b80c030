//! Finds the path in a block of compressed headers (RFC 7541), with no table. One that the client
//! adds to its table is left alone, since both sides must count the same bytes there.

use httlib_huffman::DecoderSpeed;

use super::push_mended;

/// The entries of the static table that have the name `:path`.
const PATH: [usize; 2] = [4, 5];

/// `None` if there is nothing to mend.
pub fn mended_block(block: &[u8], max_target: usize) -> Option<Vec<u8>> {
    let mut rest = block;
    loop {
        let (prefix, is_literal, is_kept) = match *rest.first()? {
            0x80.. => (7, false, false),
            0x40.. => (6, true, true),
            0x20.. => (5, false, false),
            _ => (4, true, false),
        };
        let name = integer(&mut rest, prefix)?;
        if is_literal && name == 0 {
            string(&mut rest)?;
        }
        let before = &block[..block.len() - rest.len()];
        let value = if is_literal { string(&mut rest)? } else { continue };
        if PATH.contains(&name) && !is_kept {
            let path = mended_path(value, max_target)?;
            return Some([before, &length(path.len()), &path, rest].concat());
        }
    }
}

fn mended_path((is_coded, bytes): (bool, &[u8]), max_target: usize) -> Option<Vec<u8>> {
    let (mut decoded, mut mended) = (Vec::new(), Vec::new());
    if is_coded {
        httlib_huffman::decode(bytes, &mut decoded, DecoderSpeed::FiveBits).ok()?;
    }
    let path = if is_coded { &decoded } else { bytes };
    for &byte in path {
        if mended.len() <= max_target {
            push_mended(byte, &mut mended);
        }
    }
    (mended != path).then_some(mended)
}

fn integer(rest: &mut &[u8], prefix: u32) -> Option<usize> {
    let most = (1 << prefix) - 1;
    let mut value = usize::from(*rest.split_off_first()?) & most;
    if value < most {
        return Some(value);
    }
    for shift in [0, 7, 14] {
        let byte = *rest.split_off_first()?;
        value += usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// With whether it is in the Huffman code.
fn string<'a>(rest: &mut &'a [u8]) -> Option<(bool, &'a [u8])> {
    let is_coded = *rest.first()? >= 0x80;
    let length = integer(rest, 7)?;
    Some((is_coded, rest.split_off(..length)?))
}

fn length(length: usize) -> Vec<u8> {
    let Some(mut rest) = length.checked_sub(0x7F) else { return vec![length as u8] };
    let mut bytes = vec![0x7F];
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
    bytes
}
