//! The rows of a live query as one read has found them, and how two such lists differ.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use bytes::Bytes;

#[derive(PartialEq, Eq)]
pub struct LiveList {
    /// A JSON array on one line.
    pub(super) json: Bytes,
    /// Each row's key as JSON, and its place in `json`.
    pub(super) rows: Vec<(Box<[u8]>, Range<usize>)>,
}

impl LiveList {
    pub fn snapshot(&self) -> Bytes {
        self.json.clone()
    }

    /// A JSON object on one line. `None` if the lists are the same.
    pub(super) fn change_from(&self, old: &Self) -> Option<Bytes> {
        if self == old {
            return None;
        }
        let before: HashMap<&[u8], &[u8]> = old.entries().collect();
        let now: HashSet<&[u8]> = self.keys().collect();
        let upserted =
            self.entries().filter(|(key, row)| before.get(key) != Some(row)).map(|(_, row)| row);
        let mut change = Vec::new();
        append(&mut change, r#"{"upserted":["#, upserted);
        append(&mut change, r#"],"removed":["#, old.keys().filter(|key| !now.contains(key)));
        append(&mut change, r#"],"order":["#, self.keys());
        change.extend_from_slice(b"]}");
        Some(change.into())
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &[u8]> {
        self.rows.iter().map(|(key, _)| &**key)
    }

    fn entries(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        self.rows.iter().map(|(key, place)| (&**key, &self.json[place.clone()]))
    }
}

fn append<'a>(out: &mut Vec<u8>, opening: &str, items: impl Iterator<Item = &'a [u8]>) {
    out.extend_from_slice(opening.as_bytes());
    for (index, item) in items.enumerate() {
        if index > 0 {
            out.push(b',');
        }
        out.extend_from_slice(item);
    }
}
