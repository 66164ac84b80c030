//! Which dialect is at which path.

use http::HeaderMap;

use super::response::problem;
use super::{Labels, Request, RequestBody, Response, dataservice, jpars};
use crate::engine::Engine;
use crate::error::{Error, Result};

const PROBES: [&str; 2] = ["/livez", "/readyz"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    DataService,
    JpaRs,
}

#[derive(Clone, Default)]
pub struct Mounts {
    pub jpars: jpars::Options,
}

impl Mounts {
    /// The dialect of a path, and the start of the path that is its own.
    pub fn find(&self, path: &str) -> Option<(Dialect, &str)> {
        self.all().find(|(_, prefix)| is_under(path, prefix))
    }

    pub fn check(&self) -> std::result::Result<(), String> {
        for (dialect, path) in self.all().skip(1) {
            let others = self.all().filter(|&(other, _)| other != dialect).map(|(_, path)| path);
            if let Some(other) =
                others.chain(PROBES).find(|other| is_under(path, other) || is_under(other, path))
            {
                return Err(format!("dialect.{}.path overlaps {other}", dialect.name()));
            }
        }
        Ok(())
    }

    fn all(&self) -> impl Iterator<Item = (Dialect, &str)> {
        let jpars = self.jpars.is_enabled.then_some((Dialect::JpaRs, self.jpars.path.as_str()));
        [(Dialect::DataService, dataservice::PREFIX)].into_iter().chain(jpars)
    }
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::DataService => "dataservice",
            Self::JpaRs => "jpars",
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
            // Boxed, so that it does not make every request's future larger.
            Self::JpaRs => {
                Box::pin(jpars::handle(&mounts.jpars, engine, request, body, labels)).await
            }
        }
    }

    pub fn failure(self, error: &Error, headers: &HeaderMap, request_id: &str) -> Response {
        match self {
            Self::DataService => problem(error, request_id),
            Self::JpaRs => jpars::failure(error, headers, request_id),
        }
    }
}

/// For a setting.
pub fn mount_path(text: &str) -> std::result::Result<String, String> {
    let is_plain = |segment: &str| {
        !segment.trim_matches('.').is_empty()
            && segment.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._~".contains(&it))
    };
    let path = text.strip_suffix('/').unwrap_or(text);
    let is_sound = path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_plain));
    is_sound.then(|| path.to_owned()).ok_or_else(|| {
        "must be a path such as \"/app/persistence\", of letters, digits and -._~".into()
    })
}

fn is_under(path: &str, prefix: &str) -> bool {
    path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}
