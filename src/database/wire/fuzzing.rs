//! What must hold of the wire, whatever a server sends.

use std::io::{self, Cursor};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tokio::io::{AsyncRead, Join, ReadBuf, Sink};

use super::{Event, Wire, WireError};
use crate::database::target::Io;
use crate::sql::Statement;

/// The server's bytes, at most `step` of them for each read.
struct Server {
    bytes: Cursor<Vec<u8>>,
    step: usize,
}

impl AsyncRead for Server {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        // A message may claim gigabytes, and to clear that room would take all the fuzzer's time.
        let most = self.step.min(self.bytes.get_ref().len());
        let room = buffer.initialize_unfilled_to(most.min(buffer.remaining()));
        let length = io::Read::read(&mut self.bytes, room)?;
        buffer.advance(length);
        Poll::Ready(Ok(()))
    }
}

impl Io for Join<Server, Sink> {}

/// How the bytes are cut makes no difference, and no row comes after the end of its query.
pub fn server_messages(input: &[u8]) {
    let bytes = framed(input);
    assert_eq!(follow(bytes.clone(), usize::MAX), follow(bytes, 1));
}

/// In the input a message is a tag, one byte for its length, and its body, so that most inputs are
/// framed well. After a zero for a tag, the rest is sent as it is.
fn framed(mut input: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let [tag @ 1..=u8::MAX, length, rest @ ..] = input {
        let (body, rest) = rest.split_at(rest.len().min((*length).into()));
        bytes.push(*tag);
        bytes.extend((body.len() as u32 + 4).to_be_bytes());
        bytes.extend(body);
        input = rest;
    }
    bytes.extend(input.iter().skip(1));
    bytes
}

/// Sends the same flight until the connection is lost, and says what came of each.
fn follow(bytes: Vec<u8>, step: usize) -> Vec<String> {
    let server = tokio::io::join(Server { bytes: Cursor::new(bytes), step }, tokio::io::sink());
    let mut wire = Wire::new(Box::new(server), false);
    let mut events = Vec::new();
    while !wire.is_lost() {
        let mut flight = wire.flight();
        flight.command("BEGIN", &[]);
        flight.query(&Statement::default(), "", 1);
        flight.keep_text().command("SHOW transaction_isolation", &[]);
        flight.end();
        let mut completed = 0;
        while wire.is_in_flight() && !wire.is_lost() {
            let Poll::Ready(event) = wire.poll_event(&mut Context::from_waker(Waker::noop()))
            else {
                panic!("it waits for a server that has said all");
            };
            events.push(match event {
                Ok(Event::Completed) => {
                    completed += 1;
                    "completed".into()
                }
                Ok(Event::LargeRow(length)) => format!("a row of {length} bytes"),
                Ok(Event::Started) => "started".into(),
                Ok(Event::Row(row)) => {
                    assert_eq!(completed, 1, "the row of a command passed for that of the query");
                    let cells = row.cells().ok();
                    format!("{:?}", cells.map(|all| Vec::from_iter(all.iter().map(|it| it.bytes))))
                }
                Ok(Event::Ended(rows)) => {
                    format!("ended with {rows} and {:?}", wire.take_kept_text())
                }
                Err(WireError::Refused(refusal)) => format!("refused with {}", refusal.state),
                Err(WireError::Lost(_)) => "lost".into(),
            });
        }
        wire.roll_back("ROLLBACK");
    }
    events
}

#[test]
fn a_sound_answer_is_followed_and_any_damage_to_it_does_no_harm() {
    let answer = b"1\x002\x00C\x06BEGIN\x001\x00T\x16\x00\x01a\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x19\xff\xff\xff\xff\xff\xff\x00\x01\
        2\x00D\x07\x00\x01\x00\x00\x00\x01xC\x09SELECT 1\x00D\x07\x00\x01\x00\x00\x00\x01yC\x05SHOW\x00Z\x01I";
    assert_eq!(
        follow(framed(answer), 1),
        [
            "completed",
            "started",
            "Some([Some([120])])",
            "completed",
            "completed",
            "ended with 1 and Some(\"y\")",
            "lost"
        ]
    );
    for index in 0..answer.len() {
        for byte in [1, b'D', b'E', b'Z', 0xFF] {
            let mut damaged = *answer;
            damaged[index] = byte;
            server_messages(&damaged);
        }
    }
}
