//! What each variable in a set's path stands for.

use crate::catalog::assemble::Drafts;
use crate::catalog::assemble::relate::Related;
use crate::catalog::hal::Parent;
use crate::catalog::{Association, Multiplicity, SetId};
use crate::definition::Piece;

/// From the right, each is looked for in the parent found last, and then in the set itself.
pub fn resolve(
    set: SetId,
    variables: &[(String, String)],
    drafts: &Drafts<'_>,
    related: &[Related],
) -> Result<Vec<Parent>, String> {
    let (mut parents, mut inner) = (Vec::new(), (set, Vec::new()));
    for (variable, literal) in variables.iter().rev() {
        let origins = [inner.clone(), (set, Vec::new())];
        let only = |is_meant: &dyn Fn(&Association) -> bool| {
            origins.iter().find_map(|(origin, via)| {
                let mut meant = to_ones(&related[origin.0], drafts).filter(|it| is_meant(it));
                let found = meant.next().filter(|_| meant.next().is_none())?;
                Some((found.target, [via, std::slice::from_ref(&found.name)].concat()))
            })
        };
        let found = only(&|it| is_named(variable, &it.name))
            .or_else(|| only(&|it| matches!(&it.columns[..], [pair] if is_named(variable, &pair.near.column))))
            .or_else(|| only(&|it| is_listed_at(literal, it.target, drafts)));
        let mut properties = drafts[set].properties.iter().map(|(_, property)| property);
        let property =
            properties.find(|it| it.is_published() && plain(&it.name) == plain(variable));
        parents.push(match (found, property) {
            (Some(found), _) => {
                inner = found;
                Parent::Entity(inner.1.clone())
            }
            (None, Some(property)) => Parent::Property(property.name.clone()),
            (None, None) => {
                return Err(format!(
                    "has `{{{variable}}}`, which names no to-one and no property; for the association `country`, write {{countryId}}"
                ));
            }
        });
    }
    parents.reverse();
    Ok(parents)
}

fn to_ones<'r>(
    related: &'r Related,
    drafts: &'r Drafts<'_>,
) -> impl Iterator<Item = &'r Association> {
    let shown = related.associations.iter().filter(|(association, hidden)| {
        hidden.map_or(drafts.is_plain(association), |is_hidden| !is_hidden)
    });
    shown
        .map(|(association, _)| association)
        .filter(|it| it.multiplicity == Multiplicity::ManyToOne && drafts[it.target].is_served())
}

fn is_named(variable: &str, name: &str) -> bool {
    plain(variable)
        .strip_prefix(&plain(name))
        .is_some_and(|rest| ["", "id", "uuid", "key", "name"].contains(&rest))
}

/// Whether the path of the set's list ends in this segment.
fn is_listed_at(literal: &str, set: SetId, drafts: &Drafts<'_>) -> bool {
    let pieces =
        drafts[set].defined().and_then(|it| it.hal.path.as_ref()).into_iter().flat_map(|it| &it.0);
    let mut literals =
        pieces.filter_map(|it| if let Piece::Literal(text) = it { Some(text) } else { None });
    literals.next_back().unwrap_or(&drafts[set].name) == literal
}

fn plain(name: &str) -> String {
    name.replace(['_', '-'], "").to_lowercase()
}
