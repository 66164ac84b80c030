//! Finds the dialect of a path, and keeps each dialect's model for each role.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use http::HeaderMap;
use http::request::Parts;
use parking_lot::RwLock;

use super::Dialects;
use super::erased::{AnyDialect, Service};
use super::kit::openapi::{self, Access, Packed, Scope};
use super::kit::{DocumentPath, Labels, Mount, Request, RequestBody, RequestOptions, Response};
use super::settings::is_under;
use crate::catalog::{Catalog, NarrowedCatalog};
use crate::definition::Definitions;
use crate::engine::{Identity, Session};
use crate::error::{Error, Result};

/// The index of the gateway's main API among the dialects.
const MAIN: usize = 0;

/// The dialects and their paths. Each reload makes a new value.
pub struct Services {
    dialects: Dialects,
    /// Each path with the index of its dialect. The paths from the settings come first.
    mounts: Vec<(String, usize)>,
    /// The models of each dialect, by role. A model is built at the role's first request to the
    /// dialect.
    bound: Vec<RwLock<HashMap<String, Arc<Bound>>>>,
}

struct Bound {
    /// The role's catalog that the model was built from.
    source: Arc<Catalog>,
    /// `source` without the sets and queries that the dialect has rejected. `None` if it has
    /// rejected nothing.
    narrowed: Option<NarrowedCatalog>,
    service: Box<dyn Service>,
}

/// One dialect at one of its paths.
#[derive(Clone, Copy)]
pub struct Mounted<'a> {
    services: &'a Services,
    index: usize,
    pub path: &'a str,
}

impl Services {
    pub fn new(dialects: Dialects, definitions: &Definitions) -> Self {
        let mut mounts = Vec::new();
        let mut defined = Vec::new();
        for (index, dialect) in dialects.0.iter().enumerate() {
            if let Some(mount) = dialect.mount() {
                mounts.push((mount.path.to_owned(), index));
                for path in dialect.defined_mounts(definitions) {
                    defined.push((path, index));
                }
            }
        }
        mounts.append(&mut defined);
        let bound = dialects.0.iter().map(|_| RwLock::default()).collect();
        Self { dialects, mounts, bound }
    }

    /// The path of the main API, or of the first dialect that is switched on.
    pub fn home(&self) -> &str {
        self.mounts.first().map_or("", |(path, _)| path)
    }

    /// What follows the name of a set in the main API.
    pub fn home_suffix(&self) -> &str {
        self.dialects.0[MAIN].mount().map_or("", |mount| mount.suffix)
    }

    /// The longest mount that a path is under.
    pub fn find(&self, path: &str) -> Option<Mounted<'_>> {
        let candidates = self.mounts.iter().filter(|(prefix, _)| is_under(path, prefix));
        let (path, index) = candidates.min_by_key(|(prefix, _)| Reverse(prefix.len()))?;
        Some(Mounted { services: self, index: *index, path })
    }

    pub fn mount_of(&self, path: &str) -> Option<Mount<'_>> {
        self.find(path)?.mount()
    }

    pub fn protected_resource(&self) -> Option<&str> {
        self.dialects
            .0
            .iter()
            .filter_map(|it| it.mount())
            .find(|it| it.is_protected_resource)
            .map(|it| it.path)
    }

    /// The dialect and the base path of the OpenAPI document at `path`. `whole` is the whole
    /// catalog, and not a role's.
    pub fn documented_at(&self, path: &str, whole: &Arc<Catalog>) -> Option<Mounted<'_>> {
        let base_path = path.strip_suffix(openapi::PATH)?;
        let dialect = self.find(path).or(Some(self.main()).filter(|it| it.mount().is_some()))?;
        let is_served_here =
            |document: &DocumentPath| document.base_path == base_path && !document.is_shadowed;
        (dialect.path == base_path && dialect.documents(whole).iter().any(is_served_here))
            .then_some(dialect)
    }

    /// Finds a dialect by name, even if it is switched off.
    pub fn named(&self, name: &str) -> Option<Mounted<'_>> {
        let index = self.dialects.0.iter().position(|dialect| dialect.name() == name)?;
        Some(Mounted { index, ..self.main() })
    }

    pub fn main(&self) -> Mounted<'_> {
        Mounted { services: self, index: MAIN, path: "" }
    }

    /// Renders an error in the dialect of the request's path. Also returns the error with its
    /// remedies put into words.
    pub fn render(&self, error: Error, request: &Parts, request_id: &str) -> (Error, Response) {
        let mounted = self.find(request.uri.path()).unwrap_or(self.main());
        mounted.render(error, &request.headers, request_id)
    }
}

impl<'a> Mounted<'a> {
    pub fn name(self) -> &'static str {
        self.dialect().name()
    }

    pub fn mount(self) -> Option<Mount<'a>> {
        self.dialect().mount()
    }

    pub fn request_options(self, request: &Parts, whole: &Catalog) -> Result<RequestOptions> {
        self.dialect().request_options(request, whole)
    }

    pub fn render(self, error: Error, headers: &HeaderMap, request_id: &str) -> (Error, Response) {
        self.dialect().render(error, headers, request_id)
    }

    pub fn at(self, path: &'a str) -> Self {
        Self { path, ..self }
    }

    pub async fn serve(
        self,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> Result<Response> {
        let bound = self.bound(session.identity(), session.catalog());
        let narrowed = bound.narrowed.as_ref().map(|it| session.narrowed_to(it)).transpose()?;
        bound.service.serve(narrowed.as_ref().unwrap_or(session), request, body, labels).await
    }

    pub fn documents(self, whole: &Arc<Catalog>) -> Vec<DocumentPath> {
        self.bound(None, whole).service.documents()
    }

    /// Makes the OpenAPI document that has this path as its base.
    pub fn describe(
        self,
        identity: Option<&Identity>,
        catalog: &Arc<Catalog>,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed> {
        let bound = self.bound(identity, catalog);
        let catalog = bound.narrowed.as_ref().map_or(catalog, NarrowedCatalog::catalog);
        bound.service.describe(catalog, self.path, access, scope)
    }

    fn dialect(self) -> &'a dyn AnyDialect {
        &*self.services.dialects.0[self.index]
    }

    fn bound(self, identity: Option<&Identity>, catalog: &Arc<Catalog>) -> Arc<Bound> {
        // No role has an empty name.
        let role = identity.map_or("", |identity| &identity.role);
        // A request that is retried after a migration brings a newer catalog.
        let find = |by_role: &HashMap<String, Arc<Bound>>| {
            by_role.get(role).filter(|bound| Arc::ptr_eq(&bound.source, catalog)).cloned()
        };
        let by_role = &self.services.bound[self.index];
        if let Some(bound) = find(&by_role.read()) {
            return bound;
        }
        let mut by_role = by_role.write();
        let bound = find(&by_role).unwrap_or_else(|| Arc::new(self.bind(catalog)));
        by_role.insert(role.to_owned(), bound.clone());
        bound
    }

    fn bind(self, catalog: &Arc<Catalog>) -> Bound {
        let dialects = &self.services.dialects;
        let (service, rejections) = dialects.bind(self.dialect(), catalog);
        if rejections.unfit_sets.is_empty() && rejections.unfit_queries.is_empty() {
            return Bound { source: catalog.clone(), narrowed: None, service };
        }
        let narrowed =
            NarrowedCatalog::new(catalog, &rejections.unfit_sets, &rejections.unfit_queries);
        // The first model may hold sets whose associations lead to what has just been taken out.
        let (service, _) = dialects.bind(self.dialect(), narrowed.catalog());
        Bound { source: catalog.clone(), narrowed: Some(narrowed), service }
    }
}
