//! What a client can do about an error. Each dialect says it in the words of its own protocol.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Expand this association, which the request has named as a property.
    Expand(String),
    /// Ask whether any or all entities of this to-many meet a condition.
    Quantify(String),
    /// Compare a member of a JSON value with a constant whose type shows.
    TypeTheConstant,
    /// Make a condition of a value that stands alone.
    Compare,
    /// Say that a write is meant for every entity of its set.
    MatchAll,
    /// Delete what refers to the entity, or have the delete cascade.
    Cascade,
    /// Leave out the value of an identity column, or ask for it to be kept.
    KeepIdentity,
    /// Send the bytes of a file themselves, and not the id of an upload.
    SendBytes,
    /// Write each inline entity with a precondition of its own.
    GuardEachEntity,
    /// Make a new part, or move the part of another entity by a write that says so.
    MovePart,
    /// Say whether the dates of a file have the day or the month first.
    DateOrder,
    /// Say which decimal mark the numbers of a file have.
    DecimalMark,
    /// Say which property this column of a file is, or that it is to be left out.
    MapColumn(String),
    /// Say that a file has this text for null.
    NullText(String),
    ReadInPages,
    ExpandLess,
    /// Send a long query in the body.
    PostQuery,
}
