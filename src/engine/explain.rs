//! The SQL and the plan of a read. A plan's estimates tell of rows that the caller cannot see, so few callers may have one.

use serde::Serialize;
use serde_json::value::RawValue;

use super::outcome::{Document, Outcome};
use super::query_plan::QueryPlan;
use super::work::Work;
use crate::error::{Code, Error, Result};
use crate::operation::CountMode;
use crate::operation::{Explain, Read};
use crate::plan::ReadPlan;
use crate::sql::{self, Window};

/// Who may have a read explained.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Explainers {
    Everyone,
    Roles(Vec<String>),
}

impl Explainers {
    pub(super) fn include(&self, role: &str) -> bool {
        match self {
            Self::Everyone => true,
            Self::Roles(roles) => roles.iter().any(|it| it == role),
        }
    }
}

#[derive(Serialize)]
struct Explanation {
    sql: String,
    parameters: Vec<Option<String>>,
    plan: Box<RawValue>,
}

impl Work {
    pub fn require_explain(&self) -> Result<()> {
        if self.context.may_explain {
            return Ok(());
        }
        Err(Error::new(Code::Forbidden, "The caller may not have a read explained.").hint(
            "Whoever runs the gateway can list the caller's role in the setting read.explain.",
        ))
    }

    pub async fn explain(
        &mut self,
        kind: Read,
        plan: &ReadPlan,
        explain: Explain,
    ) -> Result<Outcome> {
        self.require_explain()?;
        if let Some(max_cost) = self.context.options.read.max_cost
            && explain == Explain::Analyze
            && !plan.is_by_key
        {
            self.check_cost_of_read(kind, plan, CountMode::None, max_cost).await?;
        }
        let statement = if kind == Read::Count {
            sql::count(plan, None)
        } else {
            sql::rows(plan, Window::of(&plan.selection))
        };
        let sql = statement.text.clone();
        let parameters =
            statement.parameters.iter().map(|it| it.text().map(str::to_owned)).collect();
        let QueryPlan(plan) = self.query_plan(&sql::explain(statement, explain)).await?;
        let bytes =
            serde_json::to_vec(&Explanation { sql, parameters, plan }).map_err(|error| {
                Error::new(Code::Internal, "The plan cannot be written as JSON.").cause(error)
            })?;
        Ok(Outcome {
            document: Some(Document { bytes, entities: 0, version: None }),
            ..Outcome::default()
        })
    }
}
