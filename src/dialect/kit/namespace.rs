//! An XML namespace, as a definition gives it.

use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(try_from = "String")]
pub struct Namespace(pub String);

impl TryFrom<String> for Namespace {
    type Error = &'static str;

    fn try_from(uri: String) -> Result<Self, Self::Error> {
        let is_reserved = ["http://www.w3.org/XML/1998/namespace", "http://www.w3.org/2000/xmlns/"]
            .contains(&uri.as_str());
        if is_reserved || !uri.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a namespace must be a URI, and not one that XML reserves");
        }
        Ok(Self(uri))
    }
}
