//! Links. Clients match them as text, so the order of their members counts.

use super::Writer;
use crate::value::Sink;

#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub rel: &'a str,
    pub href: &'a str,
    pub method: Option<&'a str>,
    pub media_type: Option<&'a str>,
}

impl<'a> Link<'a> {
    pub fn new(rel: &'a str, href: &'a str) -> Self {
        Self { rel, href, method: None, media_type: None }
    }

    pub fn with_method(self, method: &'a str) -> Self {
        Self { method: Some(method), ..self }
    }

    pub fn with_media_type(self, media_type: &'a str) -> Self {
        Self { media_type: Some(media_type), ..self }
    }
}

impl Writer<'_> {
    /// Writes a list of links in the form of version 2.
    pub fn links<'l>(&mut self, name: &str, links: impl IntoIterator<Item = Link<'l>>) {
        self.list(name, |out| {
            for Link { rel, href, method, media_type } in links {
                out.attributes([
                    ("rel", Some(rel)),
                    ("href", Some(href)),
                    ("method", method),
                    ("mediaType", media_type),
                ]);
            }
        });
    }

    /// Writes a link in the form of version 1: an object with a `_link`.
    pub fn reference(&mut self, Link { rel, href, method, .. }: Link<'_>) {
        self.object(|out| {
            out.member("_link");
            out.attributes([("href", Some(href)), ("method", method), ("rel", Some(rel))]);
        });
    }

    fn attributes<const N: usize>(&mut self, attributes: [(&'static str, Option<&str>); N]) {
        self.object(|out| {
            for (name, text) in attributes {
                if let Some(text) = text {
                    out.attribute(name, text);
                }
            }
        });
    }
}

pub fn own_links<'l>(
    request_url: Option<&'l str>,
    canonical: Option<&'l str>,
) -> impl Iterator<Item = Link<'l>> {
    [("self", request_url), ("canonical", canonical)]
        .into_iter()
        .filter_map(|(rel, href)| Some(Link::new(rel, href?)))
}
