//! What the fuzz targets of the dialects share: the sample catalog, and a database that is never reached.

use std::sync::LazyLock;

use http::{HeaderMap, Method};

use super::{Binding, Dialect, Limits, Rejections, Request};
use crate::engine::{Session, sample};
use crate::error::Result;

pub static SESSION: LazyLock<Session> = LazyLock::new(sample::session);

pub fn model<D: Dialect>() -> D::Model {
    let catalog = SESSION.catalog();
    D::default().bind(&mut Binding {
        catalog,
        mounts: &[],
        all_ids: &Vec::new,
        rejections: Rejections::default(),
    })
}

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
