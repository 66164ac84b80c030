//! The functions that relational operations can call, by themselves or on a row.

use std::collections::HashMap;
use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use crate::catalog::assemble::assembly::{Assembly, Published};
use crate::catalog::assemble::exposure::Patterns;
use crate::catalog::assemble::function::{RowTypes, VALUE};
use crate::catalog::introspection::{AggregateRow, FunctionRow, RelationalRows};
use crate::catalog::relational::{ComputedField, TableInfo};
use crate::catalog::{
    Association, Body, Callable, ColumnDefinitions, EntitySet, Join, Multiplicity, Outcome,
    Permission, RelationalFunction, Relationship, RowAggregate, Rows, SetId,
};
use crate::value::{Field, Type};

impl<'a> Assembly<'a> {
    /// `None` for a procedure, a trigger function, or a function that takes a pseudo-type.
    pub(super) fn relational_function(
        &mut self,
        published: &Published<'a>,
        row_types: &RowTypes<'_, 'a>,
    ) -> Option<RelationalFunction> {
        let Published { function, name, definition } = published;
        if function.is_procedure
            || [Pg::TRIGGER.oid(), Pg::EVENT_TRIGGER.oid()].contains(&function.result_type)
        {
            return None;
        }
        let parameters = self.parameters(function)?;
        let outcome = match self.outcome(function, name, row_types) {
            Some(Outcome::Rows(rows)) => Outcome::Rows(Rows { may_be_null: false, ..rows }),
            Some(other) => other,
            None => Outcome::Rows(self.json_values(function, name)),
        };
        let callable = Callable {
            name: name.clone(),
            defined_as: self.found.plain_name(&function.name),
            is_defined: definition.is_some(),
            description: definition
                .and_then(|it| it.description.clone())
                .or(function.description.clone()),
            body: Body::Function(function.name.clone()),
            function_oid: Some(function.oid),
            parameters,
            writes: function.is_volatile,
            allows_dry_run: definition.is_some_and(|it| it.dry_run),
            issues_token: false,
            name_checks: if let Outcome::Rows(rows) = &outcome {
                rows.set.name_check.iter().cloned().collect()
            } else {
                Vec::new()
            },
            outcome,
            returning: None,
            cache_control: definition.and_then(|it| it.cache_control.clone()),
            settings: function.settings,
            search_schema: self.found.search_schema(&function.name.schema),
            published_sql: String::new(),
        };
        let domain = self.domain_name(function.result_type).filter(|_| !function.returns_set);
        Some(RelationalFunction {
            schema: function.name.schema.clone(),
            callable: Arc::new(callable),
            is_granted: self.grants.may_call(function.oid),
            domain,
        })
    }

    pub(super) fn row_aggregate(
        &mut self,
        row: &AggregateRow,
        row_types: &RowTypes<'_, 'a>,
    ) -> Option<RowAggregate> {
        let set = match row_types.get(&row.argument_type) {
            // Such an aggregate would get the hidden columns too.
            Some((draft, _)) if draft.properties.iter().any(|it| !it.is_published()) => {
                return None;
            }
            Some((_, set)) => set.origin,
            None if row.argument_type == Pg::ANYELEMENT.oid() => None,
            None => return None,
        };
        let (domain, result_type) =
            (self.domain_name(row.result_type)?, self.types.concrete(row.result_type)?);
        Some(RowAggregate { function: row.name.clone(), set, domain, result_type })
    }

    pub(super) fn add_row_functions(
        &mut self,
        rows: &'a RelationalRows,
        published: &[Published<'a>],
        row_types: &RowTypes<'_, 'a>,
        tables: &mut HashMap<SetId, TableInfo>,
    ) {
        let mut hide =
            Patterns::new("hide_functions", self.definitions.rules.hide_functions.as_ref());
        let mut functions = Vec::from_iter(
            published.iter().map(|it| (it.function, it.definition.and_then(|it| it.name.as_ref()))),
        );
        for function in &rows.extra_functions {
            let is_defined = rows.options.serves_definers && !self.exposes_only_defined();
            if self
                .rule_that_hides(function, is_defined, hide.matches(&function.name), row_types)
                .is_none()
            {
                functions.push((function, None));
            }
        }
        for (function, chosen_name) in functions {
            let mut inputs = function.parameters.iter().filter(|it| it.is_input);
            let Some(owner) = inputs.next().and_then(|row| row_types.get(&row.type_oid)?.1.origin)
            else {
                continue;
            };
            if function.is_procedure || !inputs.all(|it| it.has_default) {
                continue;
            }
            let (own, name) = (
                tables.entry(owner).or_default(),
                self.naming.name(chosen_name, &function.name.name),
            );
            if let Some((draft, EntitySet { origin: Some(target), .. })) =
                row_types.get(&function.result_type)
                && draft.is_served()
                && draft.allows(Permission::Read)
            {
                let is_single = !function.returns_set || function.expects_one_row;
                let multiplicity =
                    if is_single { Multiplicity::ManyToOne } else { Multiplicity::OneToMany };
                let association = Arc::new(Association {
                    name,
                    ..Association::unnamed(multiplicity, *target, Vec::new())
                });
                own.relationships.push(Arc::new(Relationship {
                    association,
                    join: Join::Function(function.name.clone()),
                }));
            } else if let Some(value_type) =
                self.types.concrete(function.result_type).filter(|_| !function.returns_set)
            {
                own.computed_fields.push(ComputedField {
                    name,
                    function: function.name.clone(),
                    value_type,
                });
            }
        }
    }

    fn json_values(&self, function: &FunctionRow, name: &str) -> Rows {
        let column = Field { name: VALUE.into(), value_type: Type::builtin(&Pg::JSON) };
        Rows {
            set: Arc::new(EntitySet { is_scalar: true, ..self.set_of_columns(name, &[&column]) }),
            copied_set: None,
            columns: vec![column],
            column_definitions: Some(ColumnDefinitions::AsJson),
            is_single: !function.returns_set,
            may_be_null: false,
        }
    }

    fn domain_name(&self, oid: u32) -> Option<String> {
        self.types.row(oid).filter(|it| it.class == "d").map(|it| it.name.clone())
    }
}
