//! What a protocol implements to be served.

use std::io;
use std::ops::RangeInclusive;

use http::HeaderMap;
use http::request::Parts;

use super::openapi::{Access, Packed, Scope};
use super::problem::problem;
use super::{Binding, Ids, Labels, Mount, Request, RequestBody, RequestOptions, Response};
use crate::catalog::Catalog;
use crate::definition::{Definitions, ExtensionTable, Problem};
use crate::engine::Session;
use crate::error::{Error, Remedy, Result};

/// A value of the type holds the dialect's settings, and its `Default` gives their defaults.
pub trait Dialect: Clone + Default + Send + Sync + 'static {
    /// The name in `[dialect.NAME]`, in definition files, in the log and in metrics.
    const NAME: &'static str;
    /// The keys of `[dialect.NAME]`.
    const SETTINGS: &'static [Setting<Self>] = &[];
    /// The tables called `NAME` that definition files may have.
    const DEFINITION_TABLES: &'static [ExtensionTable] = &[];
    /// The dialect's own response headers that a web page on another site may read.
    const EXPOSED_HEADERS: &'static [&'static str] = &[];

    /// The dialect has relational operations, so the catalog is read for them while it is switched on.
    const IS_RELATIONAL: bool = false;
    /// What the dialect works out from a catalog. Each role gets a model of its own.
    type Model: Send + Sync;

    /// `None` while the dialect is switched off.
    fn mount(&self) -> Option<Mount<'_>>;

    fn bind(&self, binding: &mut Binding<'_>) -> Self::Model;

    /// What the request asks of its transactions, which must be known before the first begins. `whole` is the catalog
    /// of no particular role.
    fn request_options(&self, request: &Parts, _whole: &Catalog) -> Result<RequestOptions> {
        RequestOptions::preferred_in(&request.headers)
    }

    /// Turns a request into operations, has `session` plan and run them, and shapes the answer.
    fn serve(
        &self,
        model: &Self::Model,
        session: &Session,
        request: &Request<'_>,
        body: &mut RequestBody,
        labels: &mut Labels,
    ) -> impl Future<Output = Result<Response>> + Send;

    /// Renders every error on the dialect's paths, including those raised before `serve`, such as a
    /// 401.
    fn render(&self, error: &Error, _request_headers: &HeaderMap, request_id: &str) -> Response {
        problem(error, request_id)
    }

    /// Puts a remedy into the protocol's terms. `None` if the protocol has no way to follow the
    /// remedy.
    fn advise(remedy: &Remedy) -> Option<String> {
        let advice = match remedy {
            Remedy::KeepIdentity => "Leave it out.",
            Remedy::SendBytes => "Expected base64.",
            Remedy::ReadInPages => "Try again later. A list can be read in smaller pages.",
            _ => return None,
        };
        Some(advice.to_owned())
    }

    /// Finds the problems in the dialect's definition tables that do not depend on the database.
    fn check_definitions(_: &Definitions) -> Vec<Problem> {
        Vec::new()
    }

    /// Further paths at which the definitions mount the dialect.
    fn defined_mounts(_: &Definitions) -> Vec<String> {
        Vec::new()
    }

    /// The properties by which the dialect's URLs address entities, if they can differ from the
    /// key. Another dialect can then keep them when a body leaves them out.
    fn ids(_: &Catalog) -> Option<Ids> {
        None
    }

    fn documents(&self, _: &Self::Model) -> Vec<DocumentPath> {
        Vec::new()
    }

    /// Makes the OpenAPI document of one of the base paths in [`documents`](Self::documents).
    fn describe(
        &self,
        _: &Self::Model,
        _: &Catalog,
        _base_path: &str,
        _: Access,
        _: &Scope,
    ) -> io::Result<Packed> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// A key, and how to set it. The error continues a sentence about the key.
pub type Setting<D> =
    (&'static str, fn(&mut D, &dyn SettingValue) -> std::result::Result<(), String>);

/// A value from gateway.toml or from the environment.
pub trait SettingValue {
    fn text(&self) -> std::result::Result<&str, String>;
    fn boolean(&self) -> std::result::Result<bool, String>;
    fn number(&self, range: RangeInclusive<usize>) -> std::result::Result<usize, String>;
}

/// An OpenAPI document, which is served at `/openapi.json` below its base path.
pub struct DocumentPath {
    /// Tells the document from the dialect's other documents.
    pub name: String,
    pub base_path: String,
    /// A route of the dialect has the document's path, so only the command line gives the document.
    pub is_shadowed: bool,
}
