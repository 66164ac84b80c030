//! The documents that report an error or a deletion, in the caller's language.

use http::header::{CONTENT_LANGUAGE, LINK, VARY};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::context::Context;
use super::markup::{Markup, Syntax};
use super::messages::Languages;
use super::model::CdmSet;
use super::names;
use crate::dialect::kit::{Response, response};
use crate::error::{Code, Error, Fault};
use crate::format::{JsonSink, XML_DECLARATION, XmlSink};
use crate::value::Token;

pub const NAMESPACE: &str = "http://etaxonomy.eu/cdm/1.0";

struct Notice<'a> {
    root: &'static str,
    status: StatusCode,
    language: &'a str,
    message: String,
    /// The members after `Status`, `Code` and `Message`.
    more: Vec<(&'static str, String)>,
}

pub fn failure(
    languages: &Languages,
    error: &Error,
    headers: &HeaderMap,
    request_id: &str,
) -> Response {
    let status = StatusCode::from_u16(error.status()).unwrap_or_default();
    let root = match error.code {
        Code::NotFound | Code::Gone => "ObjectNotFoundException",
        Code::BadBody => "InvalidObjectException",
        _ if status == StatusCode::BAD_REQUEST && !error.faults.is_empty() => {
            "InvalidObjectException"
        }
        _ => "CdmError",
    };
    let (language, messages) = languages.negotiate(headers);
    let detail = detail(error);
    let message = messages.error(error.code, &detail, &subjects(error));
    let mut more =
        vec![("Reason", error.code.name().to_owned()), ("RequestId", request_id.to_owned())];
    if !message.contains(&detail) {
        more.insert(0, ("Detail", detail));
    }
    more.extend(error.facts.sqlstate.clone().map(|sqlstate| ("SqlState", sqlstate)));
    let notice = Notice { root, status, language, message, more };
    let mut response = notice.respond(Syntax::accepted(headers).unwrap_or(Syntax::XML));
    response.headers_mut().append(VARY, HeaderValue::from_static("accept"));
    response::failure(error, response)
}

pub(super) fn deleted(context: &Context<'_>, set: &CdmSet, id: &[String]) -> Response {
    let (language, messages) = context.languages.negotiate(context.request.headers);
    let parent = context.url(set);
    let message = messages.deleted(&set.element, &names::id_text(set, id));
    let link = HeaderValue::try_from(format!("<{parent}>; rel=\"up\"")).ok();
    let notice = Notice {
        root: "Deleted",
        status: StatusCode::OK,
        language,
        message,
        more: vec![("Parent", parent)],
    };
    let mut response = notice.respond(context.syntax);
    if let Some(link) = link {
        response.headers_mut().insert(LINK, link);
    }
    response
}

impl Notice<'_> {
    fn respond(&self, syntax: Syntax) -> Response {
        let mut body = Vec::new();
        if let Some(options) = syntax.json {
            self.write(&mut JsonSink::new(&mut body, options));
        } else {
            body.extend(XML_DECLARATION.bytes());
            self.write(&mut XmlSink::new(&mut body));
            body.push(b'\n');
        }
        let mut response = response::whole(syntax.content_type(), body);
        let headers = response.headers_mut();
        if let Ok(language) = HeaderValue::try_from(self.language) {
            headers.insert(CONTENT_LANGUAGE, language);
        }
        headers.append(VARY, HeaderValue::from_static("accept-language"));
        response
    }

    fn write(&self, sink: &mut impl Markup) {
        sink.element(self.root);
        sink.default_namespace(NAMESPACE);
        sink.begin_object();
        sink.member("Status");
        sink.token(Token::Number, |out| out.extend(self.status.as_str().bytes()));
        let own = [
            ("Code", self.status.canonical_reason().unwrap_or_default()),
            ("Message", &self.message),
        ];
        for (name, text) in
            own.into_iter().chain(self.more.iter().map(|(name, text)| (*name, text.as_str())))
        {
            sink.member(name);
            sink.text(text);
        }
        sink.end_object();
    }
}

/// The error's detail in English, with every fault.
fn detail(error: &Error) -> String {
    let placed = |fault: &Fault| match &fault.property {
        Some(path) if !fault.detail.contains(&format!("`{path}`")) => {
            format!("At `{path}`: {fault}")
        }
        _ => fault.to_string(),
    };
    match &*error.faults {
        [] => error.in_full(),
        faults => Vec::from_iter(faults.iter().map(placed).chain(error.raised_hint())).join(" "),
    }
}

/// The names that a translated message lists: the fields at fault, or else whatever the detail
/// quotes.
fn subjects(error: &Error) -> Vec<&str> {
    let fields: Vec<&str> =
        error.faults.iter().filter_map(|fault| fault.property.as_deref()).collect();
    if fields.is_empty() { error.detail.split('`').skip(1).step_by(2).collect() } else { fields }
}
