//! Finds `:path` in a block of compressed headers (RFC 7541), without keeping the dynamic table. A
//! path that the client adds to that table is left alone, since both sides must agree on the
//! table's size.

use httlib_huffman::DecoderSpeed;

use super::percent::push_escaped;

/// The entries of the static table that have the name `:path`.
const PATH_INDEXES: [usize; 2] = [4, 5];

/// `None` if there is nothing to escape, or the block cannot be read.
pub fn escaped_block(block: &[u8], max_target: usize) -> Option<Vec<u8>> {
    let mut rest = block;
    loop {
        let (prefix_bits, is_literal, is_added_to_table) = match *rest.first()? {
            // An indexed field.
            0x80.. => (7, false, false),
            // A literal that is added to the dynamic table.
            0x40.. => (6, true, true),
            // An update of the table's size.
            0x20.. => (5, false, false),
            // A literal that is not added to the table.
            _ => (4, true, false),
        };
        let name_index = read_integer(&mut rest, prefix_bits)?;
        if !is_literal {
            continue;
        }
        if name_index == 0 {
            read_string(&mut rest)?;
        }
        let before = &block[..block.len() - rest.len()];
        let value = read_string(&mut rest)?;
        if PATH_INDEXES.contains(&name_index) && !is_added_to_table {
            let path = escaped_path(value, max_target)?;
            return Some([before, &encode_length(path.len()), &path, rest].concat());
        }
    }
}

fn escaped_path((is_huffman, bytes): (bool, &[u8]), max_target: usize) -> Option<Vec<u8>> {
    let mut decoded = Vec::new();
    if is_huffman {
        httlib_huffman::decode(bytes, &mut decoded, DecoderSpeed::FiveBits).ok()?;
    }
    let path = if is_huffman { &decoded } else { bytes };
    let mut escaped = Vec::new();
    for &byte in path {
        if escaped.len() <= max_target {
            push_escaped(byte, &mut escaped);
        }
    }
    if escaped == path { None } else { Some(escaped) }
}

fn read_integer(rest: &mut &[u8], prefix_bits: u32) -> Option<usize> {
    let prefix_max = (1 << prefix_bits) - 1;
    let mut value = usize::from(*rest.split_off_first()?) & prefix_max;
    if value < prefix_max {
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

/// Returns whether the string is Huffman-coded, and its bytes.
fn read_string<'a>(rest: &mut &'a [u8]) -> Option<(bool, &'a [u8])> {
    let is_huffman = *rest.first()? >= 0x80;
    let length = read_integer(rest, 7)?;
    Some((is_huffman, rest.split_off(..length)?))
}

fn encode_length(length: usize) -> Vec<u8> {
    let Some(mut rest) = length.checked_sub(0x7F) else { return vec![length as u8] };
    let mut bytes = vec![0x7F];
    while rest >= 0x80 {
        bytes.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    bytes.push(rest as u8);
    bytes
}
