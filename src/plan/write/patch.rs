//! An RFC 7396 merge patch for one JSON value.

use crate::operation::Input;
use crate::value::{array_literal, json_text};

#[derive(Clone, Debug)]
pub struct Patch {
    /// An array literal of the names of the members that go.
    pub removed: String,
    /// A JSON object of the members that are replaced whole.
    pub replaced: String,
    pub merged: Vec<(String, Patch)>,
}

impl Patch {
    /// Each object of a patch becomes a subquery.
    pub const MAX_OBJECTS: usize = 500;

    /// Counts no further than one past [`MAX_OBJECTS`](Self::MAX_OBJECTS).
    pub fn objects(&self) -> usize {
        1 + self.merged.iter().map(|(_, inner)| inner.objects()).sum::<usize>()
    }

    /// `None` unless the input is an object, as anything else replaces the value.
    pub fn new(input: &Input<'_>) -> Option<Self> {
        let Input::Json(json) = input else { return None };
        Self::of_object(json, &mut 0)
    }

    fn of_object(json: &str, objects: &mut usize) -> Option<Self> {
        let members = json_text::members(json)?;
        *objects += 1;
        let removed = members.clone().filter(|(_, value)| *value == "null").map(|(name, _)| name);
        let (removed, mut replaced, mut merged) =
            (array_literal(removed, ','), String::from("{"), Vec::new());
        for (name, value) in members.filter(|(_, value)| *value != "null") {
            if *objects > Self::MAX_OBJECTS {
                break;
            } else if let Some(inner) = Self::of_object(value, objects) {
                merged.push((name.into_owned(), inner));
            } else {
                let comma = if replaced.len() > 1 { "," } else { "" };
                replaced.extend([comma, &serde_json::json!(name).to_string(), ":", value]);
            }
        }
        Some(Self { removed, replaced: replaced + "}", merged })
    }
}
