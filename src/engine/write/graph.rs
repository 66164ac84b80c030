//! Writes batches in the order that foreign keys need: what a row refers to, the row, and
//! then what refers to it.

use std::collections::HashMap;
use std::sync::Arc;

use futures_util::future::BoxFuture;

use super::junctions::Junctions;
use super::ledger::{Ledger, check_one_owner};
use super::mentioned::Mentioned;
use super::omissions::Omissions;
use super::pruning::Pruning;
use super::rows::chunks;
use super::{Run, Stored, Written, recurring};
use crate::catalog::{EntitySet, Multiplicity, Property};
use crate::engine::version::version_at;
use crate::error::{Code, Faults, Result};
use crate::plan::write::{Action, Batch, Inline, Parting, Slot, Values};
use crate::sql::write::{self as sql, Output};

struct Graph<'r, 'a, 's> {
    run: &'r mut Run<'a, 's>,
    keeps_identities: bool,
    subject: Option<(Batch, Stored)>,
    /// For each set that is in several batches.
    ledgers: HashMap<String, Ledger>,
    omissions: Omissions,
    mentioned: Mentioned,
    junctions: Junctions,
    postponed: Vec<Pruning>,
}

impl Run<'_, '_> {
    pub(super) async fn save(&mut self, batch: Batch, keeps_identities: bool) -> Result<Written> {
        let mut batches = batch.with_all_inline();
        let sets = recurring(batches.iter().map(|each| &each.set.name));
        let ledgers = sets.map(|set| (set, Ledger::default())).collect();
        let omissions = Omissions::in_batches(&batches);
        if batches.iter().flat_map(|each| &each.inline).all(|inline| inline.complete.is_empty()) {
            batches.clear();
        }
        let mut graph = Graph {
            run: self,
            keeps_identities,
            subject: None,
            ledgers,
            omissions,
            mentioned: Mentioned::in_batches(&batches),
            junctions: Junctions::in_batches(&batches),
            postponed: Vec::new(),
        };
        graph.save(batch, Stored::default(), None).await?;
        graph.postponed.extend(graph.junctions.into_prunings());
        // The deepest first, as what they take out may refer to what the others do.
        for pruning in graph.postponed.iter().rev() {
            Box::pin(graph.run.prune_last(pruning, &graph.mentioned)).await?;
        }
        let Some((batch, stored)) = graph.subject else { return Ok(Written::default()) };
        if let Some(key) = stored.key(0, &batch.set.key) {
            for link in &batch.unlinked {
                let parting = Parting::by_key(&batch.set, &key, link, None)?;
                if self.version(&parting.target, false).await?.is_some() {
                    Box::pin(self.part_unshown(&parting.plan(self.catalog, false)?)).await?;
                }
            }
        }

        self.show_held(&batch.set).await?;
        let version = self.show_stored(&batch, &stored).await?;
        Ok(Written { count: (batch.rows().len() - stored.skipped) as u64, stored, version })
    }

    /// Read again at the end, with what triggers and the inline entities have added.
    async fn show_stored(&mut self, batch: &Batch, stored: &Stored) -> Result<Option<String>> {
        let (set, output) = (&batch.set, Output { with_version: true, ..self.output() });
        let Some(shown) = self.shown.as_mut().filter(|_| batch.is_read_again) else {
            return Ok(None);
        };
        let rows: Vec<usize> = batch.rows().collect();
        let keys: Vec<Values> = set.key.iter().map(|part| stored.literals(part, &rows)).collect();
        let mut version = None;
        for chunk in chunks(&keys, &rows) {
            self.transaction.query(&sql::find(set, &keys, chunk, output, false)).await?;
            while let Some(row) = self.transaction.next_row().await? {
                shown.add(&row)?;
                version = Some(version_at(&row, row.width() - 2)?);
            }
        }
        Ok(version)
    }
}

impl Graph<'_, '_, '_> {
    /// `stored` says what the caller wants to learn of the rows.
    fn save(
        &mut self,
        mut batch: Batch,
        mut stored: Stored,
        pruning: Option<Pruning>,
    ) -> BoxFuture<'_, Result<Stored>> {
        Box::pin(async move {
            let is_parent =
                |inline: &Inline| inline.link.association.multiplicity == Multiplicity::ManyToOne;
            let (parents, others): (Vec<_>, Vec<_>) =
                std::mem::take(&mut batch.inline).into_iter().partition(is_parent);
            for parent in parents {
                self.save_parents(parent, &mut batch).await?;
            }
            let mut ledger = self.ledgers.get_mut(&batch.set.name);
            if let Some(pruning) = pruning {
                let pruned =
                    self.run.prune_early(pruning, &batch, &self.mentioned, ledger.is_some());
                self.postponed.extend(pruned.await?);
            }
            self.omissions.overrule(&mut batch);
            ledger.iter_mut().for_each(|ledger| ledger.drop_checked(&mut batch));
            stored.want(
                others
                    .iter()
                    .flat_map(|inline| &inline.link.association.columns)
                    .map(|pair| &pair.near),
            );
            stored.want(batch.set.key.iter().filter(|_| batch.is_subject || ledger.is_some()));
            stored.want(batch.matching.iter().filter(|_| batch.is_subject));
            self.run.store(&mut batch, &mut stored, self.keeps_identities).await?;
            ledger.map_or(Ok(()), |ledger| ledger.record(&batch, &stored, &batch.set.key))?;
            for other in others {
                match other.link.junction {
                    Some(_) => self.save_linked(other, &batch.set, &stored).await?,
                    None => self.save_children(other, &batch.set, &stored).await?,
                }
            }
            if batch.is_subject {
                self.subject = Some((batch, stored.clone()));
            }
            Ok(stored)
        })
    }

    async fn save_parents(&mut self, inline: Inline, owners: &mut Batch) -> Result<()> {
        let (pairs, mut wanted) = (&inline.link.association.columns, Stored::default());
        wanted.want(pairs.iter().map(|pair| &pair.far));
        let parents = self.save(inline.batch, wanted, None).await?;
        pairs.iter().try_for_each(|pair| {
            check_not_cleared(owners, &inline.owners, &pair.near)?;
            parents.link(&pair.far, owners, &pair.near, inline.owners.iter().copied().enumerate())
        })
    }

    async fn save_children(
        &mut self,
        mut inline: Inline,
        set: &Arc<EntitySet>,
        owners: &Stored,
    ) -> Result<()> {
        for pair in &inline.link.association.columns {
            owners.link(
                &pair.near,
                &mut inline.batch,
                &pair.far,
                inline.owners.iter().copied().zip(0..),
            )?;
        }
        let mut pruning = Pruning::new(&inline, set, owners);
        pruning.as_ref().map_or(Ok(()), |_| check_one_owner(&inline))?;
        if inline.link.junction.is_some() && self.junctions.is_shared(&inline.batch) {
            let links = &inline.batch;
            let postponed = match pruning.take() {
                Some(pruning) => Some(self.run.postpone(pruning.sparing(links), links).await?),
                None => None,
            };
            self.junctions.add(links, postponed);
        }
        self.save(inline.batch, Stored::default(), pruning).await.map(drop)
    }

    /// The far ends of a many-to-many, and then the junction's rows that are not there yet.
    async fn save_linked(
        &mut self,
        inline: Inline,
        owner: &Arc<EntitySet>,
        stored: &Stored,
    ) -> Result<()> {
        let Inline { link, batch, owners: owner_rows, complete } = inline;
        let Some((set, to_far)) = link.junction.as_ref().zip(link.association.junction.as_ref())
        else {
            return Ok(());
        };
        let mut junction = Batch::new(set);
        junction.is_compared = batch.is_compared;
        let joining = (link.association.columns.iter().map(|pair| &pair.far))
            .chain(to_far.columns.iter().map(|pair| &pair.near));
        junction.matching =
            set.all_properties().filter(|each| each.is_among(joining.clone())).cloned().collect();
        for (place, path) in batch.rows().map(|row| batch.origin(row)) {
            junction.push(Action::Merge, place, path);
        }
        let mut wanted = Stored::default();
        wanted.want(to_far.columns.iter().map(|pair| &pair.far));
        let far = self.save(batch, wanted, None).await?;
        for pair in &to_far.columns {
            far.link(&pair.far, &mut junction, &pair.near, (0..owner_rows.len()).zip(0..))?;
        }
        self.save_children(
            Inline { link, batch: junction, owners: owner_rows, complete },
            owner,
            stored,
        )
        .await
    }
}

/// In an entity that was read and sent back, a foreign key set to null is meant.
fn check_not_cleared(batch: &Batch, rows: &[usize], property: &Arc<Property>) -> Result<()> {
    let is_cleared = |row: &&usize| {
        batch.actions[**row] != Action::Insert && batch.get(**row, property) == Slot::Null
    };
    let (name, mut faults) = (&property.name, Faults::default());
    let detail = format!("`{name}` is null, which contradicts the entity that it is given with.");
    faults.extend(
        rows.iter()
            .filter(is_cleared)
            .map(|&row| batch.fault(Code::InvalidValue, row, Some(name), &detail)),
    );
    faults.check()
}
