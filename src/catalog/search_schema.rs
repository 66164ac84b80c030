/// A schema that a statement adds to the end of the search path, so that its functions and triggers find
/// its tables.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct SearchSchema {
    pub name: String,
    /// The quoted names of its deferrable triggers, with commas between them.
    pub deferrable_triggers: Option<String>,
}
