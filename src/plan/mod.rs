//! Resolves the names of an operation against the catalog. Whatever can be refused without the
//! database is refused here.

mod caching;
mod call;
mod compute;
mod expression;
mod grouping;
mod keyset;
mod operation;
mod order;
mod order_key;
mod planner;
mod projection;
mod read;
pub mod relational;
mod search;
mod selection;
mod source;
mod subtable;
mod tables;
mod term;
pub mod write;

pub use call::{Call, Returned};
pub use keyset::Keyset;
pub use operation::{CallPlan, ChangePlan, CheckPlan, Plan, ReadBackPlan};
pub use order_key::OrderKey;
pub use planner::{PlanLimits, Planner};
pub use read::ReadPlan;
pub use selection::{Expansion, Projection, Selection};
pub use source::{Link, Parent, Source};
pub use tables::{Computed, Grouping, Matches, Measure, Table, Tables};
pub use term::{Node, Range, Routine, Term};

pub use crate::operation::{Argument, Invocation, Literal};
