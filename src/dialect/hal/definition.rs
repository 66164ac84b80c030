//! The `hal` tables, which stand in for the options of a generated REST connector.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::template::Template;
use crate::definition::{Definitions, Extensions, Name, Problem, Spot};
use crate::dialect::kit::base_path::BasePath;
use crate::error::did_you_mean;

/// The API that is at `dialect.hal.path`.
pub const MAIN_API: &str = "main";

/// For the HAL dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalRules {
    /// The HAL APIs, by name. The API `main` always exists.
    #[serde(default)]
    pub api: BTreeMap<String, HalApiDefinition>,
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalApiDefinition {
    /// The base path of the API. The path of `main` comes from the setting `dialect.hal.path`.
    pub path: Option<BasePath>,
    /// `false` switches `sortby` off for the sets that do not say otherwise.
    pub sorting: Option<bool>,
    /// For `main`: `true` serves only the sets that list `main` in their `apis`.
    #[serde(default)]
    pub only_defined: bool,
}

/// For the HAL dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalSetDefinition {
    /// What one entity is called, as in the message of a 404. By default the set's name.
    pub name: Option<Name>,
    /// The member of `_embedded` that holds a list. By default `name` with an `s` added.
    pub plural: Option<Name>,
    /// The APIs that serve the set. By default `main`.
    pub apis: Option<Vec<String>>,
    /// The path of the set, such as `/countries/{countryId}/cities/{cityId}`.
    pub path: Option<Template>,
    /// The unique columns that are an entity's id in URLs and references. By default the set's key.
    pub key: Option<Vec<String>>,
    #[serde(default)]
    pub endpoints: HalEndpoints,
    /// Expose only the fields that have `hal.methods`.
    #[serde(default)]
    pub only_defined: bool,
    /// The number of the first page. By default 1.
    pub first_page: Option<u16>,
    /// The size of a page if a request gives none. By default 10.
    pub default_size: Option<NonZeroU32>,
    /// The size of the largest page that a request may ask for.
    pub max_size: Option<NonZeroU32>,
    /// `false` switches `sortby` off.
    pub sorting: Option<bool>,
    /// `true` reads a filter's value as a list separated by commas, of which any item may match.
    #[serde(default)]
    pub split: bool,
    /// `true` lets a filter match any part of a text.
    #[serde(default)]
    pub contains: bool,
    /// `true` makes a filter on text ignore the difference between upper and lower case.
    #[serde(default)]
    pub ignore_case: bool,
}

/// Set an endpoint to `false` to switch it off, or to a subpath to move it. By default all are on.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalEndpoints {
    pub list: Option<Exposure>,
    pub get: Option<Exposure>,
    pub post: Option<Exposure>,
    pub put: Option<Exposure>,
    pub patch: Option<Exposure>,
    pub delete: Option<Exposure>,
}

#[derive(Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(untagged, !try_from))]
#[serde(try_from = "toml::Value")]
pub enum Exposure {
    Switched(bool),
    At(Template),
}

/// For the HAL dialect.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalField {
    /// The requests that can read or write the field. By default all of them.
    pub methods: Option<Vec<HalMethod>>,
    /// Whether a list can be filtered by the field. By default `true` if a GET shows the field.
    pub filter: Option<bool>,
    /// Overrides the set's `split` for this field.
    pub split: Option<bool>,
    /// Overrides the set's `contains` for this field.
    pub contains: Option<bool>,
    /// Overrides the set's `ignore_case` for this field.
    pub ignore_case: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum HalMethod {
    Get,
    Post,
    Put,
    Patch,
    PostFile,
    GetFile,
}

impl TryFrom<toml::Value> for Exposure {
    type Error = &'static str;

    fn try_from(value: toml::Value) -> Result<Self, Self::Error> {
        match value {
            toml::Value::Boolean(is_on) => Ok(Self::Switched(is_on)),
            toml::Value::String(path) => Template::try_from(path).map(Self::At),
            _ => Err("an endpoint must be true, false or a subpath such as \"/all\""),
        }
    }
}

impl HalField {
    /// The `hal` table of a property or an association, or an empty one.
    pub fn of(extensions: &Extensions) -> &Self {
        static ABSENT: HalField = HalField {
            methods: None,
            filter: None,
            split: None,
            contains: None,
            ignore_case: None,
        };
        extensions.get().unwrap_or(&ABSENT)
    }
}

/// The entries of `[catalog.hal.api]` in all files, by name.
pub fn defined_apis(definitions: &Definitions) -> BTreeMap<&str, (&HalApiDefinition, Spot<'_>)> {
    all_api_entries(definitions).map(|(name, api, spot)| (name, (api, spot))).collect()
}

/// Reports keys that are valid alone, but cannot go together.
pub fn find_conflicts(definitions: &Definitions) -> Vec<Problem> {
    let mut problems = Vec::new();
    let mut apis: BTreeMap<&str, Spot<'_>> = BTreeMap::new();
    for (name, api, spot) in all_api_entries(definitions) {
        match (name == MAIN_API, &api.path) {
            (true, Some(_)) => {
                problems.push(spot.error("takes its `path` from the setting dialect.hal.path"))
            }
            (false, None) => problems.push(spot.error("needs a `path`")),
            _ => {}
        }
        if let Some(first) = apis.insert(name, spot.clone()) {
            problems.push(spot.repeats(&first));
        }
    }
    let known = || apis.keys().copied().chain([MAIN_API]);
    for (key, set) in &definitions.sets {
        let Some(hal) = set.extensions.get::<HalSetDefinition>() else { continue };
        let spot = definitions.spot("set", key).at("hal");
        if let Some(name) = hal.apis.iter().flatten().find(|name| known().all(|it| it != *name)) {
            let advice = did_you_mean(name, known());
            problems.push(
                spot.at("apis")
                    .error(format!("has `{name}`, which is not in `catalog.hal.api`{advice}")),
            );
        } else if hal.default_size.zip(hal.max_size).is_some_and(|(default, max)| default > max) {
            problems.push(spot.at("default_size").error("is more than `max_size`"));
        }
    }
    problems
}

fn all_api_entries(
    definitions: &Definitions,
) -> impl Iterator<Item = (&str, &HalApiDefinition, Spot<'_>)> {
    definitions.catalog_tables::<HalRules>().flat_map(|(rules, spot)| {
        rules
            .api
            .iter()
            .map(move |(name, api)| (name.as_str(), api, spot.at("hal").at("api").at(name)))
    })
}
