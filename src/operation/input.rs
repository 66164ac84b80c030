//! What a body gives for an entity or for one of its members.

use std::borrow::Cow;
use std::fmt::{self, Formatter};

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::value::json_text::unquote;

pub type Members<'a> = Vec<(Cow<'a, str>, Input<'a>)>;

/// JSON is taken apart only once it is known to be an entity and not a column's value.
#[derive(Clone, Debug)]
pub enum Input<'a> {
    Null,
    /// As in a filter: a scalar with no quotes, or anything structured as JSON.
    Text(Cow<'a, str>),
    /// Valid JSON with no space around it.
    Json(&'a str),
    Members(Members<'a>),
}

impl<'a> Input<'a> {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null | Self::Json("null"))
    }

    pub fn is_scalar(&self) -> bool {
        match self {
            Self::Text(_) => true,
            Self::Json(json) => !self.is_null() && !json.starts_with(['{', '[']),
            Self::Null | Self::Members(_) => false,
        }
    }

    pub fn into_members(self) -> Option<Members<'a>> {
        match self {
            Self::Members(members) => Some(members),
            Self::Json(json) => {
                serde_json::Deserializer::from_str(json).deserialize_map(InOrder).ok()
            }
            Self::Null | Self::Text(_) => None,
        }
    }

    pub fn items(&self) -> Option<impl Iterator<Item = Self> + use<'a>> {
        let Self::Json(json) = *self else { return None };
        let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
        Some(items.into_iter().map(|item| Self::Json(item.get())))
    }

    /// For messages.
    pub fn as_written(&self) -> Cow<'_, str> {
        match self {
            Self::Null => "null".into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Json(json) => unquote(json).unwrap_or(Cow::Borrowed(json)),
            Self::Members(_) => "{…}".into(),
        }
    }
}

struct InOrder;

impl<'de> Visitor<'de> for InOrder {
    type Value = Members<'de>;

    fn expecting(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        let mut members = Vec::new();
        while let Some((name, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            members
                .push((unquote(name.get()).unwrap_or(name.get().into()), Input::Json(value.get())));
        }
        Ok(members)
    }
}
