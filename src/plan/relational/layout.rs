//! Chooses the form in which each value of a result is fetched.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::item::{Item, Rows};
use super::{Layout, Member, ResultTable, SqlNode};
use crate::catalog::Property;
use crate::error::{Code, Error, Result};
use crate::operation::relational::{Rendering, SqlOperator};
use crate::plan::{Node, Projection, Selection, Term};
use crate::value::{Kind, Label, Type};

const SHORT_LIST_ROWS: i64 = 100;

impl Rows {
    pub(super) fn into_selection(
        self,
        rendering: &Rendering,
        limit: Option<i64>,
        offset: i64,
        is_outermost: bool,
    ) -> Result<Selection> {
        let Self { matches, items, order } = self;
        let set = matches.tables.root();
        let is_by_key = !set.key.is_empty()
            && set.key.iter().all(|part| matches.conditions.iter().any(|it| equates(it, part)));
        let is_long = is_outermost
            && !is_by_key
            && limit.is_none_or(|rows| rows > SHORT_LIST_ROWS)
            && matches!(rendering, Rendering::Json { .. });
        let shape = items
            .iter()
            .position(|it| it.term.value_type.kind == Kind::Geometry)
            .filter(|_| matches!(rendering, Rendering::Feature));
        if matches!(rendering, Rendering::Feature) && shape.is_none() {
            return Err(Error::new(
                Code::InvalidCalculation,
                "The rows have no `geometry` or `geography` column, which GeoJSON needs.",
            ));
        }
        let member = |(index, Item { name, term, layout, .. }): (usize, &Item)| {
            let layout = match (layout, rendering) {
                (Some(layout), _) => layout.clone(),
                _ if shape == Some(index) => Layout::Geometry(term.value_type.name.schema.clone()),
                (_, Rendering::Bare) if term.value_type.kind == Kind::Bytes => {
                    Layout::Plain(term.value_type.clone())
                }
                (_, Rendering::Text | Rendering::Bare) => Layout::Printed,
                _ if is_plain(&term.value_type) => Layout::Plain(term.value_type.clone()),
                _ if is_long
                    && term.value_type.oid == Pg::TIMESTAMPTZ.oid()
                    && set.key.iter().all(|part| part.name != *name) =>
                {
                    Layout::TimestampTz
                }
                _ => Layout::Json,
            };
            Member { name: name.clone(), label: Label::new(name), layout }
        };
        let members: Arc<[Member]> =
            items.iter().filter(|it| it.is_shown).enumerate().map(member).collect();
        // A live query finds the key of a row among these.
        let property = |(Member { name, layout, .. }, item): (&Member, &Item)| {
            if let (Layout::Plain(_), Node::Column { property, .. }) = (layout, &item.term.node)
                && property.name == *name
            {
                return property.clone();
            }
            let value_type = if let Layout::Plain(plain) = layout {
                plain.clone()
            } else {
                Type::builtin(&Pg::JSON)
            };
            Arc::new(Property::derived(std::slice::from_ref(name), String::new(), value_type))
        };
        let properties =
            Vec::from_iter(members.iter().zip(items.iter().filter(|it| it.is_shown)).map(property));
        let table = ResultTable {
            columns: items.into_iter().map(|it| it.term).collect(),
            members,
            rendering: rendering.clone(),
            exact_up_to: None,
            may_estimate: false,
            is_by_key,
        };
        let projection = Projection {
            shown: properties.len(),
            properties,
            table: Some(Box::new(table)),
            ..Projection::default()
        };
        Ok(Selection { matches, order, limit, offset, projection })
    }
}

/// Whether the gateway's JSON for the type is that of `to_json`, which costs the server more.
fn is_plain(value_type: &Type) -> bool {
    const PLAIN: [Pg; 9] = [
        Pg::BOOL,
        Pg::INT2,
        Pg::INT4,
        Pg::INT8,
        Pg::NUMERIC,
        Pg::TEXT,
        Pg::VARCHAR,
        Pg::BPCHAR,
        Pg::UUID,
    ];
    PLAIN.iter().any(|it| it.oid() == value_type.oid) || matches!(value_type.kind, Kind::Enum(_))
}

fn equates(condition: &Term, column: &Property) -> bool {
    let Node::Sql(SqlNode::Operator(operands, SqlOperator::Equal, None)) = &condition.node else {
        return false;
    };
    matches!(&operands[0].node, Node::Column { property, .. } if property.column == column.column)
}
