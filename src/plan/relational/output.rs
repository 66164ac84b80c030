//! The columns of a result, and the embeds that give some of them.

use tokio_postgres::types::Type as Pg;

use super::condition::has_rows;
use super::field::{column, json_path, typed, untyped};
use super::item::{Item, PlannedEmbed, Rows, order_key};
use super::{Embedding, Lateral, Layout, RelationalPlanner, SqlNode, grouping, least};
use crate::catalog::{Join, Permission, SetKind};
use crate::error::{Code, Error, Result};
use crate::operation::relational::{
    Embed, Field, OrderBy, Output, OutputValue, Rendering, TableQuery,
};
use crate::plan::{Link, Matches, OrderKey, Selection, Table, Tables, Term};
use crate::value::Type;

/// PostgreSQL allows 1,664 columns in a select list.
const MAX_COLUMNS: usize = 1_650;

/// Where in the tree of embeds some rows are.
#[derive(Clone, Copy, Default)]
struct Position<'q> {
    depth: usize,
    /// The enclosing rows are grouped in place of these.
    hoists_aggregates: bool,
    /// The columns by which the enclosing rows are sorted.
    sorted_by: &'q [&'q str],
}

impl RelationalPlanner<'_> {
    pub(super) fn selection(
        &self,
        tables: Tables,
        query: &TableQuery,
        rendering: &Rendering,
        limit: Option<i64>,
    ) -> Result<Selection> {
        let nested = match rendering {
            Rendering::Json { .. } | Rendering::Aggregate(_) => rendering,
            _ => &Rendering::Json { strips_nulls: false },
        };
        let whole_row = matches!(rendering, Rendering::Aggregate(it) if it.set.is_some())
            .then(|| self.row(&tables));
        let mut rows = self.rows(tables, query, nested, Position::default())?;
        if let Some(row) = whole_row {
            rows.items = vec![Item::new("", row)];
        }
        rows.into_selection(rendering, limit, query.offset, true)
    }

    fn rows(
        &self,
        tables: Tables,
        query: &TableQuery,
        rendering: &Rendering,
        position: Position<'_>,
    ) -> Result<Rows> {
        let mut matches = Matches { tables, conditions: Vec::new() };
        let (mut items, mut embeds) = (Vec::new(), Vec::new());
        for output in &query.outputs {
            let set = matches.tables.root().clone();
            match output {
                Output::AllProperties => {
                    for property in set.published_properties() {
                        let origin = Some((None, Field::named(&property.name)));
                        items.push(Item {
                            origin,
                            ..Item::new(&property.name, self.represented(column(&set, property)?))
                        });
                    }
                }
                Output::Value(value) => items.push(self.value(&matches.tables, value)?),
                Output::Embed(embed) => embeds.push(self.embed(
                    &mut matches,
                    &mut items,
                    embed,
                    &query.order,
                    rendering,
                    position.depth + 1,
                )?),
            }
            if items.len() > MAX_COLUMNS {
                return Err(Error::new(
                    Code::TooComplex,
                    format!("A row may have at most {MAX_COLUMNS} values."),
                ));
            }
        }
        for name in position.sorted_by {
            if items.iter().all(|it| it.name != *name) {
                let term = self.field(&matches.tables, &Field::named(name))?;
                items.push(Item { is_shown: false, ..Item::new(name, term) });
            }
        }
        for condition in &query.conditions {
            matches.conditions.push(self.condition(&matches.tables, &embeds, condition)?);
        }
        if !position.hoists_aggregates && items.iter().any(|it| it.aggregation.is_some()) {
            return grouping::group(self, matches, items, &query.order);
        }
        let mut order = Vec::from_iter(
            query
                .order
                .iter()
                .map(|key| Ok(order_key(key, self.sort_term(&matches.tables, &embeds, key)?))),
        );
        if order.is_empty() {
            order.extend(self.defined_order(&matches.tables));
        }
        Ok(Rows { order: order.into_iter().collect::<Result<_>>()?, matches, items })
    }

    fn value(
        &self,
        tables: &Tables,
        OutputValue { name, field, cast, aggregation }: &OutputValue,
    ) -> Result<Item> {
        let Some(field) = field else {
            return Ok(Item {
                aggregation: aggregation.clone(),
                counts_rows: true,
                ..Item::new(name, Term::null(Type::builtin(&Pg::BOOL)))
            });
        };
        let term = self.cast(self.represented(self.field(tables, field)?), cast.as_deref())?;
        Ok(Item {
            aggregation: aggregation.clone(),
            origin: cast.is_none().then(|| (None, field.clone())),
            ..Item::new(name, term)
        })
    }

    /// Adds the embed to the tables, and what it shows to `items`.
    fn embed<'q>(
        &self,
        outer: &mut Matches,
        items: &mut Vec<Item>,
        embed: &'q Embed,
        order: &[OrderBy],
        rendering: &Rendering,
        depth: usize,
    ) -> Result<PlannedEmbed<'q>> {
        self.planner.check_depth(depth)?;
        let Embed { name, relationship, is_inner, is_spread, query } = embed;
        let link = Link::new(self.planner.catalog, &relationship.association);
        self.open(relationship.association.target, Permission::Read)?;
        if link.junction.as_ref().is_some_and(|it| it.is_suspended) {
            return Err(Error::out_of_service(&format!("`{name}`")));
        }
        let is_function = matches!(relationship.join, Join::Function(_));
        let is_single = link.is_single();
        let sorted_by = Vec::from_iter(
            order
                .iter()
                .filter(|key| is_single && key.embed.as_ref() == Some(name))
                .map(|key| key.field.name.as_str()),
        );
        let position =
            Position { depth, hoists_aggregates: *is_spread && is_single, sorted_by: &sorted_by };
        let rows = self.rows(Tables::new(link.target.clone()), query, rendering, position)?;
        let inner_items = if is_single { rows.items.clone() } else { Vec::new() };
        let grouping = rows.matches.tables.grouping.as_ref();
        let always_has_row = grouping.is_some_and(|it| it.keys.is_empty());
        if *is_spread
            && !is_single
            && (grouping.is_some() || matches!(rendering, Rendering::Aggregate(_)))
        {
            return Err(Error::new(
                Code::UnsupportedComparison,
                "A spread of many rows cannot be aggregated.",
            ));
        }
        let limit = if is_single {
            query.limit
        } else {
            least(query.limit, self.planner.limits.max_rows.filter(|_| self.limits_rows))
        };
        let selection = rows.into_selection(rendering, limit, query.offset, false)?;
        let members =
            selection.projection.table.as_ref().map(|it| it.members.clone()).unwrap_or_default();

        // A view or a function may give several rows after all, which a scalar subquery could not take.
        let is_certainly_single = link.target.kind == SetKind::Table
            && matches!(relationship.join, Join::ForeignKey { .. })
            && selection.matches.tables.embeddings().all(|it| !it.may_repeat_rows);
        let is_joined = is_single
            && (*is_spread
                || !sorted_by.is_empty()
                || (!members.is_empty() && (*is_inner || !is_certainly_single)));
        let lateral = is_joined.then_some(if *is_inner { Lateral::Inner } else { Lateral::Left });
        let max_bytes = (!is_single && selection.reaches_to_many())
            .then_some(self.planner.limits.max_expansion_bytes);
        let argument = is_function.then(|| self.row(&outer.tables));
        let embedding = Embedding {
            link,
            relationship: relationship.clone(),
            argument,
            selection,
            lateral,
            may_repeat_rows: is_joined && !is_certainly_single,
            max_bytes,
        };
        let table = outer.tables.add(Table::Embedded(Box::new(embedding)))?;
        if *is_inner && !is_joined && !always_has_row {
            outer.conditions.push(has_rows(table));
        }

        let joined = |(index, item): (usize, Item)| Item {
            term: typed(
                SqlNode::Output { table, column: (!item.counts_rows).then_some(index) },
                item.term.value_type.clone(),
            ),
            counts_rows: false,
            origin: Some((Some(name.clone()), Field::named(&item.name))),
            ..item
        };
        let columns = if is_joined {
            inner_items.into_iter().enumerate().map(joined).collect()
        } else {
            Vec::new()
        };
        if *is_spread && is_single {
            items.extend(columns.iter().filter(|it| it.is_shown).cloned());
        } else if !members.is_empty() {
            let layout = if is_single {
                Layout::Object
            } else if *is_spread {
                Layout::Spread
            } else {
                Layout::List
            };
            items.push(Item {
                layout: Some(layout(members)),
                ..Item::new(name, untyped(SqlNode::Embedded { table }))
            });
        }
        Ok(PlannedEmbed { name, table, columns })
    }

    fn sort_term(
        &self,
        tables: &Tables,
        embeds: &[PlannedEmbed<'_>],
        key: &OrderBy,
    ) -> Result<Term> {
        let Some(embed) = &key.embed else { return self.field(tables, &key.field) };
        let columns = embeds.iter().filter(|it| it.name == embed).flat_map(|it| &it.columns);
        match columns.into_iter().find(|it| it.name == key.field.name && it.layout.is_none()) {
            Some(item) => json_path(item.term.clone(), &key.field.path),
            None => Err(Error::new(
                Code::InvalidPath,
                "Rows can be sorted only by a value of an embed that has one row.",
            )),
        }
    }

    fn defined_order(&self, tables: &Tables) -> Vec<Result<OrderKey>> {
        let key = |key: &OrderBy| Ok(order_key(key, self.field(tables, &key.field)?));
        OrderBy::defined_for(tables.root()).iter().map(key).collect()
    }
}
