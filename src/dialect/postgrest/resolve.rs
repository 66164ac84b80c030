//! From the parsed parameters to a query, in which each embed has its relationship.

use super::error::Pgrst;
use super::parse::{EmbedItem, Item, Node, not_embedded};
use super::range;
use crate::catalog::{Catalog, EntitySet, RelationalCatalog};
use crate::error::Result;
use crate::operation::relational::{
    AggregateFunction, Aggregation, Embed, Field, Output, OutputValue, TableQuery,
};

pub struct Resolver<'a> {
    pub catalog: &'a Catalog,
    pub relational: &'a RelationalCatalog,
    pub schema: &'a str,
    pub allows_aggregates: bool,
}

impl Resolver<'_> {
    pub fn query(
        &self,
        set: &EntitySet,
        Node { items, conditions, order, limit, offset }: Node,
    ) -> Result<TableQuery> {
        let is_alone = items.len() == 1;
        let mut outputs = Vec::new();
        for item in items {
            outputs.push(match item {
                Item::All => Output::AllProperties,
                Item::Value(value) => Output::Value(self.value(set, value, is_alone)?),
                Item::Embed(embed) => Output::Embed(Box::new(self.embed(set, *embed)?)),
            });
        }
        let query = TableQuery { outputs, conditions, order, limit, offset };
        for name in query.order.iter().filter_map(|key| key.embed.as_ref()) {
            let embed =
                query.embeds().find(|it| it.name == *name).ok_or_else(|| not_embedded(name))?;
            if !embed.relationship.association.multiplicity.is_single() {
                return Err(Pgrst::OrderByToMany.detailed(
                    format!("The rows cannot be sorted by '{name}'."),
                    format!("A row can have many rows of '{name}'."),
                ));
            }
        }
        Ok(query)
    }

    fn value(&self, set: &EntitySet, value: OutputValue, is_alone: bool) -> Result<OutputValue> {
        // To PostgreSQL, `table.count` is `count(table)`. Clients use that even where aggregates are off.
        let is_bare_count = matches!(&value.field, Some(Field { name, path }) if name == "count" && path.is_empty())
            && value.aggregation.is_none()
            && set.published_properties().all(|it| it.name != "count")
            && self.relational.table(set).computed_fields.iter().all(|it| it.name != "count");
        if !self.allows_aggregates && (value.aggregation.is_some() || (is_bare_count && !is_alone))
        {
            return Err(Pgrst::AggregatesOff.error("Aggregate functions are switched off."));
        }
        if !is_bare_count {
            return Ok(value);
        }
        Ok(OutputValue {
            name: value.name,
            field: None,
            cast: None,
            aggregation: Some(Aggregation { function: AggregateFunction::Count, cast: value.cast }),
        })
    }

    fn embed(&self, from: &EntitySet, embed: EmbedItem) -> Result<Embed> {
        let relationship = self.relationship(from, &embed)?.clone();
        let name = embed.name().clone();
        let mut query =
            self.query(self.catalog.get(relationship.association.target), embed.node)?;
        if query.limit.is_some_and(i64::is_negative) {
            return Err(range::unsatisfiable("The limit cannot be negative."));
        }
        query.offset = query.offset.max(0);
        if embed.is_spread
            && !relationship.association.multiplicity.is_single()
            && query.has_aggregate()
        {
            return Err(Pgrst::NotImplemented.detailed(
                "The request asks for something that is not supported.",
                "A spread of many rows cannot have aggregates.",
            ));
        }
        Ok(Embed {
            name,
            relationship,
            is_inner: embed.is_inner,
            is_spread: embed.is_spread,
            query,
        })
    }
}
