use std::collections::BTreeSet;

use crate::plan::Literal;

#[derive(Debug, Default)]
pub struct Statement {
    pub text: String,
    pub parameters: Vec<Parameter>,
    /// What the transaction must set before it runs this.
    pub settings: BTreeSet<Setting>,
}

/// Its type is declared to the server by number. A cast in the text could cut the value
/// to a length, and would need rights on the type's schema.
#[derive(Debug)]
pub struct Parameter {
    pub type_oid: u32,
    pub text: String,
    /// The value of the request that it was made from.
    pub origin: Option<Literal>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Setting {
    /// Types made of floats, such as `point`, print all their digits.
    ExactFloats,
    /// Scans start at the start and run in one process, so rows with no order keep one.
    RepeatableScans,
    /// Nested subqueries look costly enough for JIT, which then takes longer than they do.
    NoJit,
}

impl Setting {
    pub fn sql(self) -> &'static str {
        match self {
            Self::ExactFloats => "SET LOCAL extra_float_digits = 1",
            Self::RepeatableScans => {
                "SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0"
            }
            Self::NoJit => "SET LOCAL jit = off",
        }
    }
}
