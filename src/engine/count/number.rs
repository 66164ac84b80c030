#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Exact(i64),
    Estimated(i64),
}

impl Count {
    pub fn number(self) -> i64 {
        let (Self::Exact(number) | Self::Estimated(number)) = self;
        number
    }

    /// No estimate may contradict the rows that have been seen.
    pub(in crate::engine) fn within(self, at_least: i64, at_most: i64) -> Self {
        match self {
            Self::Exact(_) => self,
            Self::Estimated(number) => Self::Estimated(number.min(at_most).max(at_least)),
        }
    }
}
