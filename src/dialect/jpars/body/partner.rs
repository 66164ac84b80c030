//! A `partner` that is a relationship of its own, and not the other end of the one that is posted to.

use serde_json::{Map, Value};

use super::actions::referring;
use crate::catalog::{Association, EntitySet, Multiplicity};
use crate::operation::Input;

/// Makes each entity that is added to a relationship refer back to that relationship's owner.
pub struct Partner<'a> {
    association: &'a Association,
    owner: &'a EntitySet,
    key: &'a [String],
    /// A JSON array of the owner's key. Unlike an `Input::List`, it adds to a to-many and takes nothing out.
    addition: String,
}

impl<'a> Partner<'a> {
    pub fn new(association: &'a Association, owner: &'a EntitySet, key: &'a [String]) -> Self {
        let parts =
            owner.key.iter().zip(key).map(|(part, text)| (part.name.clone(), Value::from(&**text)));
        let addition = Value::from(vec![Map::from_iter(parts)]).to_string();
        Self { association, owner, key, addition }
    }

    /// The partner overrules what the entity itself says of a to-one.
    pub fn link<'i>(&'i self, set: &EntitySet, entity: &mut Input<'i>) {
        let Input::Entity(_, members) = entity else { return };
        let Association { name, multiplicity, columns, .. } = self.association;
        let is_it = |own: &str| set.find_association(own).is_some_and(|it| it.name == *name);
        let given = members.extract_if(.., |(own, _)| is_it(own)).last();
        let owner = referring(self.owner, self.key.to_vec());
        let input = match (multiplicity, given) {
            (Multiplicity::ManyToOne, _) => {
                let replaced = Vec::from_iter(
                    columns.iter().map(|pair| &pair.near).filter(|it| !it.is_among(&set.key)),
                );
                members.retain(|(own, _)| replaced.iter().all(|column| column.name != *own));
                owner
            }
            (Multiplicity::OneToOne, _) => Input::List(vec![owner]),
            (_, Some((_, Input::List(items)))) => {
                Input::List(items.into_iter().chain([owner]).collect())
            }
            _ => Input::Json(&self.addition),
        };
        members.push((name.into(), input));
    }
}
