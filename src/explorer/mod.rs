//! The pages at `/`. They are static, and get all that they show from the public API.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{ACCEPT, CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY};
use http::request::Parts;
use http::{HeaderValue, Method};
use sha2::{Digest, Sha256};

use crate::dialect::Services;
use crate::dialect::kit::conditional::tagged;
use crate::dialect::kit::methods;
use crate::dialect::kit::{Response, list_header};
use crate::error::Result;

/// This prefix cannot collide with a dialect's, because no base path may have a `$`.
const FILES_PATH: &str = "/$explorer/";
const PAGE: &str = include_str!("site/index.html");

macro_rules! files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("site/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files![
    "api/catalog.js",
    "api/dependants.js",
    "api/export.js",
    "api/faults.js",
    "api/files.js",
    "api/import.js",
    "api/json.js",
    "api/live.js",
    "api/query.js",
    "api/request.js",
    "api/rows.js",
    "api/snippets.js",
    "api/totals.js",
    "api/values.js",
    "api/write.js",
    "app.js",
    "icon.svg",
    "parts/dialog.js",
    "parts/failure.js",
    "parts/field.js",
    "parts/file.js",
    "parts/html.js",
    "parts/pager.js",
    "parts/picker.js",
    "parts/request.js",
    "parts/table.js",
    "parts/value.js",
    "screens/call.js",
    "screens/caller.js",
    "screens/chart.js",
    "screens/delete.js",
    "screens/diagram.js",
    "screens/entity.js",
    "screens/form.js",
    "screens/home.js",
    "screens/import-table.js",
    "screens/import.js",
    "screens/links.js",
    "screens/reference.js",
    "screens/rows.js",
    "screens/set.js",
    "screens/sidebar.js",
    "state/activity.js",
    "state/drafts.js",
    "state/fields.js",
    "state/load.js",
    "state/once.js",
    "state/route.js",
    "state/save.js",
    "state/store.js",
    "style.css",
    "style/base.css",
    "style/controls.css",
    "style/diagram.css",
    "style/form.css",
    "style/frame.css",
    "style/grid.css",
    "style/reference.css",
    "vendor/chart.js",
    "vendor/hooks.js",
    "vendor/htm.js",
    "vendor/preact.js",
];

/// The import map is the only inline script.
static POLICY: LazyLock<HeaderValue> = LazyLock::new(|| {
    let map =
        PAGE.split("<script type=\"importmap\">").nth(1).and_then(|rest| rest.split('<').next());
    let hash = BASE64_STANDARD.encode(Sha256::digest(map.unwrap_or_default()));
    let policy = format!(
        "default-src 'none'; script-src 'self' 'sha256-{hash}'; style-src 'self'; img-src 'self' blob:; \
         connect-src 'self'; base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
    );
    HeaderValue::try_from(policy).expect("it is made of visible ASCII")
});

/// `None` for a path that is not the explorer's. `prefix` gives the path prefix that a proxy has
/// stripped.
pub fn answer<'p>(
    request: &Parts,
    services: &Services,
    prefix: impl FnOnce() -> &'p str,
) -> Option<Result<Response>> {
    let (content_type, text) = match request.uri.path() {
        // A dialect at the root has its own answer there for any client but a browser.
        "/" if services.find("/").is_some() && !is_from_browser(request) => return None,
        "/" => ("text/html; charset=utf-8", page(services, prefix())),
        path => {
            let wanted = path.strip_prefix(FILES_PATH)?;
            let (name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
            (media_type(name), (*text).to_owned())
        }
    };
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        return Some(Err(methods::takes_only("GET, HEAD")));
    }
    Some(tagged(&request.headers, "", content_type, text.into_bytes()).map(|mut response| {
        response.headers_mut().extend([
            (CONTENT_SECURITY_POLICY, POLICY.clone()),
            (CACHE_CONTROL, HeaderValue::from_static("no-cache")),
            (REFERRER_POLICY, HeaderValue::from_static("same-origin")),
        ]);
        response
    }))
}

/// The page's URLs are relative. They need a `<base>` if a proxy serves the page at a prefix with
/// no trailing slash.
fn page(services: &Services, prefix: &str) -> String {
    // The settings allow no character in the path or the suffix that HTML would read.
    let api = format!(r#"href=".{}" data-suffix="{}""#, services.home(), services.home_suffix());
    let page = PAGE.replacen(r#"href="./api""#, &api, 2);
    if prefix.is_empty() {
        return page;
    }
    let base = quick_xml::escape::escape(prefix);
    page.replacen("<head>", &format!("<head><base href=\"{base}/\">"), 1)
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}

fn is_from_browser(request: &Parts) -> bool {
    list_header::elements(&request.headers, ACCEPT).any(|it| it.value() == "text/html")
}
