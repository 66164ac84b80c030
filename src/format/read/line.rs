/// The line of a byte, counting from 1.
pub fn line_at(bytes: &[u8], at: usize) -> u32 {
    u32::try_from(crate::text::line_at(bytes, at)).unwrap_or(u32::MAX)
}
