//! Which members a complete list takes out of its association.

use super::{Mention, Replacement, Resolution, State, Unlinking, ValueList, values_of};
use crate::catalog::Multiplicity;
use crate::error::Result;

impl<'p> Resolution<'p> {
    /// The members of the replacement's owners, less those that `batches` keep or move.
    pub fn lacking(
        &self,
        replacement: &'p Replacement,
        batches: &[usize],
    ) -> Result<Unlinking<'p>> {
        let Replacement { link, owner, rows, holder } = replacement;
        let owners = Vec::from_iter(rows.iter().map(|&row| self.writer(Mention::new(*owner, row))));
        let columns = link.association.columns.iter().map(|pair| {
            let literal = |it: &Mention| {
                self.batches[it.batch()].stored.literal(it.row(), &pair.near, &pair.far)
            };
            values_of(&pair.far, owners.iter().map(literal).enumerate())
        });
        let mut lists = vec![ValueList {
            columns: columns.collect(),
            rows: (0..owners.len()).collect(),
            is_excluded: false,
        }];

        let mentions = batches.iter().flat_map(|&batch| self.mentions(batch));
        let spared = Vec::from_iter(
            mentions.filter(|&it| self.is_spared(it, replacement)).map(|it| self.writer(it)),
        );
        let identity = &self.changes.set_of(*holder).identity;
        if !spared.is_empty() && !identity.is_empty() {
            let columns = identity.iter().map(|part| {
                let literal = |it: &Mention| {
                    let rows = &self.batches[it.batch()];
                    let given = || Some(rows.sought.get(it.row(), part).text()?.to_owned());
                    rows.stored.literal(it.row(), part, part).or_else(given)
                };
                values_of(part, spared.iter().map(literal).enumerate())
            });
            lists.push(ValueList {
                columns: columns.collect(),
                rows: (0..spared.len()).collect(),
                is_excluded: true,
            });
        }
        Unlinking::by_lists(&self.changes.batches[*owner].set, link, lists)
    }

    /// Whether the body says where this entity belongs, so that no list takes it out.
    fn is_spared(&self, mention: Mention, Replacement { link, .. }: &Replacement) -> bool {
        let (writer, rows, row) =
            (self.writer(mention), &self.batches[mention.batch()], mention.row());
        let foreign_key = || link.association.columns.iter().map(|pair| &pair.far);
        let deletes = link.junction.is_some() || link.association.is_composition;
        let clearable =
            if deletes { Vec::new() } else { rows.to_write.set.clearable(foreign_key()) };
        let is_written = self.batches[writer.batch()].states[writer.row()] == State::Written;
        let moves = foreign_key().any(|it| rows.to_write.assigns(row, it))
            || self.pending_columns(mention).any(|it| {
                it.1.near.is_among(foreign_key()) && !it.1.near.is_among(&rows.to_write.set.key)
            });
        if moves {
            // A unique foreign key is given up first, so that two owners can exchange their members.
            return is_written
                || clearable.is_empty()
                || link.association.multiplicity != Multiplicity::OneToOne;
        }
        foreign_key().all(|it| it.is_among(&rows.to_write.listed_by))
            || clearable.iter().any(|it| rows.given.assigns(row, it))
    }
}
