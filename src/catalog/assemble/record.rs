//! The rows of a function that returns `record`. The database does not know their columns, so those come
//! from the function's definition or from its SQL body.

use super::assembly::{Assembly, refusal_problem};
use crate::catalog::introspection::{FunctionRow, Probe, Refusal};
use crate::catalog::{ColumnDefinitions, Rows};
use crate::definition::{FunctionDefinition, Problem, Spot};

const ADVICE: &str = "list the columns, as in `columns = [\"id integer\", \"name text\"]`";

impl Assembly<'_> {
    /// The inner error is a warning that says why the columns cannot be learnt.
    pub(super) fn record_rows(
        &mut self,
        function: &FunctionRow,
        name: &str,
        definition: &FunctionDefinition,
        spot: &Spot<'_>,
    ) -> Result<Result<Rows, Problem>, Problem> {
        let opened = &self.found.opened;
        let unlearnt = |reason: &str| {
            spot.warning(format!(
                "returns `record`, and its columns cannot be inferred, since {reason}; {ADVICE}"
            ))
        };
        let (rows, column_definitions) =
            match (&definition.columns, opened.bodies.get(&function.oid)) {
                (Some(columns), _) => {
                    let source = spot.at("columns");
                    let described = opened.described(&Probe::of_columns(columns));
                    let described =
                        described.map_err(|refusal| refusal_problem(&source, refusal))?;
                    (
                        self.described_rows(name, described, &source)?,
                        ColumnDefinitions::Defined(columns.clone()),
                    )
                }
                (None, None) => return Ok(Err(unlearnt("its body is not written in SQL"))),
                (None, Some(body)) => match opened.described(body) {
                    Ok(described) => match self.described_rows(name, described, spot) {
                        Ok(rows) => (rows, ColumnDefinitions::Learnt),
                        Err(_) => {
                            return Ok(Err(unlearnt(
                                "some of them lack a name of their own or a definite type",
                            )));
                        }
                    },
                    Err(Refusal::Invalid(reason)) => {
                        return Ok(Err(unlearnt(&format!(
                            "its last statement cannot be run as a subquery ({reason})"
                        ))));
                    }
                    Err(locked) => return Err(refusal_problem(spot, locked)),
                },
            };
        let is_single = !function.returns_set;
        Ok(Ok(Rows {
            column_definitions: Some(column_definitions),
            is_single,
            may_be_null: is_single,
            ..rows
        }))
    }
}
