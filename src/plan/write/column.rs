/// One property's text in each of many rows, kept in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Column {
    /// Each value ends in a NUL, which no value can hold.
    text: String,
    starts: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot<'a> {
    Absent,
    Null,
    Text(&'a str),
}

const ABSENT: usize = usize::MAX;
const NULL: usize = usize::MAX - 1;

impl Column {
    pub fn get(&self, row: usize) -> Slot<'_> {
        match self.starts.get(row).copied().unwrap_or(ABSENT) {
            ABSENT => Slot::Absent,
            NULL => Slot::Null,
            start => Slot::Text(self.text[start..].split('\0').next().unwrap_or_default()),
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
            Slot::Text(text) => {
                self.text.extend([text, "\0"]);
                self.text.len() - text.len() - 1
            }
        };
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
