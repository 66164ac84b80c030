/// How much to pay for the number of matching rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CountMode {
    /// Exact while that is cheap, then estimated.
    Auto,
    Exact,
    /// Exact, or else exact as of a few seconds ago.
    Recent,
    Estimated,
    /// Estimated with no counting at all. No request names this mode: it replaces a count that would cost too much.
    Planned,
    None,
}

impl CountMode {
    pub const ALL: [Self; 5] = [Self::Auto, Self::Exact, Self::Recent, Self::Estimated, Self::None];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|mode| mode.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Recent => "recent",
            Self::Estimated | Self::Planned => "estimated",
            Self::None => "none",
        }
    }
}
