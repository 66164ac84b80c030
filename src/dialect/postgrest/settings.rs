//! `[dialect.postgrest]`.

use http::{HeaderName, Uri};

use crate::dialect::kit::base_path::BasePath;
use crate::dialect::kit::{Setting, SettingValue};
use crate::engine::check_headers;

#[derive(Clone)]
pub struct Postgrest {
    pub(super) is_enabled: bool,
    pub(super) path: String,
    pub(super) takes_apikey: bool,
    pub(super) allows_aggregates: bool,
    pub(super) transaction_end: TransactionEnd,
    /// A filter may name an embed by its table even if it has an alias.
    pub(super) takes_target_names: bool,
    pub(super) has_minimal_errors: bool,
    pub(super) openapi: OpenApiMode,
    pub(super) openapi_has_security: bool,
    pub(super) openapi_url: Option<Uri>,
    /// The function that answers at the root, in place of the OpenAPI document.
    pub(super) root_function: Option<String>,
    pub(super) reports_timing: bool,
    pub(super) trace_header: Option<HeaderName>,
}

#[derive(Clone, Copy)]
pub struct TransactionEnd {
    pub rolls_back: bool,
    /// `Prefer: tx` overrules `rolls_back`.
    pub allows_override: bool,
    /// A function can be rolled back even if its definition does not allow a dry run.
    pub covers_functions: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenApiMode {
    FollowPrivileges,
    IgnorePrivileges,
    Disabled,
}

impl Default for Postgrest {
    fn default() -> Self {
        Self {
            is_enabled: false,
            path: "/rest/v1".into(),
            takes_apikey: true,
            allows_aggregates: false,
            transaction_end: TransactionEnd {
                rolls_back: false,
                allows_override: true,
                covers_functions: false,
            },
            takes_target_names: true,
            has_minimal_errors: false,
            openapi: OpenApiMode::FollowPrivileges,
            openapi_has_security: false,
            openapi_url: None,
            root_function: None,
            reports_timing: false,
            trace_header: None,
        }
    }
}

pub const ALL: &[Setting<Postgrest>] = &[
    ("enabled", |it, value| value.boolean().map(|on| it.is_enabled = on)),
    ("path", |it, value| path(value.text()?).map(|path| it.path = path)),
    ("apikey", |it, value| value.boolean().map(|on| it.takes_apikey = on)),
    ("aggregates", |it, value| value.boolean().map(|on| it.allows_aggregates = on)),
    ("tx_end", |it, value| transaction_end(value).map(|end| it.transaction_end = end)),
    ("legacy_target_names", |it, value| value.boolean().map(|on| it.takes_target_names = on)),
    ("error_verbosity", |it, value| {
        choice(value, &[("verbose", false), ("minimal", true)]).map(|on| it.has_minimal_errors = on)
    }),
    ("openapi_mode", |it, value| {
        let modes = [
            ("follow-privileges", OpenApiMode::FollowPrivileges),
            ("ignore-privileges", OpenApiMode::IgnorePrivileges),
            ("disabled", OpenApiMode::Disabled),
        ];
        choice(value, &modes).map(|mode| it.openapi = mode)
    }),
    ("openapi_security", |it, value| value.boolean().map(|on| it.openapi_has_security = on)),
    ("openapi_url", |it, value| url(value.text()?).map(|url| it.openapi_url = Some(url))),
    ("root_function", |it, value| {
        value.text().map(|name| it.root_function = name.rsplit('.').next().map(str::to_owned))
    }),
    ("server_timing", |it, value| value.boolean().map(|on| it.reports_timing = on)),
    ("trace_header", |it, value| {
        header_name(value.text()?).map(|name| it.trace_header = Some(name))
    }),
];

fn path(text: &str) -> Result<String, String> {
    if text == "/" { Ok(String::new()) } else { BasePath::parse(text) }
}

fn transaction_end(value: &dyn SettingValue) -> Result<TransactionEnd, String> {
    let ends = [
        ("commit", (false, false)),
        ("commit-allow-override", (false, true)),
        ("rollback", (true, false)),
        ("rollback-allow-override", (true, true)),
    ];
    choice(value, &ends).map(|(rolls_back, allows_override)| TransactionEnd {
        rolls_back,
        allows_override,
        covers_functions: true,
    })
}

fn choice<T: Copy>(value: &dyn SettingValue, choices: &[(&str, T)]) -> Result<T, String> {
    let text = value.text()?;
    let names = || Vec::from_iter(choices.iter().map(|(name, _)| format!("\"{name}\""))).join(", ");
    choices
        .iter()
        .find(|(name, _)| *name == text)
        .map(|&(_, it)| it)
        .ok_or_else(|| format!("must be one of {}", names()))
}

fn url(text: &str) -> Result<Uri, String> {
    let is_absolute =
        |url: &Uri| matches!(url.scheme_str(), Some("http" | "https")) && url.query().is_none();
    text.parse()
        .ok()
        .filter(is_absolute)
        .ok_or_else(|| "must be a URL such as \"https://api.example.org/data\"".into())
}

fn header_name(text: &str) -> Result<HeaderName, String> {
    check_headers(&[(text.to_owned(), String::new())])?;
    text.parse().map_err(|_| "must be the name of a header".into())
}
