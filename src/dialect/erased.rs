//! [`Dialect`] as trait objects, so that one list can hold dialects of different types.

use std::io;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::HeaderMap;
use http::request::Parts;

use super::kit::openapi::{Access, Packed, Scope};
use super::kit::{
    Binding, Dialect, DocumentPath, Ids, Labels, Mount, Request, RequestBody, RequestOptions,
    Response, SettingValue,
};
use crate::catalog::Catalog;
use crate::definition::{Definitions, ExtensionTable, Problem};
use crate::engine::Session;
use crate::error::{self, Error};
use crate::future::boxed;

pub trait AnyDialect: Send + Sync {
    fn name(&self) -> &'static str;
    fn setting_keys(&self) -> Vec<&'static str>;
    /// A copy of the dialect with one setting changed.
    fn with_setting(
        &self,
        key: &str,
        value: &dyn SettingValue,
    ) -> Result<Arc<dyn AnyDialect>, String>;
    fn definition_tables(&self) -> &'static [ExtensionTable];
    fn exposed_headers(&self) -> &'static [&'static str];

    fn is_relational(&self) -> bool;

    fn request_options(&self, request: &Parts, whole: &Catalog) -> error::Result<RequestOptions>;
    fn mount(&self) -> Option<Mount<'_>>;
    fn defined_mounts(&self, definitions: &Definitions) -> Vec<String>;
    fn check_definitions(&self, definitions: &Definitions) -> Vec<Problem>;
    fn ids(&self, catalog: &Catalog) -> Option<Ids>;
    fn bind(&self, binding: &mut Binding<'_>) -> Box<dyn Service>;
    /// Returns the error with its remedies put into words, and the response.
    fn render(&self, error: Error, headers: &HeaderMap, request_id: &str) -> (Error, Response);
}

/// A dialect with its model of one role's catalog.
pub trait Service: Send + Sync {
    fn serve<'a>(
        &'a self,
        session: &'a Session,
        request: &'a Request<'a>,
        body: &'a mut RequestBody,
        labels: &'a mut Labels,
    ) -> BoxFuture<'a, error::Result<Response>>;
    fn documents(&self) -> Vec<DocumentPath>;
    fn describe(
        &self,
        catalog: &Catalog,
        base_path: &str,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed>;
}

struct WithModel<D: Dialect> {
    dialect: D,
    model: D::Model,
}

impl<D: Dialect> AnyDialect for D {
    fn name(&self) -> &'static str {
        D::NAME
    }

    fn setting_keys(&self) -> Vec<&'static str> {
        D::SETTINGS.iter().map(|&(key, _)| key).collect()
    }

    fn with_setting(
        &self,
        key: &str,
        value: &dyn SettingValue,
    ) -> Result<Arc<dyn AnyDialect>, String> {
        let (_, set) = D::SETTINGS.iter().find(|(own, _)| *own == key).ok_or("is not a setting")?;
        let mut changed = self.clone();
        set(&mut changed, value)?;
        Ok(Arc::new(changed))
    }

    fn definition_tables(&self) -> &'static [ExtensionTable] {
        D::DEFINITION_TABLES
    }

    fn exposed_headers(&self) -> &'static [&'static str] {
        D::EXPOSED_HEADERS
    }

    fn is_relational(&self) -> bool {
        D::IS_RELATIONAL
    }

    fn request_options(&self, request: &Parts, whole: &Catalog) -> error::Result<RequestOptions> {
        Dialect::request_options(self, request, whole)
    }

    fn mount(&self) -> Option<Mount<'_>> {
        Dialect::mount(self)
    }

    fn defined_mounts(&self, definitions: &Definitions) -> Vec<String> {
        <D as Dialect>::defined_mounts(definitions)
    }

    fn check_definitions(&self, definitions: &Definitions) -> Vec<Problem> {
        <D as Dialect>::check_definitions(definitions)
    }

    fn ids(&self, catalog: &Catalog) -> Option<Ids> {
        <D as Dialect>::ids(catalog)
    }

    fn bind(&self, binding: &mut Binding<'_>) -> Box<dyn Service> {
        Box::new(WithModel { dialect: self.clone(), model: Dialect::bind(self, binding) })
    }

    fn render(&self, error: Error, headers: &HeaderMap, request_id: &str) -> (Error, Response) {
        let error = error.worded(D::advise);
        let response = Dialect::render(self, &error, headers, request_id);
        (error, response)
    }
}

impl<D: Dialect> Service for WithModel<D> {
    fn serve<'a>(
        &'a self,
        session: &'a Session,
        request: &'a Request<'a>,
        body: &'a mut RequestBody,
        labels: &'a mut Labels,
    ) -> BoxFuture<'a, error::Result<Response>> {
        boxed(move || self.dialect.serve(&self.model, session, request, body, labels))
    }

    fn documents(&self) -> Vec<DocumentPath> {
        self.dialect.documents(&self.model)
    }

    fn describe(
        &self,
        catalog: &Catalog,
        base_path: &str,
        access: Access,
        scope: &Scope,
    ) -> io::Result<Packed> {
        self.dialect.describe(&self.model, catalog, base_path, access, scope)
    }
}
