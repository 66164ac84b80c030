//! Escapes the request targets of an HTTP/2 connection, which curl chooses by itself over TLS. A
//! header block is rewritten only if its path needs escaping. After an irregular frame, the rest of
//! the connection passes through unchanged, for hyper to judge.

use super::hpack::escaped_block;

const PREFACE_BYTES: usize = 24;
const FRAME_HEADER_BYTES: usize = 9;
/// HTTP/2's default for SETTINGS_MAX_FRAME_SIZE, which the gateway does not raise.
const MAX_PAYLOAD_BYTES: usize = 16 << 10;
const MAX_BUFFERED_BYTES: usize = 128 << 10;

const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_STREAM: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;
const PRIORITY: u8 = 0x20;

pub struct Http2Escaper {
    max_target: usize,
    /// How many bytes pass as they are before the next frame.
    pass_through: usize,
    /// The frames of the current header block so far. The last frame starts at `frame_start`.
    buffered: Vec<u8>,
    frame_start: usize,
    block: Vec<u8>,
}

impl Http2Escaper {
    pub fn new(max_target: usize) -> Self {
        Self {
            max_target,
            pass_through: PREFACE_BYTES,
            buffered: Vec::new(),
            frame_start: 0,
            block: Vec::new(),
        }
    }

    pub fn escape(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        while !input.is_empty() {
            let wanted = if self.pass_through > 0 {
                self.pass_through
            } else {
                self.frame_end() - self.buffered.len()
            };
            let (taken, rest) = input.split_at(wanted.min(input.len()));
            input = rest;
            if self.pass_through > 0 {
                self.pass_through -= taken.len();
                output.extend_from_slice(taken);
                continue;
            }
            self.buffered.extend_from_slice(taken);
            if self.buffered.len() >= self.frame_start + FRAME_HEADER_BYTES
                && self.advance(output).is_none()
            {
                self.flush(usize::MAX, output);
            }
        }
    }

    /// Where the last buffered frame ends, or where its header ends while the header is incomplete.
    fn frame_end(&self) -> usize {
        match self.buffered[self.frame_start..].first_chunk::<FRAME_HEADER_BYTES>() {
            Some(&[a, b, c, ..]) => {
                self.frame_start + FRAME_HEADER_BYTES + u32::from_be_bytes([0, a, b, c]) as usize
            }
            None => self.frame_start + FRAME_HEADER_BYTES,
        }
    }

    /// Processes the last buffered frame as far as it has arrived. `None` if the frame is
    /// irregular.
    fn advance(&mut self, output: &mut Vec<u8>) -> Option<()> {
        let (head, payload) =
            self.buffered[self.frame_start..].split_first_chunk::<FRAME_HEADER_BYTES>()?;
        let kind = head[3];
        let flags = head[4];
        let length = self.frame_end() - self.frame_start - FRAME_HEADER_BYTES;
        let fragment = match (kind, self.frame_start) {
            (other, 0) if other != HEADERS => {
                self.flush(length, output);
                return Some(());
            }
            _ if length > MAX_PAYLOAD_BYTES || self.buffered.len() > MAX_BUFFERED_BYTES => {
                return None;
            }
            _ if payload.len() < length => return Some(()),
            (HEADERS, 0) => {
                let is_padded = flags & PADDED != 0;
                let padding = if is_padded { *payload.first()? } else { 0 };
                let priority_bytes = if flags & PRIORITY != 0 { 5 } else { 0 };
                let start = usize::from(is_padded) + priority_bytes;
                payload.get(start..length.checked_sub(padding.into())?)?
            }
            // Bytes 5 to 8 of a frame's header are the stream's id.
            (CONTINUATION, _) if head[5..] == self.buffered[5..FRAME_HEADER_BYTES] => payload,
            _ => return None,
        };
        self.block.extend_from_slice(fragment);
        self.frame_start = self.buffered.len();
        if flags & END_HEADERS != 0 {
            if let Some(block) = escaped_block(&self.block, self.max_target) {
                self.buffered = into_frames(
                    &block,
                    self.buffered[4] & END_STREAM,
                    &self.buffered[5..FRAME_HEADER_BYTES],
                );
            }
            self.flush(0, output);
        }
        Some(())
    }

    fn flush(&mut self, pass_through: usize, output: &mut Vec<u8>) {
        output.append(&mut self.buffered);
        self.block.clear();
        self.frame_start = 0;
        self.pass_through = pass_through;
    }
}

fn into_frames(block: &[u8], first_flags: u8, stream: &[u8]) -> Vec<u8> {
    let mut frames = Vec::new();
    let last = block.len().div_ceil(MAX_PAYLOAD_BYTES) - 1;
    for (index, fragment) in block.chunks(MAX_PAYLOAD_BYTES).enumerate() {
        let (kind, flags) = if index == 0 { (HEADERS, first_flags) } else { (CONTINUATION, 0) };
        frames.extend_from_slice(&(fragment.len() as u32).to_be_bytes()[1..]);
        frames.extend([kind, if index == last { flags | END_HEADERS } else { flags }]);
        frames.extend(stream.iter().chain(fragment));
    }
    frames
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(kind: u8, flags: u8, payload: &[u8]) -> Vec<u8> {
        [&[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, 1], payload].concat()
    }

    fn escaped(frames: &[u8], piece: usize) -> Vec<u8> {
        let mut escaper = Http2Escaper::new(100);
        let mut output = Vec::new();
        for input in [&[0; PREFACE_BYTES], frames].concat().chunks(piece) {
            escaper.escape(input, &mut output);
        }
        output.split_off(PREFACE_BYTES)
    }

    #[test]
    fn only_the_path_changes_however_the_frames_are_cut() {
        let lookalike = frame(0, 0, &frame(HEADERS, END_HEADERS, b"\x04\x02/>"));
        let padded = frame(HEADERS, END_STREAM | PADDED | PRIORITY, b"\x02.....\x82\x04\x03/\0\0");
        let sent = [
            &lookalike[..],
            &padded,
            &frame(CONTINUATION, END_HEADERS, b"?>\x40\x01>\x01>"),
            &frame(6, 0, b""),
        ]
        .concat();
        let expected = [
            lookalike,
            frame(HEADERS, END_STREAM | END_HEADERS, b"\x82\x04\x05/?%3E\x40\x01>\x01>"),
            frame(6, 0, b""),
        ]
        .concat();
        for piece in 1..sent.len() {
            assert_eq!(escaped(&sent, piece), expected);
        }
    }

    #[test]
    fn what_needs_no_escaping_passes_as_it_is() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..5_000 {
            // Without 4 and 5, whatever their top bits, no field is a path.
            let payload: Vec<u8> = (0..random.usize(..12))
                .map(|_| random.u8(..))
                .filter(|byte| byte & 0x0E != 4)
                .collect();
            let sent = [
                frame(HEADERS, random.u8(..), &payload),
                frame([0, HEADERS, CONTINUATION][random.usize(..3)], END_HEADERS, &payload),
            ]
            .concat();
            assert_eq!(escaped(&sent, random.usize(1..30)), sent);
        }
    }
}
