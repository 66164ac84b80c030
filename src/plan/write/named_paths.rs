//! The inline lists that a request replaces, and the properties that it matches entities by.

use super::batcher::Batcher;
use super::{Batch, unique_key};
use crate::catalog::Association;
use crate::error::{Code, Error, Result};
use crate::operation::Path;
use crate::plan::Planner;

impl Batcher<'_> {
    /// Marks the batches that the paths lead to from `root`, before any entity is read.
    pub(super) fn mark_paths(
        &self,
        planner: &Planner<'_>,
        root: &mut Batch,
        through: Option<&Association>,
    ) -> Result<()> {
        for path in &self.body_options.replaced {
            planner.check_depth(path.len())?;
            let Some((name, parents)) = path.split_last() else { continue };
            let owners = self.follow(root, parents)?;
            let association = owners.set.association(name)?.clone();
            if association.multiplicity.is_single() {
                let detail =
                    format!("`{name}` is a to-one association, and only a list can be replaced.");
                return Err(Error::new(Code::InvalidParameter, detail));
            }
            self.inline_of(owners, &association).is_replaced = true;
        }
        let matched = Vec::from_iter(self.body_options.matched.iter().map(Vec::as_slice));
        matched.iter().try_for_each(|path| planner.check_depth(path.len().saturating_sub(1)))?;
        self.mark_matched(root, through, &matched)
    }

    fn follow<'b>(&self, root: &'b mut Batch, path: &[String]) -> Result<&'b mut Batch> {
        path.iter().try_fold(root, |batch, name| {
            let association = batch.set.association(name)?.clone();
            Ok(&mut self.inline_of(batch, &association).batch)
        })
    }

    fn mark_matched(
        &self,
        batch: &mut Batch,
        through: Option<&Association>,
        paths: &[&[String]],
    ) -> Result<()> {
        let set = batch.set.clone();
        let own: Path =
            paths.iter().filter(|path| path.len() == 1).map(|path| path[0].clone()).collect();
        if !own.is_empty() {
            let key = unique_key::for_lookup(&set, unique_key::named(&set, &own, through)?);
            let names = Vec::from_iter(own.iter().map(String::as_str));
            batch.look_up_by(key.ok_or_else(|| unique_key::not_unique(&set, &names))?);
            batch.creates_unmatched = true;
        }
        let mut below = Vec::new();
        for path in paths.iter().filter(|path| path.len() > 1) {
            below.push((set.association(&path[0])?, &path[1..]));
        }
        below.sort_by_key(|(association, _)| &association.name);
        for group in below.chunk_by(|one, other| one.0.name == other.0.name) {
            let (association, paths) = (group[0].0, Vec::from_iter(group.iter().map(|it| it.1)));
            self.mark_matched(
                &mut self.inline_of(batch, association).batch,
                Some(association),
                &paths,
            )?;
        }
        Ok(())
    }
}
