//! The URLs of sets and entities.

use super::key;
use crate::catalog::EntitySet;
use crate::dialect::kit::percent::encode_segment;
use crate::error::{Code, Error, Result};
use crate::format::Decorator;
use crate::plan::Selection;
use crate::value::Sink;

#[derive(Clone, Copy)]
pub struct Urls<'a> {
    pub base: &'a str,
    /// What follows the name of a set.
    pub suffix: &'a str,
}

impl Urls<'_> {
    /// With a suffix, the slashes in a name stay, as long as the name can be told from what follows it.
    pub fn of_set(self, set: &EntitySet) -> String {
        let Self { base, suffix } = self;
        let name = set.linked_as.as_ref().unwrap_or(&set.name);
        // Every name ends with an empty suffix, so with no suffix a name is always one segment.
        let is_folder = |folder: &str| {
            !(folder.trim_matches('.').is_empty()
                || folder.ends_with(suffix)
                || folder.starts_with('$'))
        };
        match name.rsplit_once('/') {
            Some((folders, _)) if folders.split('/').all(is_folder) => {
                format!("{base}/{}{suffix}", encode_segment(name).to_string().replace("%2F", "/"))
            }
            _ => format!("{base}/{}{suffix}", encode_segment(name)),
        }
    }

    pub fn of_entity(self, set: &EntitySet, key: &[String]) -> String {
        let mut url = self.of_set(set) + "/";
        key::write(key, &mut url);
        url
    }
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
    while set.find_property(&member).is_some() || set.listed_association(&member).is_some() {
        member.insert(0, '$');
    }
    member
}

/// The links give way to a property of the set, but not to a name that the request has made up.
pub fn check_room_for_links(selection: &Selection) -> Result<()> {
    let member = links_member(selection.set());
    if selection.projection.computed.iter().any(|it| it.property.name == member) {
        return Err(Error::new(
            Code::InvalidParameter,
            format!("With `$links`, a computed value cannot be called `{member}`."),
        ));
    }
    selection.projection.expansions.iter().try_for_each(|it| check_room_for_links(&it.selection))
}

/// What `$links` adds to each entity.
pub struct EntityLinks {
    base: String,
    suffix: String,
}

impl From<Urls<'_>> for EntityLinks {
    fn from(Urls { base, suffix }: Urls<'_>) -> Self {
        Self { base: base.to_owned(), suffix: suffix.to_owned() }
    }
}

impl Decorator for EntityLinks {
    fn member(&self, set: &EntitySet) -> String {
        links_member(set)
    }

    fn value(&self, set: &EntitySet, key: &[String], sink: &mut impl Sink) {
        sink.begin_array();
        if !key.is_empty() && set.linked_as.is_some() {
            let url = Urls { base: &self.base, suffix: &self.suffix }.of_entity(set, key);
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
