/// A unique index of a table that has some index that is not plain.
#[derive(Clone, Debug, PartialEq)]
pub struct UniqueIndex {
    pub oid: u32,
    pub relation: u32,
    /// The columns that the key has or reads.
    pub columns: Vec<String>,
    /// The columns that the key and the predicate read, and those that any of them is generated from.
    pub inputs: Vec<String>,
    /// Two rows conflict just if the columns are equal in both.
    pub is_plain: bool,
}
