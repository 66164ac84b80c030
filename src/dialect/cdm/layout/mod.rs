//! Where each member of an entity is in its row, worked out once for all rows.

mod write;

use std::sync::Arc;

use super::definition::{CdmField, Load};
use super::model::{CdmSet, Model};
use super::names;
use crate::catalog::{Association, SetKind};
use crate::dialect::kit::LayoutCache;
use crate::dialect::kit::resource::{Field, KeyCells, Plain, ToOne, select_path};
use crate::error::Result;
use crate::operation::{Fact, Path, Select, Selected};
use crate::plan::Selection;
use crate::value::MemberName;

/// A collection with more entities than this is shown as nil.
const MAX_LOADED: i64 = 100;
/// The limit for a collection whose definition has `cdm.load`.
const MAX_LOADED_IF_DEFINED: i64 = 10_000;

/// The layouts of one set, once it has been read.
#[derive(Default)]
pub struct SetLayouts {
    pub alone: LayoutCache<Layout>,
    pub in_list: LayoutCache<Layout>,
}

pub struct Layout {
    pub set: Arc<CdmSet>,
    members: Vec<Member>,
    /// The index of the cell with the row's table, and the class of each subtable by its OID.
    classes: Option<(usize, Vec<(u32, String)>)>,
}

struct Member {
    name: MemberName,
    namespace: Option<String>,
    kind: MemberKind,
}

enum MemberKind {
    Value { plain: Plain, is_attribute: bool, is_uuid: bool },
    Reference(ToOne, Arc<CdmSet>),
    Collection(Option<Collection>),
}

struct Collection {
    index: usize,
    max_length: i64,
    width: usize,
    target: Arc<CdmSet>,
    key: KeyCells,
    /// Set for the parts of a composition, which are shown with all their fields.
    layout: Option<Box<Layout>>,
}

/// Where an entity stands in an answer.
#[derive(Clone, Copy)]
pub enum Position<'a> {
    Alone,
    InList,
    PartOf(&'a Association),
}

/// What must be selected to show entities in this position.
pub fn select(model: Model<'_>, set: &CdmSet, position: Position<'_>) -> Select {
    let mut all = Select::nothing();
    for path in fields(model, set, position).into_iter().flat_map(|field| model.paths(field)) {
        select_path(&mut all, &path);
    }
    if !set.subtables.is_empty() {
        all.items.push(Selected::Fact(Fact::Table));
    }
    for association in names::to_manys(set).filter(|it| is_loaded(model, set, it, position)) {
        let target = model.target(association);
        let nested = all.expansion(&association.name);
        if is_part(model, association) {
            nested.select = select(model, target, Position::PartOf(association));
        }
        for path in key_paths(target) {
            select_path(&mut nested.select, &path);
        }
        nested.limit = Some(max_loaded(association) + 1);
    }
    all
}

impl Layout {
    /// `selection` must have been planned from [`select`].
    pub fn new(model: Model<'_>, selection: &Selection, position: Position<'_>) -> Result<Self> {
        let set = &model.sets[&**selection.set()];
        let mut members = Vec::new();
        let shown = fields(model, set, position);
        let collections = names::to_manys(set).map(Field::Reference);
        for field in shown.iter().copied().chain(collections) {
            let kind = match field {
                Field::Value(property) => {
                    let is_shown =
                        |it: &&Arc<Association>| shown.iter().any(|field| field.name() == it.name);
                    let replaced_by = model.references_replacing(set, property).filter(is_shown);
                    let plain = Plain::new(model, selection, property, replaced_by)?;
                    let is_uuid = property.is_among(names::uuid(set));
                    MemberKind::Value {
                        plain,
                        is_attribute: is_uuid || CdmField::of(&property.extensions).attribute,
                        is_uuid,
                    }
                }
                Field::Reference(it) if it.multiplicity.is_single() => MemberKind::Reference(
                    ToOne::new(model, selection, it)?,
                    model.target(it).clone(),
                ),
                Field::Reference(it) => {
                    MemberKind::Collection(Collection::new(model, selection, it)?)
                }
            };
            let namespace = names::options(field).namespace.clone().map(|it| it.0);
            members.push(Member {
                name: MemberName::new(names::of_field(set, field)),
                namespace,
                kind,
            });
        }
        let classes = set
            .subtables
            .iter()
            .map(|subtable| (subtable.tables[0], model.sets[subtable.set].element.clone()));
        let classes =
            selection.projection.index_of(&Fact::Table).map(|index| (index, classes.collect()));
        Ok(Self { set: set.clone(), members, classes })
    }
}

impl Collection {
    fn new(
        model: Model<'_>,
        selection: &Selection,
        association: &Association,
    ) -> Result<Option<Self>> {
        let Some((index, expansion)) = selection.projection.expansion(&association.name) else {
            return Ok(None);
        };
        let nested = &expansion.selection;
        let target = model.target(association).clone();
        let layout = if is_part(model, association) {
            Some(Box::new(Layout::new(model, nested, Position::PartOf(association))?))
        } else {
            None
        };
        Ok(Some(Self {
            index,
            max_length: max_loaded(association),
            width: nested.projection.width(),
            key: KeyCells::find(nested, &key_paths(&target))?,
            layout,
            target,
        }))
    }
}

/// A part leaves out its reference to the entity that contains it, unless a definition has named that
/// reference after a field of the CDM model.
fn fields<'a>(model: Model<'a>, set: &'a CdmSet, position: Position<'_>) -> Vec<Field<'a>> {
    let mut fields = model.fields(set);
    if let Position::PartOf(association) = position {
        let leads_back = |field: Field<'_>| {
            let mut columns = field.columns().peekable();
            columns.peek().is_some()
                && columns.all(|it| it.is_among(association.columns.iter().map(|pair| &pair.far)))
        };
        let is_named = |field: Field<'_>| matches!(field, Field::Reference(it) if it.has_chosen_name || names::options(field).element.is_some());
        fields.retain(|&field| !leads_back(field) || is_named(field));
    }
    fields
}

/// By default the rows of a junction are not loaded, since a body could then describe one link in
/// two ways.
fn is_loaded(
    model: Model<'_>,
    set: &CdmSet,
    association: &Association,
    position: Position<'_>,
) -> bool {
    let target = model.target(association);
    let is_junction = || {
        set.associations.iter().flat_map(|it| &it.junction).any(|it| it.set == association.target)
    };
    let by_default =
        if target.kind == SetKind::Table && !is_junction() { Load::Single } else { Load::Never };
    !target.id.is_empty()
        && match position {
            Position::Alone => {
                CdmField::of(&association.extensions).load.unwrap_or(by_default) >= Load::Single
            }
            Position::InList => CdmField::of(&association.extensions).load == Some(Load::Always),
            Position::PartOf(_) => false,
        }
}

fn is_part(model: Model<'_>, association: &Association) -> bool {
    association.is_composition && model.target(association).is_enabled
}

fn max_loaded(association: &Association) -> i64 {
    if CdmField::of(&association.extensions).load.is_some() {
        MAX_LOADED_IF_DEFINED
    } else {
        MAX_LOADED
    }
}

fn key_paths(set: &CdmSet) -> Vec<Path> {
    set.id.iter().map(|part| vec![part.name.clone()]).collect()
}
