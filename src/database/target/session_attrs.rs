//! Which of the hosts will do: libpq's `target_session_attrs`.

use super::conninfo::invalid;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SessionAttrs {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
    PreferStandby,
}

impl SessionAttrs {
    pub fn named(name: Option<&str>) -> Result<Self, String> {
        Ok(match name {
            None | Some("any") => Self::Any,
            Some("read-write") => Self::ReadWrite,
            Some("read-only") => Self::ReadOnly,
            Some("primary") => Self::Primary,
            Some("standby") => Self::Standby,
            Some("prefer-standby") => Self::PreferStandby,
            Some(_) => {
                return Err(invalid(
                    "target_session_attrs must be any, read-write, read-only, primary, standby or prefer-standby",
                ));
            }
        })
    }

    /// A setting, the value that it must have, and what is wrong if it has not.
    pub fn required_setting(self) -> Option<[&'static str; 3]> {
        match self {
            Self::Any | Self::PreferStandby => None,
            Self::ReadWrite => {
                Some(["transaction_read_only", "off", "database does not allow writes"])
            }
            Self::ReadOnly => Some(["transaction_read_only", "on", "database is not read only"]),
            Self::Primary => Some(["in_hot_standby", "off", "server is in hot standby mode"]),
            Self::Standby => Some(["in_hot_standby", "on", "server is not in hot standby mode"]),
        }
    }

    pub fn is_fallback(self, is_standby: bool) -> bool {
        match self {
            Self::Any => is_standby,
            Self::PreferStandby => !is_standby,
            _ => false,
        }
    }
}
