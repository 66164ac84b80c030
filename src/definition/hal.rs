//! The `hal` tables, which stand in for the options of a generated REST connector.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;

use super::name::Name;
use super::path::{BasePath, Template};

/// The API that is at `dialect.hal.path`.
pub const MAIN_API: &str = "main";

/// For the HAL dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalRules {
    /// The APIs, by name. `main` is always there.
    #[serde(default)]
    pub api: BTreeMap<String, HalApiDefinition>,
}

#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalApiDefinition {
    /// Its base path. That of `main` is the setting `dialect.hal.path`.
    pub path: Option<BasePath>,
    /// `false` switches `sortby` off for the sets that do not say otherwise.
    pub sorting: Option<bool>,
    /// For `main`: serve only the sets that list it in `apis`.
    #[serde(default)]
    pub only_defined: bool,
}

/// For the HAL dialect.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct HalSetDefinition {
    /// What one entity is called.
    pub name: Option<Name>,
    /// The member of `_embedded`. By default the name and an s.
    pub plural: Option<Name>,
    /// The APIs that serve it. By default `main`.
    pub apis: Option<Vec<String>>,
    /// Such as `/countries/{countryId}/cities/{cityId}`.
    pub path: Option<Template>,
    /// The unique columns by which it is addressed and referred to. By default its key.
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
    /// The largest page.
    pub max_size: Option<NonZeroU32>,
    /// `false` switches `sortby` off.
    pub sorting: Option<bool>,
    /// A filter's value is a list with commas.
    #[serde(default)]
    pub split: bool,
    /// A filter on text matches any part of it.
    #[serde(default)]
    pub contains: bool,
    /// A filter on text takes capitals and small letters for the same.
    #[serde(default)]
    pub ignore_case: bool,
}

/// Each is `false` for off, or a subpath. By default all are on.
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
    /// The requests that have it. By default all.
    pub methods: Option<Vec<HalMethod>>,
    /// Whether a list can be filtered by it. By default it can, if GET has it.
    pub filter: Option<bool>,
    /// In place of the set's.
    pub split: Option<bool>,
    /// In place of the set's.
    pub contains: Option<bool>,
    /// In place of the set's.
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
