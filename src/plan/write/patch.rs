//! An RFC 7396 merge patch for one JSON value.

use crate::operation::Input;

#[derive(Clone, Debug)]
pub struct Patch {
    pub removed: Vec<String>,
    /// A JSON object of the members that are replaced whole.
    pub replaced: String,
    pub merged: Vec<(String, Patch)>,
}

impl Patch {
    /// Each is a subquery.
    pub const MOST_OBJECTS: usize = 500;

    pub fn objects(&self) -> usize {
        1 + self.merged.iter().map(|(_, inner)| inner.objects()).sum::<usize>()
    }

    /// `None` unless it is an object, as anything else replaces the value.
    pub fn new(input: &Input<'_>) -> Option<Self> {
        let (mut removed, mut replaced, mut merged) = (Vec::new(), Vec::new(), Vec::new());
        for (name, value) in input.clone().into_members()? {
            match (Self::new(&value), value) {
                (Some(inner), _) => merged.push((name.into_owned(), inner)),
                (None, Input::Json(json)) if json != "null" => {
                    replaced.push(format!("{}:{json}", serde_json::json!(name)))
                }
                (None, _) => removed.push(name.into_owned()),
            }
        }
        Some(Self { removed, replaced: format!("{{{}}}", replaced.join(",")), merged })
    }
}
