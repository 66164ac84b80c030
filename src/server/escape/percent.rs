//! Which bytes of a request target are escaped.

/// Appends `byte`, escaped if need be, and returns the number of bytes appended.
pub fn push_escaped(byte: u8, output: &mut Vec<u8>) -> usize {
    if byte.is_ascii() && !b"\"#<>\\^`{|}".contains(&byte) {
        output.push(byte);
        return 1;
    }
    output.extend_from_slice(percent_encoding::percent_encode_byte(byte).as_bytes());
    3
}
