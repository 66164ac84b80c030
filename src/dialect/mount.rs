//! Which dialect is at which path.

use std::io;

use http::HeaderMap;

use super::kit::problem::problem;
use super::kit::{Labels, Request, RequestBody, Response};
use super::{cdm, dataservice, hal, jpars};
use crate::catalog::Catalog;
use crate::catalog::hal::HalApi;
use crate::definition::{Definitions, Problem};
use crate::dialect::kit::openapi::{self, Access, Packed, Scope};
use crate::engine::Engine;
use crate::error::{Error, Result};

const PROBES: [&str; 2] = ["/livez", "/readyz"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    DataService,
    JpaRs,
    Hal,
    Cdm,
}

#[derive(Clone, Default)]
pub struct Mounts {
    pub jpars: jpars::Options,
    pub hal: hal::Options,
    pub cdm: cdm::Options,
}

impl Mounts {
    /// The dialect of a path, and the start of the path that is its own. The longest counts.
    pub fn find<'a>(&'a self, path: &str, catalog: &'a Catalog) -> Option<(Dialect, &'a str)> {
        let apis = catalog.hal_apis.iter().filter(|_| self.hal.is_enabled);
        let defined = apis.filter_map(|api| Some((Dialect::Hal, api.path.as_deref()?)));
        let candidates = self.all().chain(defined).filter(|(_, prefix)| is_under(path, prefix));
        candidates.min_by_key(|(_, prefix)| std::cmp::Reverse(prefix.len()))
    }

    /// The document that is at a path: that of `/api` for an empty base path, or else a HAL API's.
    pub fn described_at<'p>(&self, path: &'p str, catalog: &Catalog) -> Option<&'p str> {
        let base_path = path.strip_suffix(openapi::PATH)?;
        let is_free = |api: &HalApi| !api.sets.contains_key(&openapi::PATH[1..]);
        match self.find(path, catalog) {
            None => base_path.is_empty().then_some(base_path),
            Some(found) => (found == (Dialect::Hal, base_path)
                && self.hal_api(base_path, catalog).is_some_and(is_free))
            .then_some(base_path),
        }
    }

    pub fn describe(
        &self,
        base_path: &str,
        catalog: &Catalog,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed> {
        match self.hal_api(base_path, catalog) {
            Some(api) => hal::openapi::describe(catalog, api, access, scope),
            None => dataservice::openapi::describe(catalog, access, scope),
        }
    }

    fn hal_api<'c>(&self, base_path: &str, catalog: &'c Catalog) -> Option<&'c HalApi> {
        catalog.hal_apis.iter().find(|api| self.hal.path_of(api) == base_path)
    }

    /// HAL and CDM may lie inside another dialect's path, and at their default ones yield to JPA-RS.
    pub fn check(&self) -> std::result::Result<(), String> {
        for (dialect, path) in self.all().skip(1) {
            let clashes = |&(other, taken): &(Dialect, &str)| match (dialect, other) {
                (Dialect::JpaRs, Dialect::DataService) => overlap(path, taken),
                (Dialect::JpaRs, _) => false,
                (_, Dialect::JpaRs) if [hal::DEFAULT_PATH, cdm::DEFAULT_PATH].contains(&path) => {
                    false
                }
                _ => other != dialect && path == taken,
            };
            let clash = self.all().find(clashes).map(|(_, taken)| taken);
            if let Some(taken) = clash.or_else(|| PROBES.into_iter().find(|it| overlap(path, it))) {
                return Err(format!("dialect.{}.path overlaps {taken}", dialect.name()));
            }
        }
        Ok(())
    }

    pub fn problems_of_apis(&self, catalog: &Catalog, definitions: &Definitions) -> Vec<Problem> {
        let mut taken: Vec<&str> = self.all().map(|(_, path)| path).chain(PROBES).collect();
        let mut problems = Vec::new();
        for (name, path) in
            catalog.hal_apis.iter().filter_map(|it| Some((&it.name, it.path.as_ref()?)))
        {
            let spot = definitions.spot("catalog.hal.api", name).at("path");
            problems.extend(taken.contains(&path.as_str()).then(|| spot.error("is taken already")));
            taken.push(path);
            if let Some((base, segment)) = path.rsplit_once('/') {
                let is_in =
                    |api: &HalApi| self.hal.path_of(api) == base && api.sets.contains_key(segment);
                let has_sets = [dataservice::PREFIX, &self.cdm.path].contains(&base);
                let hides =
                    (has_sets && catalog.has_set(segment)) || catalog.hal_apis.iter().any(is_in);
                problems
                    .extend(hides.then(|| spot.warning(format!("hides `{segment}` of {base}"))));
            }
        }
        problems
    }

    fn all(&self) -> impl Iterator<Item = (Dialect, &str)> {
        let all = [
            (true, Dialect::DataService, dataservice::PREFIX),
            (self.jpars.is_enabled, Dialect::JpaRs, &self.jpars.path),
            (self.hal.is_enabled, Dialect::Hal, &self.hal.path),
            (self.cdm.is_enabled, Dialect::Cdm, &self.cdm.path),
        ];
        all.into_iter()
            .filter_map(|(is_enabled, dialect, path)| is_enabled.then_some((dialect, path)))
    }
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::DataService => "dataservice",
            Self::JpaRs => "jpars",
            Self::Hal => "hal",
            Self::Cdm => "cdm",
        }
    }

    pub async fn handle(
        self,
        mounts: &Mounts,
        engine: &Engine,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        match self {
            Self::DataService => dataservice::handle(engine, request, body, labels).await,
            // Boxed, so that they do not make every request's future larger.
            Self::JpaRs => {
                Box::pin(jpars::handle(&mounts.jpars, engine, request, body, labels)).await
            }
            Self::Hal => Box::pin(hal::handle(&mounts.hal, engine, request, body, labels)).await,
            Self::Cdm => Box::pin(cdm::handle(&mounts.cdm, engine, request, body, labels)).await,
        }
    }

    pub fn failure(
        self,
        mounts: &Mounts,
        error: &Error,
        headers: &HeaderMap,
        request_id: &str,
    ) -> Response {
        match self {
            Self::DataService | Self::Hal => problem(error, request_id),
            Self::JpaRs => jpars::failure(error, headers, request_id),
            Self::Cdm => cdm::failure(&mounts.cdm.languages, error, headers, request_id),
        }
    }
}

fn overlap(one: &str, other: &str) -> bool {
    is_under(one, other) || is_under(other, one)
}

fn is_under(path: &str, prefix: &str) -> bool {
    path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
