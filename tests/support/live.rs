//! A client of live queries.

use serde_json::Value;

use super::http::{Connection, Response};
use super::{PATIENCE, parse};

pub const EVENTS: &str = "Accept: text/event-stream";

pub struct LiveQuery {
    pub head: Response,
    pub connection: Connection,
    unread: Vec<u8>,
}

impl LiveQuery {
    #[track_caller]
    pub fn open(address: &str, target: &str, headers: &[&str]) -> Self {
        let mut connection = Connection::open(address);
        connection.socket().set_read_timeout(Some(PATIENCE)).unwrap();
        let accept: &[&str] =
            if headers.iter().any(|it| it.starts_with("Accept:")) { &[] } else { &[EVENTS] };
        connection.send_head("GET", target, &[headers, accept].concat());
        let head = connection.read_head();
        assert_eq!(
            (head.status, head.header("content-type")),
            (200, Some("text/event-stream")),
            "{target}"
        );
        Self { head, connection, unread: Vec::new() }
    }

    /// The name and the data of the next event. `None` once the stream has ended.
    pub fn next(&mut self) -> Option<(String, Value)> {
        let started = std::time::Instant::now();
        loop {
            let Some(end) = self.unread.windows(2).position(|it| it == b"\n\n") else {
                let chunk = self.connection.read_chunk();
                assert!(started.elapsed() < PATIENCE, "the stream has neither an event nor an end");
                self.unread.extend(chunk?);
                continue;
            };
            let event = String::from_utf8(self.unread.drain(..end + 2).collect()).unwrap();
            if let Some(event) = event.strip_prefix("event: ") {
                let (name, data) = event.trim_end().split_once("\ndata: ").unwrap();
                assert!(!data.contains(['\n', '\r']), "{data}");
                return Some((name.to_owned(), parse(data)));
            }
            assert!(event.starts_with(':'), "{event}");
        }
    }

    #[track_caller]
    pub fn expect(&mut self, name: &str) -> Value {
        let (own, data) = self.next().expect("the stream has ended");
        assert_eq!(own, name, "{data}");
        data
    }
}
