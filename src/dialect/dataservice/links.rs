//! The URLs of sets and entities.

use super::key;
use crate::catalog::EntitySet;
use crate::dialect::kit::percent::encode_segment;
use crate::format::Decorator;
use crate::value::Sink;

pub fn set_url(base_url: &str, set: &EntitySet) -> String {
    format!("{base_url}/{}", encode_segment(set.linked_as.as_ref().unwrap_or(&set.name)))
}

pub fn entity_url(base_url: &str, set: &EntitySet, key: &[String]) -> String {
    let mut url = set_url(base_url, set) + "/";
    key::write(key, &mut url);
    url
}

/// Whether `name` is a member that a read adds to an entity, which a write must therefore ignore.
pub fn is_own_member(set: &EntitySet, name: &str) -> bool {
    name == links_member(set)
        || name
            .strip_suffix("@odata.count")
            .is_some_and(|name| set.find_association(name).is_some())
}

pub fn links_member(set: &EntitySet) -> String {
    let mut member = String::from("links");
    while set.find_property(&member).is_some() || set.find_association(&member).is_some() {
        member.insert(0, '$');
    }
    member
}

/// What `$links` adds to each entity.
pub struct EntityLinks {
    pub base_url: String,
}

impl Decorator for EntityLinks {
    fn member(&self, set: &EntitySet) -> String {
        links_member(set)
    }

    fn value(&self, set: &EntitySet, key: &[String], sink: &mut impl Sink) {
        sink.begin_array();
        if !key.is_empty() && set.linked_as.is_some() {
            let url = entity_url(&self.base_url, set, key);
            link("self", &url, sink);
            for association in &set.associations {
                let name = &association.name;
                link(name, &format!("{url}/{}", encode_segment(name)), sink);
            }
        }
        sink.end_array();
    }
}

fn link(rel: &str, href: &str, sink: &mut impl Sink) {
    sink.begin_object();
    sink.member("rel");
    sink.text(rel);
    sink.member("href");
    sink.text(href);
    sink.end_object();
}
