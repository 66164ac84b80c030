//! What each variable in a set's path stands for.

use crate::catalog::{Association, Catalog, EntitySet, Multiplicity};
use crate::dialect::hal::definition::HalSetDefinition;
use crate::dialect::hal::model::Parent;
use crate::dialect::hal::template::Piece;

/// Resolves the variables from right to left. Each variable is looked for among the to-ones of the
/// parent found last, and then among those of the set itself.
pub fn resolve(
    set: &EntitySet,
    variables: &[(String, String)],
    catalog: &Catalog,
) -> Result<Vec<Parent>, String> {
    let mut parents = Vec::new();
    let mut inner = (set, Vec::new());
    for (variable, literal) in variables.iter().rev() {
        let origins = [inner.clone(), (set, Vec::new())];
        let only = |is_meant: &dyn Fn(&Association) -> bool| {
            origins.iter().find_map(|(origin, via)| {
                let meant: Vec<_> = to_ones(origin, catalog).filter(|it| is_meant(it)).collect();
                let [found] = meant[..] else { return None };
                let via = [via, std::slice::from_ref(&found.name)].concat();
                Some((&**catalog.get(found.target), via))
            })
        };
        let found = only(&|it| is_named(variable, &it.name))
            .or_else(|| only(&|it| matches!(&it.columns[..], [pair] if is_named(variable, &pair.near.column))))
            .or_else(|| only(&|it| is_listed_at(literal, catalog.get(it.target), catalog)));
        let mut properties = set.outline.properties.iter();
        let property =
            properties.find(|it| it.is_published() && normalized(&it.name) == normalized(variable));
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

fn to_ones<'c>(set: &'c EntitySet, catalog: &'c Catalog) -> impl Iterator<Item = &'c Association> {
    let published = set.outline.associations.iter().filter(|(_, is_published)| *is_published);
    published.map(|(association, _)| &**association).filter(|it| {
        it.multiplicity == Multiplicity::ManyToOne && !catalog.get(it.target).is_hidden
    })
}

fn is_named(variable: &str, name: &str) -> bool {
    normalized(variable)
        .strip_prefix(&normalized(name))
        .is_some_and(|rest| ["", "id", "uuid", "key", "name"].contains(&rest))
}

/// Whether the path of the set's list ends in this segment.
fn is_listed_at(literal: &str, set: &EntitySet, catalog: &Catalog) -> bool {
    let pieces = catalog
        .table_of::<HalSetDefinition>(set)
        .and_then(|it| it.path.as_ref())
        .into_iter()
        .flat_map(|it| &it.0);
    let mut literals =
        pieces.filter_map(|it| if let Piece::Literal(text) = it { Some(text) } else { None });
    literals.next_back().unwrap_or(&set.name) == literal
}

fn normalized(name: &str) -> String {
    name.replace(['_', '-'], "").to_lowercase()
}
