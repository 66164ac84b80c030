//! What a body gives for an entity or for one of its members.

use std::borrow::Cow;

use crate::value::json_text::{self, unquote};

/// Far more than an entity has properties and associations. An object that is cut off here is
/// therefore refused for its unknown members, and the rest need no memory.
const MOST_MEMBERS: usize = 1 << 15;

pub type Members<'a> = Vec<(Cow<'a, str>, Input<'a>)>;

/// They are read one at a time, since a list can have millions.
pub type Items<'a> = Box<dyn Iterator<Item = Input<'a>> + 'a>;

/// JSON is taken apart only once it is known to be an entity and not a column's value.
#[derive(Clone, Debug)]
pub enum Input<'a> {
    Null,
    /// As in a filter: a scalar with no quotes, or anything structured as JSON.
    Text(Cow<'a, str>),
    /// Valid JSON with no space around it.
    Json(&'a str),
    Members(Members<'a>),
    /// One that says for itself what is to be done with it.
    Entity(Action, Members<'a>),
    /// For an association, all that it is to have: any other entity is taken out.
    List(Vec<Input<'a>>),
    /// A new entity gets the default, and one that exists loses its value.
    Omitted,
    /// The column's default, for an entity that exists too. For a to-one of the addressed entity,
    /// none of the targets that the caller can see.
    Default,
    /// It must be what is stored.
    Unchanged(Box<Input<'a>>),
    /// For bytes: the id of an upload that has them.
    Upload(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Insert,
    /// It must exist. With no values but its key, it is only referred to.
    Update,
    /// Update it if it exists, or else insert it.
    Merge,
}

impl<'a> Input<'a> {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null | Self::Json("null"))
    }

    pub fn is_scalar(&self) -> bool {
        match self {
            Self::Text(_) => true,
            Self::Json(json) => !self.is_null() && !json.starts_with(['{', '[']),
            _ => false,
        }
    }

    pub fn into_members(self) -> Option<Members<'a>> {
        match self {
            Self::Members(members) | Self::Entity(_, members) => Some(members),
            Self::Json(json) => {
                let members = json_text::members(json)?.take(MOST_MEMBERS);
                Some(members.map(|(name, value)| (name, Self::Json(value))).collect())
            }
            _ => None,
        }
    }

    pub fn items(&self) -> Option<impl Iterator<Item = Self> + use<'a>> {
        let Self::Json(json) = *self else { return None };
        Some(json_text::items(json)?.map(Self::Json))
    }

    /// Gives back what is no list.
    pub fn into_items(self) -> Result<Items<'a>, Self> {
        match self {
            Self::List(items) => Ok(Box::new(items.into_iter())),
            other => other.items().map(|items| -> Items<'a> { Box::new(items) }).ok_or(other),
        }
    }

    /// For messages.
    pub fn as_written(&self) -> Cow<'_, str> {
        match self {
            Self::Null | Self::Omitted | Self::Default => "null".into(),
            Self::Unchanged(input) => input.as_written(),
            Self::Upload(id) => id.into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Json(json) => unquote(json).unwrap_or(Cow::Borrowed(json)),
            Self::Members(_) | Self::Entity(..) => "{…}".into(),
            Self::List(_) => "[…]".into(),
        }
    }
}
