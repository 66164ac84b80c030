//! A view that is written through must be no way round what is defined for its table.

use super::draft::Draft;
use super::{Assembly, Drafts};
use crate::catalog::Operation;
use crate::definition::{Problem, SetDefinition};

impl<'a> Assembly<'a> {
    pub(super) fn restrict_views(&mut self, drafts: &mut Drafts<'a>) {
        for index in 0..drafts.all.len() {
            let base = drafts.all[index]
                .shape
                .as_ref()
                .and_then(|shape| drafts.by_oid.get(&shape.base?.oid));
            let (of_base, mark) =
                base.map(|&id| (drafts[id].defined(), drafts[id].mark)).unwrap_or_default();
            (drafts.all[index].of_base, drafts.all[index].mark_of_base) = (of_base, mark);
            let view = &drafts.all[index];
            let is_judged =
                view.defined().is_some_and(|own| own.limits_rows() || own.hidden.is_some());
            if view.is_served()
                && !is_judged
                && (mark.is_some() || view.of_base.is_some_and(SetDefinition::limits_rows))
            {
                self.problems.push(Problem::warning(format!(
                    "the view `{}` is not bound by its table's `filter` or `soft_delete`; give it one, or say `hidden = true` or `hidden = false` of it",
                    view.plain_name
                )));
            }
        }
    }
}

impl Draft<'_> {
    pub fn allows(&self, operation: Operation) -> bool {
        if operation == Operation::Delete && self.mark_of_base.is_some() && self.mark.is_none() {
            return false;
        }
        let of_base = self
            .of_base
            .and_then(|table| table.operations.as_ref())
            .filter(|_| operation != Operation::Read);
        self.defined()
            .and_then(|own| own.operations.as_ref())
            .or(of_base)
            .is_none_or(|all| all.contains(&operation))
    }

    pub fn is_read_only_in_base(&self, column: Option<&String>) -> bool {
        self.of_base
            .zip(column)
            .and_then(|(table, column)| table.property.get(column))
            .is_some_and(|property| property.read_only)
    }
}
