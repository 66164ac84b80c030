//! `response.status` and `response.headers`. They are checked before the commit, so a write whose answer
//! cannot be sent stores nothing.

use std::collections::BTreeMap;

use crate::error::{Code, Error, Result, excerpt};

pub(super) const READ: &str = "SELECT pg_catalog.json_build_array(\
    pg_catalog.current_setting('response.status', true), \
    pg_catalog.current_setting('response.headers', true))::pg_catalog.text";

const MAX_HEADER_BYTES: usize = 64 << 10;
/// These headers say where a body ends, how it is coded, or what becomes of the connection.
const FRAMING: [&str; 10] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-range",
    "keep-alive",
    "proxy-connection",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

#[derive(Default)]
pub struct ResponseSettings {
    pub status: Option<u16>,
    /// Valid names and values. A name can come several times.
    pub headers: Vec<(String, String)>,
}

impl ResponseSettings {
    /// Takes the result of [`READ`]. A setting that an earlier transaction has made reads as empty.
    pub(super) fn update(&mut self, json: &str) -> Result<()> {
        let settings: [Option<String>; 2] = serde_json::from_str(json).map_err(|error| {
            Error::new(Code::Internal, "The database gave an answer of an unexpected shape.")
                .cause(error)
        })?;
        let [status, headers] = settings.map(|setting| setting.filter(|text| !text.is_empty()));
        if let Some(text) = status {
            let status = text.trim().parse().ok().filter(|status| (200..=599).contains(status));
            self.status =
                Some(status.ok_or_else(|| {
                    invalid("response.status", "must be a number from 200 to 599")
                })?);
        }
        if let Some(text) = headers {
            self.headers =
                parse_headers(&text).map_err(|fault| invalid("response.headers", &fault))?;
        }
        Ok(())
    }
}

fn parse_headers(json: &str) -> std::result::Result<Vec<(String, String)>, String> {
    if json.len() > MAX_HEADER_BYTES {
        return Err(format!("is over {MAX_HEADER_BYTES} bytes"));
    }
    let objects: Vec<BTreeMap<String, String>> = serde_json::from_str(json).map_err(
        |_| r#"must be a JSON array of objects with text values, such as [{"Name": "value"}]"#,
    )?;
    let headers = Vec::from_iter(objects.into_iter().flatten());
    check_headers(&headers)?;
    Ok(headers)
}

/// The error continues a sentence about the headers.
pub fn check_headers(headers: &[(String, String)]) -> std::result::Result<(), String> {
    for (name, value) in headers {
        let is_token =
            |byte: u8| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte);
        if name.is_empty() || !name.bytes().all(is_token) {
            return Err("has a name that no header can have".into());
        }
        if FRAMING.iter().any(|framing| name.eq_ignore_ascii_case(framing)) {
            return Err(format!("has `{name}`, which only the gateway may set"));
        }
        if value.bytes().any(|byte| byte.is_ascii_control() && byte != b'\t') {
            return Err(format!(
                "has a line break or another control character in `{}`",
                excerpt(name)
            ));
        }
    }
    Ok(())
}

fn invalid(setting: &'static str, fault: &str) -> Error {
    let detail = format!("The database has set `{setting}`, which {fault}.");
    Error::new(Code::DatabaseFault, &detail)
        .cause(detail)
        .with(|it| it.facts.setting = Some(setting))
}
