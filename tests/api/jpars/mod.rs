//! JPA-RS. Expected values are those of its documents for 1.0 and 2.0, or come from plain SQL.

mod bad_input;
mod crawler;
mod definitions;
mod mappings;
mod metadata;
mod moving;
mod relationships;
mod saving;
mod values;
mod version_one;
mod version_two;

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::http::Response;
use crate::support::{Database, Gateway};

const XML: &str = "Accept: application/xml";
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

const BASKETS_SQL: &str = include_str!("../../fixtures/baskets.sql");
const BASKETS_TOML: &str = include_str!("../../fixtures/baskets.toml");
const STAFF_SQL: &str = include_str!("../../fixtures/staff.sql");
const STAFF_TOML: &str = include_str!("../../fixtures/staff.toml");

/// Shared by the tests that change nothing.
static BASKETS: LazyLock<Database> = LazyLock::new(|| Database::new(BASKETS_SQL));
static STAFF: LazyLock<Database> = LazyLock::new(|| Database::new(STAFF_SQL));

/// A gateway's unit in one version. In what it gives back, `R` stands for the unit's URL.
pub struct Unit<'a> {
    gateway: &'a Gateway,
    path: String,
    /// They go with every request.
    pub headers: Vec<&'a str>,
}

impl<'a> Unit<'a> {
    pub fn new(gateway: &'a Gateway, database: &Database, version: &str) -> Self {
        let path = format!("/persistence/{version}/{}", database.name).replace("//", "/");
        Self { gateway, path, headers: Vec::new() }
    }

    pub fn both(gateway: &'a Gateway, database: &Database) -> [Self; 2] {
        ["v1.0", "v2.0"].map(|version| Self::new(gateway, database, version))
    }

    pub fn request(&self, method: &str, target: &str, headers: &[&str]) -> Response {
        self.shortened(self.gateway.request(
            method,
            &self.target(target),
            &[headers, &self.headers].concat(),
        ))
    }

    pub fn get(&self, target: &str) -> Response {
        self.request("GET", target, &[])
    }

    pub fn send(&self, method: &str, target: &str, body: impl ToString) -> Response {
        self.shortened(self.gateway.write(method, &self.target(target), &self.headers, body))
    }

    pub fn send_xml(&self, method: &str, target: &str, body: impl AsRef<[u8]>) -> Response {
        let headers = [&["Content-Type: application/xml", XML], &self.headers[..]].concat();
        self.shortened(self.gateway.connect().request_with_body(
            method,
            &self.target(target),
            &headers,
            body.as_ref(),
        ))
    }

    pub fn delete(&self, target: &str) -> Response {
        self.request("DELETE", target, &[])
    }

    #[track_caller]
    pub fn json(&self, target: &str) -> Value {
        self.get(target).ok().json()
    }

    /// What follows the declaration, once a parser has accepted it.
    #[track_caller]
    pub fn xml(&self, target: &str) -> String {
        xml_of(&self.request("GET", target, &[XML]).ok())
    }

    /// One member of each row of a list, in either version.
    #[track_caller]
    pub fn column(&self, target: &str, member: &str) -> Value {
        let answer = self.json(target);
        answer
            .get("items")
            .unwrap_or(&answer)
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row[member].clone())
            .collect()
    }

    fn target(&self, target: &str) -> String {
        format!("{}/{}", self.path, target.strip_prefix("R/").unwrap_or(target))
    }

    fn shortened(&self, mut response: Response) -> Response {
        let url = format!("http://{}{}/", self.gateway.address, self.path);
        if let Ok(text) = str::from_utf8(&response.body) {
            response.body = text.replace(&url, "R/").into_bytes();
        }
        response.headers.iter_mut().for_each(|(_, value)| *value = value.replace(&url, "R/"));
        response
    }
}

fn baskets() -> (Database, Gateway) {
    let database = Database::new(BASKETS_SQL);
    let gateway = Gateway::defined(&database, BASKETS_TOML);
    (database, gateway)
}

fn staff() -> (Database, Gateway) {
    let database = Database::new(STAFF_SQL);
    let gateway = Gateway::defined(&database, STAFF_TOML);
    (database, gateway)
}

#[track_caller]
fn xml_of(response: &Response) -> String {
    assert_eq!(response.header("content-type"), Some("application/xml"));
    roxmltree::Document::parse(response.text()).unwrap();
    response.text().strip_prefix(DECLARATION).unwrap().to_owned()
}

fn link(rel: &str, path: &str) -> Value {
    json!({"rel": rel, "href": format!("R/{path}")})
}

/// `self` and `canonical`.
fn links(reached_at: &str, canonical: &str) -> Value {
    json!([link("self", reached_at), link("canonical", canonical)])
}

/// As version 1 refers to an entity.
pub fn reference(entity: &str) -> Value {
    json!({"_link": {"href": format!("R/entity/{entity}"), "method": "GET", "rel": "self"}})
}

#[track_caller]
pub fn assert_error(response: &Response, status: u16, number: u32, words: &[&str]) {
    assert_eq!(response.status, status, "{}", response.text());
    let error = response.json();
    assert_eq!(
        (&error["httpStatus"], &error["errorCode"]),
        (&json!(status), &json!(number.to_string())),
        "{error}"
    );
    assert_eq!(error["requestId"].as_str(), response.header("x-request-id"));
    assert_eq!(error["problemType"], "http://www.eclipse.org/eclipselink/documentation/");
    for word in words {
        assert!(error["title"].as_str().unwrap().contains(word), "no `{word}` in {error}");
    }
}
