use super::predicate::unsupported;
use super::{Column, Planner, Tables};
use crate::error::Result;
use crate::operation::{Direction, SortKey};

#[derive(Debug)]
pub struct OrderKey {
    pub column: Column,
    pub direction: Direction,
}

impl Planner<'_> {
    /// The sort keys, then whatever breaks their ties, so that pages never overlap.
    pub(super) fn order(
        &self,
        tables: &mut Tables,
        sort: &[SortKey],
        is_paged: bool,
    ) -> Result<Vec<OrderKey>> {
        let mut order = Vec::new();
        for key in sort {
            let column = self.column(tables, &key.path)?;
            if column.property.value_type.operators.is_none() {
                return Err(unsupported(&column.property, "has no order"));
            }
            add(&mut order, column, key.direction);
        }

        let set = tables.root();
        for part in &set.key {
            add(&mut order, Column::of_root(part), Direction::Ascending);
        }
        // With nothing to sort by, the rows keep the order of the table or of the view.
        if is_paged && !set.has_unique_key() && !order.is_empty() {
            for property in set.properties.iter().filter(|p| p.value_type.operators.is_some()) {
                add(&mut order, Column::of_root(property), Direction::Ascending);
            }
        }
        Ok(order)
    }
}

fn add(order: &mut Vec<OrderKey>, column: Column, direction: Direction) {
    if order.iter().all(|key| key.column != column) {
        order.push(OrderKey { column, direction });
    }
}
