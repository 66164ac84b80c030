//! A relational operation that runs as exactly one statement, whose answer is held in memory.

use super::MutationPlan;
use crate::operation::CountMode;
use crate::operation::relational::{ExplainOptions, RowBounds};
use crate::plan::{Call, ChangePlan, ReadPlan};

pub struct StatementPlan {
    pub effect: Effect,
    /// Reads the rows that the effect has given, if there is one.
    pub read: ReadPlan,
    pub shows_rows: bool,
    pub count: CountMode,
    pub bounds: RowBounds,
    pub explain: Option<ExplainOptions>,
}

pub enum Effect {
    None,
    Call {
        call: Call,
        writes: bool,
        allows_dry_run: bool,
    },
    Mutation(Box<MutationPlan>),
    /// The gateway must delete dependants too, so the rows are read first and deleted afterwards.
    CascadingDelete(Box<ChangePlan>),
}

impl StatementPlan {
    pub fn writes(&self) -> bool {
        self.read.writes
            || matches!(
                self.effect,
                Effect::Mutation(_)
                    | Effect::CascadingDelete(_)
                    | Effect::Call { writes: true, .. }
            )
    }
}
