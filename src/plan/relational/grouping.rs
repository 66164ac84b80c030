//! Rows that are grouped by every column that is not an aggregate.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::field::builtin;
use super::item::{Item, Rows, order_key};
use super::{Layout, RelationalPlanner};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Method;
use crate::operation::relational::{AggregateFunction, Aggregation, OrderBy};
use crate::plan::{Grouping, Matches, Measure, Tables, Term};
use crate::value::Type;

pub fn group(
    planner: &RelationalPlanner<'_>,
    input: Matches,
    mut items: Vec<Item>,
    order: &[OrderBy],
) -> Result<Rows> {
    let key_count = items.iter().filter(|it| it.aggregation.is_none()).count();
    let (mut keys, mut measures, mut properties) = (Vec::new(), Vec::new(), Vec::new());
    for item in &mut items {
        let (index, value_type) = match &item.aggregation {
            None => {
                // Records have no equality if any of their fields is JSON, but their bytes do.
                let is_record = matches!(item.layout, Some(Layout::Object(_)));
                keys.push(if is_record && planner.sends_records {
                    builtin("record_send", vec![item.term.clone()], &Pg::BYTEA)
                } else {
                    item.term.clone()
                });
                (keys.len() - 1, item.term.value_type.clone())
            }
            Some(Aggregation { function, .. }) => {
                measures.push(if item.counts_rows {
                    Measure::CountRows
                } else {
                    measure(*function, item.term.clone())
                });
                let result =
                    if *function == AggregateFunction::Count { &Pg::INT8 } else { &Pg::UNKNOWN };
                (key_count + measures.len() - 1, Type::builtin(result))
            }
        };
        let property = Arc::new(Property::derived(
            std::slice::from_ref(&item.name),
            format!("c{index}"),
            value_type,
        ));
        let aggregation = item.aggregation.take();
        item.term = planner.cast(
            Term::column(0, &property, true),
            aggregation.as_ref().and_then(|it| it.cast.as_deref()),
        )?;
        item.origin.take_if(|_| aggregation.is_some());
        item.counts_rows = false;
        properties.push((index, property));
    }
    properties.sort_by_key(|(index, _)| *index);
    let set = EntitySet::derived(
        input.tables.root(),
        properties.into_iter().map(|(_, it)| it).collect(),
        key_count,
    );
    let mut tables = Tables::new(Arc::new(set));
    tables.grouping = Some(Box::new(Grouping { input, keys, measures }));
    let order = order
        .iter()
        .map(|key| Ok(order_key(key, sorted_item(&items, key)?.term.clone())))
        .collect::<Result<_>>()?;
    Ok(Rows { matches: Matches { tables, conditions: Vec::new() }, items, order })
}

fn measure(function: AggregateFunction, term: Term) -> Measure {
    let method = match function {
        AggregateFunction::Count => return Measure::CountValues(term),
        AggregateFunction::Sum => Method::Sum,
        AggregateFunction::Average => Method::Average,
        AggregateFunction::Min => Method::Min,
        AggregateFunction::Max => Method::Max,
    };
    Measure::Of(method, term)
}

/// Groups are sorted by what they are grouped by, or else by the name of an output.
fn sorted_item<'i>(items: &'i [Item], OrderBy { embed, field, .. }: &OrderBy) -> Result<&'i Item> {
    let by_origin = items.iter().find(|it| {
        it.origin.as_ref().is_some_and(|(own_embed, own)| own_embed == embed && own == field)
    });
    let by_name = || {
        items.iter().find(|it| it.name == field.name && field.path.is_empty() && embed.is_none())
    };
    by_origin.or_else(by_name).ok_or_else(|| {
        Error::new(Code::InvalidPath, format!("The rows are grouped, and `{}` is not among their columns, so they cannot be sorted by it.", excerpt(&field.name)))
    })
}
