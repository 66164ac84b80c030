//! The sets of each HAL API.

mod parents;
mod routes;

use std::num::NonZeroU32;
use std::sync::Arc;

use super::draft::Draft;
use super::relate::Related;
use super::{Assembly, Drafts, key};
use crate::catalog::hal::{HalApi, HalSet, Matching, Route};
use crate::catalog::{Property, SetId, Visibility};
use crate::definition::{HalSetDefinition, MAIN_API, Naming, Problem};
use crate::value::Kind;
use routes::Paths;

impl Assembly<'_> {
    pub(super) fn for_hal(
        &self,
        drafts: &mut Drafts<'_>,
        related: &[Related],
    ) -> (Vec<HalSet>, Vec<HalApi>) {
        let absent = HalSetDefinition::default();
        let mut sets = Vec::new();
        for index in 0..drafts.all.len() {
            let defined = drafts.all[index].defined().map_or(&absent, |set| &set.hal);
            let paths = Paths::new(&drafts.all[index].name, defined);
            let paths = drafts.all[index].accept(&["hal", "path"], paths);
            let parents = parents::resolve(SetId(index), &paths.variables, drafts, related);
            let draft = &mut drafts.all[index];
            let key =
                defined.key.as_ref().map_or(Ok(draft.key.clone()), |it| draft.functional_key(it));
            let key = draft.accept(&["hal", "key"], key);
            check_matching(draft);
            let files = file_fields(draft, &key, &related[index]);
            let routes = paths.routes(defined, &files);
            let files = files.iter().map(|file| file.name.clone()).collect();
            let name = Naming::Unchanged.name(defined.name.as_ref(), &draft.name);
            let size = |size: Option<NonZeroU32>| size.map(|size| i64::from(size.get()));
            sets.push(HalSet {
                plural: Naming::Unchanged.name(defined.plural.as_ref(), &format!("{name}s")),
                name,
                key: key::if_readable(key),
                routes: draft.accept(&["hal", "endpoints"], routes),
                first_segment: paths.first_segment,
                parents: draft.accept(&["hal", "path"], parents),
                files,
                only_defined: defined.only_defined,
                first_page: defined.first_page.unwrap_or(1).into(),
                default_size: size(defined.default_size),
                max_size: size(defined.max_size),
                sorts: defined.sorting,
                matching: Matching {
                    splits: defined.split,
                    contains: defined.contains,
                    ignores_case: defined.ignore_case,
                },
            });
        }
        let others = self.definitions.rules.hal.api.keys().filter(|name| *name != MAIN_API);
        let names = [MAIN_API].into_iter().chain(others.map(String::as_str));
        let apis = names.map(|name| self.hal_api(name, drafts, &sets)).collect();
        (sets, apis)
    }

    /// A path that a definition gives comes before one that a set has by its name.
    fn hal_api(&self, name: &str, drafts: &mut Drafts<'_>, sets: &[HalSet]) -> HalApi {
        let defined = self.definitions.rules.hal.api.get(name);
        let takes_all = name == MAIN_API && !defined.is_some_and(|api| api.only_defined);
        let mut api = HalApi {
            name: name.to_owned(),
            path: defined.and_then(|api| Some(api.path.clone()?.0)),
            sorts: defined.and_then(|api| api.sorting).unwrap_or(true),
            ..HalApi::default()
        };
        let is_member = |draft: &Draft<'_>| {
            let listed = draft.defined().and_then(|set| set.hal.apis.as_ref());
            draft.is_served() && listed.map_or(takes_all, |apis| apis.iter().any(|it| it == name))
        };
        let has_path =
            |draft: &Draft<'_>| draft.defined().is_some_and(|set| set.hal.path.is_some());
        let mut members: Vec<_> =
            drafts.all.iter_mut().zip(sets).filter(|(draft, _)| is_member(draft)).collect();
        members.sort_by_key(|(draft, _)| !has_path(draft));
        for (draft, set) in members {
            let neighbours = api.sets.entry(set.first_segment.clone()).or_default();
            let clashes = |other: &Route| set.routes.iter().any(|own| own.clashes_with(other));
            match neighbours.iter().find(|(_, routes)| routes.iter().any(clashes)) {
                None => neighbours.push((draft.name.clone(), set.routes.clone())),
                Some((owner, _)) if has_path(draft) => {
                    draft.accept(&["hal", "path"], Err(format!("is that of `{owner}` too")))
                }
                Some((owner, _)) => draft.problems.push(Problem::warning(format!(
                    "`{}` is not in the HAL API `{name}`, since `{owner}` has its path",
                    draft.name
                ))),
            }
        }
        api
    }
}

fn check_matching(draft: &mut Draft<'_>) {
    let misfit = draft.properties.iter().find(|(_, it)| {
        [it.hal.contains, it.hal.ignore_case].contains(&Some(true))
            && !matches!(it.value_type.kind, Kind::Text | Kind::Enum(_))
    });
    if let Some(&(own, _)) = misfit {
        draft.accept(
            &["property", own, "hal"],
            Err("can have `contains` or `ignore_case` only for text".into()),
        )
    }
}

/// Bytes that identify or join are no file, nor are those that no URL could lead to.
fn file_fields<'d>(
    draft: &'d Draft<'_>,
    key: &[Arc<Property>],
    related: &Related,
) -> Vec<&'d Property> {
    let joining =
        || related.associations.iter().flat_map(|(it, _)| &it.columns).map(|pair| &pair.near);
    let is_file = |property: &&Property| {
        property.file.as_ref().is_some_and(|file| {
            !property.is_among(draft.key.iter().chain(key))
                && !(file.is_inline && (key.is_empty() || property.is_among(joining())))
        })
    };
    let is_of_use = |property: &&Property| {
        property.visibility != Visibility::Hidden
            && (property.is_readable || property.is_insertable || property.is_updatable)
    };
    draft.properties.iter().map(|(_, it)| &**it).filter(is_file).filter(is_of_use).collect()
}
