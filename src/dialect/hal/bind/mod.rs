//! Builds the model from a catalog and the `hal` keys of its definitions.

mod parents;
mod routes;

use std::num::NonZeroU32;
use std::sync::Arc;

use super::definition::{HalApiDefinition, HalField, HalSetDefinition, MAIN_API, defined_apis};
use super::model::{HalApi, HalModel, HalSet, Matching, Route};
use crate::catalog::{EntitySet, PerSet, Property, if_readable};
use crate::definition::{Naming, Problem};
use crate::dialect::kit::{Binding, PROBES};
use crate::value::Kind;
use routes::Paths;

pub fn bind(main_path: &str, binding: &mut Binding<'_>) -> HalModel {
    let catalog = binding.catalog;
    let all_ids = (binding.all_ids)();
    let sets = PerSet::new(catalog, |set| {
        let other_ids: Option<Vec<_>> = all_ids.iter().map(|ids| ids[&**set].clone()).collect();
        Arc::new(bind_set(set, other_ids.map(|ids| ids.concat()), binding))
    });
    let defined = defined_apis(&catalog.definitions);
    let mut apis =
        vec![bind_api(MAIN_API, main_path, defined.get(MAIN_API).map(|it| it.0), &sets, binding)];
    for (name, (api, _)) in &defined {
        if let Some(path) = &api.path {
            apis.push(bind_api(name, &path.0, Some(api), &sets, binding));
        }
    }
    check_paths(&apis, binding);
    HalModel { apis, sets }
}

fn bind_set(
    set: &Arc<EntitySet>,
    other_ids: Option<Vec<Arc<Property>>>,
    binding: &mut Binding<'_>,
) -> HalSet {
    let empty = HalSetDefinition::default();
    let defined = binding.catalog.table_of(set).unwrap_or(&empty);
    let paths = binding.accept(set, &["hal", "path"], Paths::new(&set.name, defined));
    let id = match &defined.key {
        Some(names) => binding.accept(set, &["hal", "key"], set.functional_key(names)),
        None => set.outline.key.clone(),
    };
    check_matching(set, binding);
    let files = set.file_fields(&id);
    let routes = binding.accept(set, &["hal", "endpoints"], paths.routes(defined, &files));
    let parents = parents::resolve(set, &paths.variables, binding.catalog);
    let singular = Naming::Unchanged.name(defined.name.as_ref(), &set.name);
    let size = |size: Option<NonZeroU32>| size.map(|size| i64::from(size.get()));
    HalSet {
        set: set.clone(),
        plural: Naming::Unchanged.name(defined.plural.as_ref(), &format!("{singular}s")),
        singular,
        id: if_readable(id),
        other_ids,
        routes,
        first_segment: paths.first_segment,
        parents: binding.accept(set, &["hal", "path"], parents),
        files: files.iter().map(|file| file.name.clone()).collect(),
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
    }
}

fn bind_api(
    name: &str,
    path: &str,
    defined: Option<&HalApiDefinition>,
    sets: &PerSet<Arc<HalSet>>,
    binding: &mut Binding<'_>,
) -> HalApi {
    let catalog = binding.catalog;
    let table_of = |set: &HalSet| catalog.table_of::<HalSetDefinition>(set);
    let takes_all = name == MAIN_API && !defined.is_some_and(|api| api.only_defined);
    let is_member = |set: &&Arc<HalSet>| match table_of(set).and_then(|it| it.apis.as_ref()) {
        Some(apis) => apis.iter().any(|it| it == name),
        None => takes_all,
    };
    let has_path = |set: &HalSet| table_of(set).is_some_and(|it| it.path.is_some());
    let mut members: Vec<_> = sets.iter().filter(|set| !set.is_hidden).filter(is_member).collect();
    // In a clash, a path from a definition wins over a path from a set's name.
    members.sort_by_key(|set| !has_path(set));

    let sorts = defined.and_then(|api| api.sorting).unwrap_or(true);
    let mut api =
        HalApi { name: name.to_owned(), path: path.to_owned(), sorts, sets: Default::default() };
    for set in members {
        let siblings = api.sets.entry(set.first_segment.clone()).or_default();
        let clashes = |other: &Route| set.routes.iter().any(|own| own.clashes_with(other));
        match siblings.iter().find(|(_, routes)| routes.iter().any(clashes)) {
            None => siblings.push((set.name.clone(), set.routes.clone())),
            Some((owner, _)) if has_path(set) => {
                binding.reject(set, &["hal", "path"], &format!("is also the path of `{owner}`"))
            }
            Some((owner, _)) => binding.report(Problem::warning(format!(
                "`{}` is not in the HAL API `{name}`, because `{owner}` has the same path",
                set.name
            ))),
        }
    }
    api
}

/// Reports a defined API whose path is taken, or hides the path of a set.
fn check_paths(apis: &[HalApi], binding: &mut Binding<'_>) {
    let catalog = binding.catalog;
    let mounts = binding.mounts;
    let mut taken: Vec<&str> = mounts.iter().map(|mount| mount.path).chain(PROBES).collect();
    for (api, spot) in defined_apis(&catalog.definitions).into_values() {
        let Some(path) = api.path.as_ref().map(|path| path.0.as_str()) else { continue };
        let spot = spot.at("path");
        if taken.contains(&path) {
            binding.report(spot.error("is taken already"));
        }
        taken.push(path);
        let Some((base, segment)) = path.rsplit_once('/') else { continue };
        let is_in_other_dialect = catalog.has_set(segment)
            && mounts.iter().any(|it| it.has_sets_by_name && it.path == base);
        if is_in_other_dialect
            || apis.iter().any(|it| it.path == base && it.sets.contains_key(segment))
        {
            binding.report(spot.warning(format!("hides the set `{segment}` of {base}")));
        }
    }
}

fn check_matching(set: &EntitySet, binding: &mut Binding<'_>) {
    let non_text = set.outline.properties.iter().find(|property| {
        let field = HalField::of(&property.extensions);
        [field.contains, field.ignore_case].contains(&Some(true))
            && !matches!(property.value_type.kind, Kind::Text | Kind::Enum(_))
    });
    if let Some(property) = non_text {
        binding.reject(
            set,
            &["property", &property.defined_as, "hal"],
            "can have `contains` or `ignore_case` only for text",
        );
    }
}
