/// One property's text in each of many rows, kept in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Column {
    /// Each value ends in a NUL, which no value can hold.
    text: String,
    starts: Vec<Start>,
    last_start: usize,
    /// Each text stands for the bytes of an upload.
    pub holds_uploads: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot<'a> {
    Absent,
    Null,
    Text(&'a str),
}

/// The low bytes of an offset. Short values would take more room for a whole one than for
/// their text, and no text reaches a terabyte.
type Start = [u8; 5];

const ABSENT: Start = [0xFF; 5];
const NULL: Start = [0xFE, 0xFF, 0xFF, 0xFF, 0xFF];

impl Column {
    pub fn get(&self, row: usize) -> Slot<'_> {
        match self.starts.get(row).copied().unwrap_or(ABSENT) {
            ABSENT => Slot::Absent,
            NULL => Slot::Null,
            [a, b, c, d, e] => {
                let start = u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]) as usize;
                let rest = &self.text[start..];
                Slot::Text(&rest[..memchr::memchr(0, rest.as_bytes()).unwrap_or(rest.len())])
            }
        }
    }

    pub fn has(&self, row: usize) -> bool {
        self.starts.get(row).is_some_and(|&start| start != ABSENT)
    }

    pub fn set(&mut self, row: usize, slot: Slot<'_>) {
        if self.starts.len() <= row {
            self.starts.resize(row + 1, ABSENT);
        }
        self.starts[row] = match slot {
            Slot::Absent => ABSENT,
            Slot::Null => NULL,
            Slot::Text(text) => self.store(text),
        };
    }

    /// A value that repeats is kept once, as a parent's key is for all its children.
    fn store(&mut self, text: &str) -> Start {
        if self.text[self.last_start..].strip_suffix('\0') != Some(text) {
            self.last_start = self.text.len();
            // At once, or the NUL after a long value would double the room.
            self.text.reserve(text.len() + 1);
            self.text.extend([text, "\0"]);
        }
        let [a, b, c, d, e, ..] = (self.last_start as u64).to_le_bytes();
        [a, b, c, d, e]
    }
}

impl<'a> Slot<'a> {
    pub fn text(self) -> Option<&'a str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

impl<'a> From<Option<&'a str>> for Slot<'a> {
    fn from(text: Option<&'a str>) -> Self {
        text.map_or(Self::Null, Self::Text)
    }
}
