//! The same for HTTP/2, which curl chooses by itself over TLS. Only a block of headers whose path
//! needs mending is changed. From anything irregular on, all passes untouched, for hyper to judge.

use super::hpack::mended_block;

const PREFACE: usize = 24;
const HEAD: usize = 9;
/// Of a frame's payload, unless a setting that we do not send allows more.
const LARGEST_FRAME: usize = 16 << 10;
const MOST_HELD: usize = 128 << 10;

const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_STREAM: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;
const PRIORITY: u8 = 0x20;

pub struct FrameMender {
    max_target: usize,
    /// How many bytes pass as they are before the next frame.
    passing: usize,
    /// The frames of a block of headers so far, of which the last starts at `frame`.
    held: Vec<u8>,
    frame: usize,
    block: Vec<u8>,
}

impl FrameMender {
    pub fn new(max_target: usize) -> Self {
        Self { max_target, passing: PREFACE, held: Vec::new(), frame: 0, block: Vec::new() }
    }

    pub fn mend(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        while !input.is_empty() {
            let wanted =
                if self.passing > 0 { self.passing } else { self.frame_end() - self.held.len() };
            let (taken, rest) = input.split_at(wanted.min(input.len()));
            input = rest;
            if self.passing > 0 {
                self.passing -= taken.len();
                output.extend_from_slice(taken);
                continue;
            }
            self.held.extend_from_slice(taken);
            if self.held.len() >= self.frame + HEAD && self.advance(output).is_none() {
                self.release(usize::MAX, output);
            }
        }
    }

    /// Where the last frame ends, or its head while that is incomplete.
    fn frame_end(&self) -> usize {
        match self.held[self.frame..].first_chunk::<HEAD>() {
            Some(&[a, b, c, ..]) => self.frame + HEAD + u32::from_be_bytes([0, a, b, c]) as usize,
            None => self.frame + HEAD,
        }
    }

    /// `None` for anything irregular.
    fn advance(&mut self, output: &mut Vec<u8>) -> Option<()> {
        let (head, payload) = self.held[self.frame..].split_first_chunk::<HEAD>()?;
        let (kind, flags, length) = (head[3], head[4], self.frame_end() - self.frame - HEAD);
        let fragment = match (kind, self.frame) {
            (other, 0) if other != HEADERS => {
                self.release(length, output);
                return Some(());
            }
            _ if length > LARGEST_FRAME || self.held.len() > MOST_HELD => return None,
            _ if payload.len() < length => return Some(()),
            (HEADERS, 0) => {
                let (padding, start) =
                    if flags & PADDED != 0 { (*payload.first()?, 1) } else { (0, 0) };
                payload.get(
                    start + if flags & PRIORITY != 0 { 5 } else { 0 }
                        ..length.checked_sub(padding.into())?,
                )?
            }
            (CONTINUATION, _) if head[5..] == self.held[5..HEAD] => payload,
            _ => return None,
        };
        self.block.extend_from_slice(fragment);
        self.frame = self.held.len();
        if flags & END_HEADERS != 0 {
            if let Some(block) = mended_block(&self.block, self.max_target) {
                self.held = framed(&block, self.held[4] & END_STREAM, &self.held[5..HEAD]);
            }
            self.release(0, output);
        }
        Some(())
    }

    fn release(&mut self, passing: usize, output: &mut Vec<u8>) {
        output.append(&mut self.held);
        self.block.clear();
        (self.frame, self.passing) = (0, passing);
    }
}

fn framed(block: &[u8], first_flags: u8, stream: &[u8]) -> Vec<u8> {
    let (mut frames, last) = (Vec::new(), block.len().div_ceil(LARGEST_FRAME) - 1);
    for (index, fragment) in block.chunks(LARGEST_FRAME).enumerate() {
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

    fn mended(frames: &[u8], piece: usize) -> Vec<u8> {
        let (mut mender, mut output) = (FrameMender::new(100), Vec::new());
        [&[0; PREFACE], frames]
            .concat()
            .chunks(piece)
            .for_each(|input| mender.mend(input, &mut output));
        output.split_off(PREFACE)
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
            assert_eq!(mended(&sent, piece), expected);
        }
    }

    #[test]
    fn what_needs_no_mending_passes_as_it_is() {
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
            assert_eq!(mended(&sent, random.usize(1..30)), sent);
        }
    }
}
