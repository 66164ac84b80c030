//! What a body gives for an entity or for one of its members.

use std::borrow::Cow;

use crate::value::json_text::{self, unquote};

/// Far more than an entity has properties and associations. An object that is cut off here is
/// therefore refused for its unknown members, and the rest need no memory.
const MAX_MEMBERS: usize = 1 << 15;

pub type Members<'a> = Vec<(Cow<'a, str>, Input<'a>)>;

/// The items of a list are read one at a time, since there can be millions.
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
    /// An entity that says what is to be done with it.
    Entity(Action, Members<'a>),
    /// An entity that exists, by some of its values. Those must include unique properties, and the
    /// others must be as they are stored. A null is a value that is not known.
    Lookup(Members<'a>),
    /// All the entities that an association is to have. Any other entity is taken out.
    List(Vec<Input<'a>>),
    /// A new entity gets the default, and an existing entity loses its value.
    Omitted,
    /// The column's default, for an existing entity too. For a to-one of the addressed entity, it
    /// unlinks the target if the caller can see that target.
    Default,
    /// A value that must equal what is stored.
    Unchanged(Box<Input<'a>>),
    /// The id of an upload that has the bytes for a `bytea`.
    Upload(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Insert,
    /// The entity must exist. With no values but its key, it is only referred to.
    Update,
    /// Update the entity if it exists, or else insert it.
    Merge,
    /// Refer to the entity that has these unique values, or else insert it.
    Match,
    /// Refer to the entity that has these unique values, which must exist.
    Refer,
}

impl Action {
    /// Whether the entity is looked for by other unique properties than its key.
    pub fn is_lookup(self) -> bool {
        matches!(self, Self::Match | Self::Refer)
    }

    pub fn must_exist(self) -> bool {
        matches!(self, Self::Update | Self::Refer)
    }
}

impl<'a> Input<'a> {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null | Self::Json("null"))
    }

    /// A lookup whose values are all unknown counts as null, as a file shows an absent to-one that way.
    pub fn says_nothing(&self) -> bool {
        match self {
            Self::Lookup(members) => members.iter().all(|(_, input)| input.says_nothing()),
            other => other.is_null(),
        }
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
            Self::Members(members) | Self::Entity(_, members) | Self::Lookup(members) => {
                Some(members)
            }
            Self::Json(json) => {
                let members = json_text::members(json)?.take(MAX_MEMBERS);
                Some(members.map(|(name, value)| (name, Self::Json(value))).collect())
            }
            _ => None,
        }
    }

    pub fn items(&self) -> Option<impl Iterator<Item = Self> + use<'a>> {
        let Self::Json(json) = *self else { return None };
        Some(json_text::items(json)?.map(Self::Json))
    }

    /// The error is the input itself, if that is no list.
    pub fn into_items(self) -> Result<Items<'a>, Self> {
        match self {
            Self::List(items) => Ok(Box::new(items.into_iter())),
            other => other.items().map(|items| -> Items<'a> { Box::new(items) }).ok_or(other),
        }
    }

    /// The value as the body has it, for messages.
    pub fn as_written(&self) -> Cow<'_, str> {
        match self {
            Self::Null | Self::Omitted | Self::Default => "null".into(),
            Self::Unchanged(input) => input.as_written(),
            Self::Upload(id) => id.into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Json(json) => unquote(json).unwrap_or(Cow::Borrowed(json)),
            Self::Members(_) | Self::Entity(..) | Self::Lookup(_) => "{…}".into(),
            Self::List(_) => "[…]".into(),
        }
    }
}
