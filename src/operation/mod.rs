//! All that a request asks for, as one value. It names sets and properties, and knows no HTTP and no SQL.

mod address;
mod body;
mod count;
mod expression;
mod input;
mod literal;
mod precondition;
mod query;
pub mod relational;
mod transformation;
mod verb;

pub use address::{Address, Argument, Invocation};
pub use body::{BodyOptions, Entities, Intent, MemberFilter, Stamp, Take};
pub use count::CountMode;
pub use expression::{
    CastType, Comparator, Constant, Expression, Form, Function, Lambda, Metric, Operator, Path,
    Pattern, Quantifier,
};
pub use input::{Action, Input, Items, Members};
pub use literal::Literal;
pub use precondition::{Check, Expectation, Preconditions};
pub use query::{Direction, Fact, Nulls, Query, Select, Selected, SortKey};
pub use transformation::{Aggregate, Method, Transformation};
pub use verb::{Change, Explain, Read, ReadBack, Verb, Version, Write};

use crate::catalog::{Keys, OwnKeys};

pub struct Operation<'a> {
    pub address: Address,
    pub query: Query,
    pub verb: Verb<'a>,
    /// The keys that `address` has, and that a body refers to entities by.
    pub keys: &'a dyn Keys,
    pub conventions: Conventions,
}

/// What a protocol always does, whatever the request says.
#[derive(Clone, Copy, Default)]
pub struct Conventions {
    /// Each entity's key is fetched even if it is not selected, so that the dialect can link to it.
    pub fetches_keys: bool,
    /// The dialect has chosen the paths and expansions, so the limit on a client's depth does not apply.
    pub has_fixed_paths: bool,
    /// Each top-level to-many is held to `limits.expand_bytes`, since the client gets it without
    /// asking.
    pub bounds_expansions: bool,
    /// A list with no limit is wanted whole, and not as the set's default page.
    pub ignores_default_limit: bool,
    /// A to-one of which only the referenced columns are wanted may be taken from the foreign key. The
    /// dialect's encoder must then look for it in [`Expansion::owner_cells`](crate::plan::Expansion::owner_cells).
    pub trusts_foreign_keys: bool,
}

impl<'a> Operation<'a> {
    pub fn new(address: Address, query: Query, verb: impl Into<Verb<'a>>) -> Self {
        Self {
            address,
            query,
            verb: verb.into(),
            keys: &OwnKeys,
            conventions: Conventions::default(),
        }
    }
}
