//! The parents in a path, which an entity must belong to.

use std::sync::Arc;

use super::{Context, Subject, absent};
use crate::catalog::hal::Parent;
use crate::catalog::{EntitySet, Property};
use crate::dialect::kit::resource::{Model, equals};
use crate::engine::Session;
use crate::error::{Code, Error, Result};
use crate::operation::{Expression, Path, Query};
use crate::plan::Source;

impl Model<'_> {
    /// For each parent, the paths from an entity to the parts of that one's key.
    pub(super) fn parent_paths(&self, set: &EntitySet) -> Result<Vec<Vec<Path>>> {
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
        set.hal.parents.iter().map(paths).collect::<Option<_>>().ok_or_else(|| {
            let detail = format!(
                "The path of `{}` has a parent whose key the caller cannot read.",
                set.hal.name
            );
            Error::new(Code::Forbidden, detail)
        })
    }

    /// That of the set which these to-ones lead to.
    pub(super) fn key_at<'s>(
        &'s self,
        set: &'s EntitySet,
        via: &[String],
    ) -> Option<&'s [Arc<Property>]> {
        let follow =
            |from: &EntitySet, name: &String| Some(&**self.target(from.find_association(name)?));
        Some(&via.iter().try_fold(set, follow)?.hal.key)
    }

    /// Of one item for each part of the id, those that a URL has after its parents.
    pub(super) fn own_parts<T>(
        &self,
        set: &EntitySet,
        parts: impl IntoIterator<Item = T>,
    ) -> Vec<T> {
        let all = parts.into_iter().zip(self.implied_parts(set));
        all.filter(|(_, implied)| implied.is_none()).map(|(part, _)| part).collect()
    }

    /// For each part of the id that a parent gives already, which parent's, and which part of that.
    /// A URL has only the others, of which there is at least one.
    pub(super) fn implied_parts(&self, set: &EntitySet) -> Vec<Option<(usize, usize)>> {
        let place_in = |parent: &Parent, part: &Arc<Property>| match parent {
            Parent::Property(name) => (*name == part.name).then_some(0),
            Parent::Entity(via) => {
                let association = set.find_association(&via[0]).filter(|_| via.len() == 1)?;
                let pair = association.columns.iter().find(|pair| Arc::ptr_eq(&pair.near, part))?;
                self.key_of_target(association).iter().position(|it| Arc::ptr_eq(it, &pair.far))
            }
        };
        let implied = |part: &Arc<Property>| {
            set.hal
                .parents
                .iter()
                .enumerate()
                .find_map(|(index, parent)| Some((index, place_in(parent, part)?)))
        };
        let all: Vec<_> = set.hal.key.iter().map(implied).collect();
        if all.iter().all(Option::is_some) { vec![None; all.len()] } else { all }
    }
}

impl Context<'_> {
    /// It has only the entities that belong to the parents.
    pub(super) fn within_parents(&self, subject: &Subject<'_>) -> Result<Query> {
        let filters = self.parent_values(subject)?.map(|(path, text)| equals(path, text)).collect();
        Ok(Query { filters, ..Query::default() })
    }

    /// Fails unless the parents exist, and belong to each other.
    pub(super) async fn check_parents(
        &self,
        session: &mut Session<'_>,
        subject: &Subject<'_>,
    ) -> Result<()> {
        for (parent, id) in subject.set.hal.parents.iter().zip(&subject.parents) {
            let Parent::Entity(via) = parent else { continue };
            let [name] = &via[..] else { continue };
            let set = self.model.target(subject.set.association(name)?);
            let beyond =
                self.parent_values(subject)?.filter(|(path, _)| path.len() > 2 && path[0] == *name);
            let filters: Vec<Expression> =
                beyond.map(|(path, text)| equals(path[1..].to_vec(), text)).collect();
            let source = Source::entity(set, &set.hal.key, id)?;
            let plan = self
                .model
                .planner(self.engine)
                .read(source, &Query { filters, ..Query::default() })?;
            if session.count(&plan).await? == Some(0) {
                return Err(absent(set));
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
