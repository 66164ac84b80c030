//! The CDM dialect, at `/cdm`.

mod classes;
mod errors;
mod reads;
mod writes;

use std::sync::LazyLock;

use roxmltree::{Document, Node};

use crate::support::http::Response;
use crate::support::{Database, Gateway};

const TAXA_SQL: &str = include_str!("../../fixtures/taxa.sql");
const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub const XML: &str = "Content-Type: application/xml";
pub const AS_JSON: &str = "Accept: application/json";

/// Shared by the tests that only read.
static TAXA: LazyLock<Database> = LazyLock::new(|| Database::new(TAXA_SQL));

fn serve(toml: &str) -> (Database, Gateway) {
    let database = Database::new(TAXA_SQL);
    let gateway = Gateway::defined(&database, toml);
    (database, gateway)
}

fn uuid(end: &str) -> String {
    format!("00000000-0000-4000-8000-{end:0>12}")
}

fn taxon(end: &str) -> String {
    format!("/cdm/taxon/{}", uuid(end))
}

/// What an XML parser makes of an answer: `name[attribute=value](children or text)`, with `~` for
/// nil, and `#` for the start that all UUIDs here have.
pub fn outline(response: &Response) -> String {
    fn of(node: Node<'_, '_>) -> String {
        let name = node.tag_name().name();
        if node.attribute((SCHEMA_INSTANCE, "nil")) == Some("true") {
            return format!("{name}~");
        }
        let attributes: String =
            node.attributes().map(|it| format!("[{}={}]", it.name(), it.value())).collect();
        let children: Vec<String> = node.children().filter(Node::is_element).map(of).collect();
        let content = if children.is_empty() {
            node.text().unwrap_or_default().trim_matches('\n').into()
        } else {
            children.join(" ")
        };
        format!("{name}{attributes}({content})")
    }
    of(Document::parse(response.text()).unwrap().root_element())
        .replace("urn-uuid-00000000-0000-4000-8000-0000000000", "#")
}

/// The text of each element of a name, at any depth.
pub fn texts(response: &Response, name: &str) -> Vec<String> {
    let document = Document::parse(response.text()).unwrap();
    let found = document.descendants().filter(|node| node.tag_name().name() == name);
    found.map(|node| node.text().unwrap_or_default().to_owned()).collect()
}

#[track_caller]
pub fn assert_error(response: &Response, status: u16, words: &[&str]) {
    assert_eq!(
        (response.status, response.header("content-type")),
        (status, Some("application/xml")),
        "{}",
        response.text()
    );
    let document = Document::parse(response.text()).unwrap();
    assert_eq!(document.root_element().tag_name().namespace(), Some("http://etaxonomy.eu/cdm/1.0"));
    assert_eq!(texts(response, "Status"), [status.to_string()]);
    assert_eq!(
        texts(response, "Code"),
        [http::StatusCode::from_u16(status).unwrap().canonical_reason().unwrap()]
    );
    let message = &texts(response, "Message")[0];
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} in {message}");
}
