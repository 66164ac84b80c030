//! What the fuzz targets of the dialects share: the sample catalog, and a database that is never reached.

use std::sync::{Arc, LazyLock};

use http::{HeaderMap, Method};

use super::{Limits, Request};
use crate::catalog::sample;
use crate::config::Settings;
use crate::database::{Database, Target};
use crate::engine::Engine;
use crate::error::Result;

pub static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let (Settings { pool, read, write, .. }, target) =
        (Settings::default(), Target::parse(Some("none"), |_| None));
    Engine {
        database: Database::new(
            target.expect("a name alone is a connection string"),
            Vec::new(),
            pool,
        ),
        catalog: Arc::new(sample::catalog()),
        options: read,
        write_options: write,
        counts: None,
    }
});

pub fn request() -> Request<'static> {
    static HEADERS: LazyLock<HeaderMap> = LazyLock::new(HeaderMap::new);
    let limits = Limits {
        depth: 1,
        nesting: 16,
        query_bytes: 0,
        body_bytes: 0,
        batch_requests: 0,
        upload_bytes: 0,
    };
    Request {
        method: &Method::POST,
        prefix: "",
        path: "",
        query: "",
        headers: &HEADERS,
        base_url: String::new(),
        limits,
    }
}

pub fn assert_planned_or_refused<T>(outcome: Result<T>) {
    if let Err(error) = outcome {
        assert_eq!(error.code.status(), 400, "{error:?}");
    }
}
