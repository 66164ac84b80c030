//! The parents in a path, which an entity must belong to.

use std::sync::Arc;

use super::context::{Context, Subject, not_found};
use super::model::{HalSet, Model, Parent};
use crate::catalog::Property;
use crate::dialect::kit::resource::equals;
use crate::error::{Code, Error, Result};
use crate::operation::{Address, Check, Path, Query, Read};

impl Model<'_> {
    /// For each parent, the paths from an entity to the parts of the parent's key.
    pub(super) fn parent_paths(&self, set: &HalSet) -> Result<Vec<Vec<Path>>> {
        let paths = |parent: &Parent| -> Option<Vec<Path>> {
            let via = match parent {
                Parent::Property(name) => {
                    return set.find_property(name).map(|_| vec![vec![name.clone()]]);
                }
                Parent::Entity(via) => via,
            };
            let key = self.key_at(set, via)?;
            let path = |name: &String| via.iter().chain([name]).cloned().collect();
            (!key.is_empty()).then(|| key.iter().map(|part| path(&part.name)).collect())
        };
        set.parents.iter().map(paths).collect::<Option<_>>().ok_or_else(|| {
            let detail = format!(
                "The path of `{}` has a parent whose key the caller cannot read.",
                set.singular
            );
            Error::new(Code::Forbidden, detail)
        })
    }

    /// The id of the set that the to-ones in `via` lead to.
    pub(super) fn key_at<'s>(
        &'s self,
        set: &'s HalSet,
        via: &[String],
    ) -> Option<&'s [Arc<Property>]> {
        let follow =
            |from: &HalSet, name: &String| Some(&**self.target(from.find_association(name)?));
        Some(&via.iter().try_fold(set, follow)?.id)
    }

    /// `parts` has an item for each part of the id. Keeps those that no parent in the path gives.
    pub(super) fn own_parts<T>(&self, set: &HalSet, parts: impl IntoIterator<Item = T>) -> Vec<T> {
        let all = parts.into_iter().zip(self.implied_parts(set));
        all.filter(|(_, implied)| implied.is_none()).map(|(part, _)| part).collect()
    }

    /// For each part of the id that a parent gives already: the index of that parent, and the index
    /// in the parent's key. A URL has only the other parts. If the parents give every part, none
    /// counts as implied.
    pub(super) fn implied_parts(&self, set: &HalSet) -> Vec<Option<(usize, usize)>> {
        let place_in = |parent: &Parent, part: &Arc<Property>| match parent {
            Parent::Property(name) => (*name == part.name).then_some(0),
            Parent::Entity(via) => {
                let [name] = &via[..] else { return None };
                let association = set.find_association(name)?;
                let pair = association.columns.iter().find(|pair| Arc::ptr_eq(&pair.near, part))?;
                self.key_of_target(association).iter().position(|it| Arc::ptr_eq(it, &pair.far))
            }
        };
        let implied = |part: &Arc<Property>| {
            set.parents
                .iter()
                .enumerate()
                .find_map(|(index, parent)| Some((index, place_in(parent, part)?)))
        };
        let all: Vec<_> = set.id.iter().map(implied).collect();
        if all.iter().all(Option::is_some) { vec![None; all.len()] } else { all }
    }
}

impl Context<'_> {
    /// A query for the entities that belong to the parents in the path.
    pub(super) fn within_parents(&self, subject: &Subject<'_>) -> Result<Query> {
        let filters = self.parent_values(subject)?.map(|(path, text)| equals(path, text)).collect();
        Ok(Query { filters, ..Query::default() })
    }

    /// The checks that the parents exist, and belong to each other.
    pub(super) fn parent_checks(&self, subject: &Subject<'_>) -> Result<Vec<Check>> {
        let mut checks = Vec::new();
        for (parent, id) in subject.set.parents.iter().zip(&subject.parents) {
            let Parent::Entity(via) = parent else { continue };
            let [name] = &via[..] else { continue };
            let set = self.model.target(subject.set.association(name)?);
            let beyond =
                self.parent_values(subject)?.filter(|(path, _)| path.len() > 2 && path[0] == *name);
            let filters = beyond.map(|(path, text)| equals(path[1..].to_vec(), text)).collect();
            let query = Query { filters, ..Query::default() };
            checks.push(Check::Exists {
                address: Address::entity(set, id),
                query,
                otherwise: not_found(set),
            });
        }
        Ok(checks)
    }

    /// Fails unless the parents exist. A write uses `parent_checks` in its own transaction instead.
    pub(super) async fn check_parents(&self, subject: &Subject<'_>) -> Result<()> {
        for check in self.parent_checks(subject)? {
            if let Check::Exists { address, query, otherwise } = check {
                let plan = self.session.plan(self.model.operation(address, query, Read::Count))?;
                if self.session.run(&plan, None).await?.count == Some(0) {
                    return Err(otherwise);
                }
            }
        }
        Ok(())
    }

    fn parent_values<'s>(
        &self,
        subject: &'s Subject<'_>,
    ) -> Result<impl Iterator<Item = (Path, &'s String)> + use<'s>> {
        Ok(self
            .model
            .parent_paths(subject.set)?
            .into_iter()
            .flatten()
            .zip(subject.parents.iter().flatten()))
    }
}
