use std::collections::BTreeMap;
use std::sync::Arc;

use super::outline::Outline;
use super::search_schema::SearchSchema;
use super::{
    Association, ColumnPair, FileField, Multiplicity, NameCheck, OnDelete, Permission, Property,
    SetId, Visibility,
};
use crate::definition::CacheControl;
use crate::error::{Code, Error, Remedy, Result, excerpt};
use crate::value::{Kind, QualifiedName};

/// What a caller may not read is kept apart from `properties` and `associations`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EntitySet {
    /// A hidden set has a placeholder, so that no message can reveal its name.
    pub name: String,
    /// The name of the set whose URLs the entities have. It differs from `name` only for the result
    /// of a call.
    pub linked_as: Option<String>,
    /// The set of the catalog that the entities belong to. It is another set only for the result of
    /// a call.
    pub origin: Option<SetId>,
    /// The name by which a definition refers to the set.
    pub defined_as: String,
    pub relation: QualifiedName,
    /// `None` if the definitions restrict nothing.
    pub name_check: Option<Arc<NameCheck>>,
    pub kind: SetKind,
    pub description: Option<String>,
    /// What the definitions allow.
    pub operations: Vec<Permission>,
    /// What the role's grants allow.
    pub granted: Vec<Permission>,
    /// What the relation cannot do for any role. For example, a view with `GROUP BY` takes no
    /// write.
    pub impossible: Vec<Permission>,
    pub is_hidden: bool,
    /// The set is out of service, since its definition does not fit the database.
    pub is_suspended: bool,
    /// The set is calculated for one request, from the set whose name it has.
    pub is_derived: bool,
    /// The entities are bare values, each held as the only property.
    pub is_scalar: bool,
    /// When the catalog was read, the set had more rows than are counted exactly. This is only a
    /// hint.
    pub is_large: bool,
    /// Other tables inherit from this table. Their rows show here, but its constraints do not cover
    /// them.
    pub has_subtables: bool,
    /// A trigger or a rule may fill in what a new row lacks.
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    /// A write may change other rows too, by a trigger or a rule. Every view has a rule.
    pub has_triggers: bool,
    pub skips: Skips,
    /// A definition says that reading the set writes.
    pub has_writing_reads: bool,
    pub cache_control: Option<CacheControl>,
    /// The schema that a write adds to the search path, for the sake of triggers.
    pub search_schema: Option<Arc<SearchSchema>>,
    /// Row-level security is on for the relation, or for a table behind it.
    pub has_policies: bool,
    /// The statistics of PostgreSQL's planner include rows that the caller may not know of.
    pub hides_rows: bool,
    /// The role can read the system columns.
    pub shows_row_versions: bool,
    /// For a view that is written through, its table.
    pub base: Option<QualifiedName>,
    /// The tables that hold the rows and that the role may lock.
    pub stored_in: Vec<QualifiedName>,
    /// The set is one table that the role may lock, with no partitions, subtables or policies.
    pub is_plain_table: bool,
    pub properties: Vec<Arc<Property>>,
    /// The write-only and the hidden properties, which a write or a join may need.
    pub unshown: Vec<Arc<Property>>,
    /// A formula that is true of the relation's rows that are in the set.
    pub filter: Option<Arc<Property>>,
    /// The column that a search reads, if a definition names one. It may be hidden.
    pub search_column: Option<String>,
    /// In constraint order; empty if there is none.
    pub key: Vec<Arc<Property>>,
    pub key_strength: KeyStrength,
    /// No index covers the key of all the rows, so the gateway must keep new rows from repeating a
    /// key.
    pub has_unindexed_key: bool,
    pub unique_keys: Vec<Vec<Arc<Property>>>,
    pub paging: Paging,
    /// The associations that answers and descriptions list.
    pub associations: Vec<Arc<Association>>,
    /// Names that work where a request has them, and that no answer shows unasked. Each is another name
    /// of a listed association, or a name of an association that is not listed.
    pub further_names: BTreeMap<String, Arc<Association>>,
    /// The to-ones whose targets are parts of the entity, hidden or not.
    pub owned: Vec<Arc<Association>>,
    /// Every association whose target refers to this set, hidden or not.
    pub children: Vec<Arc<Association>>,
    /// Names that several associations want, each with the names that tell them apart.
    pub ambiguous_names: BTreeMap<String, Vec<String>>,
    /// The names of the associations that lead to or through a set that is out of service.
    pub suspended_names: Vec<String>,
    /// The sets whose tables inherit from this table. Empty if the role cannot tell their rows
    /// apart.
    pub subtables: Vec<Subtable>,
    /// Each subtable or partition that is closed to an operation, with that operation.
    pub closed_tables: Vec<(u32, Permission)>,
    /// If this is set, `filter` keeps the deleted rows out.
    pub soft_delete: Option<SoftDelete>,
    /// All the columns and associations, hidden or not.
    pub outline: Outline,
}

/// Gives the unique properties by which a dialect addresses the entities of a set and refers to them.
pub trait Keys: Sync {
    fn of<'a>(&'a self, set: &'a EntitySet) -> &'a [Arc<Property>];
}

/// The sets' own keys.
pub struct OwnKeys;

impl Keys for OwnKeys {
    fn of<'a>(&'a self, set: &'a EntitySet) -> &'a [Arc<Property>] {
        &set.key
    }
}

/// The writes that a trigger, a rule or a foreign server may leave undone with no error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Skips {
    pub inserts: bool,
    pub updates: bool,
    /// The relation has `suppress_redundant_updates_trigger`, which skips only updates that change
    /// nothing.
    pub redundant_updates: bool,
    /// A `DO INSTEAD` rule may make PostgreSQL refuse a RETURNING clause.
    pub has_instead_rules: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Subtable {
    pub set: SetId,
    /// The subtable itself, and then the tables that inherit from it.
    pub tables: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SoftDelete {
    pub mark: Arc<Property>,
    /// The set's deleted rows.
    pub deleted: Arc<EntitySet>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SetKind {
    Table,
    #[default]
    View,
    MaterializedView,
    ForeignTable,
}

impl SetKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::View => "view",
            Self::MaterializedView => "materialized_view",
            Self::ForeignTable => "foreign_table",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum KeyStrength {
    #[default]
    Enforced,
    /// Only a definition says that the key is unique.
    Declared,
    /// Rows may share a key, as the rows of subtables and of functions may.
    Loose,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Paging {
    /// The default order: names of properties, each with whether it descends.
    pub sort: Vec<(String, bool)>,
    /// The view, query or function has an order of its own, which a sort by the key must not
    /// replace.
    pub has_own_order: bool,
    /// The set is known to read several tables. A plan for only the first rows could then be a
    /// nested loop that takes far longer than a plan for all rows.
    pub joins_tables: bool,
    pub default_limit: Option<i64>,
    pub max_limit: Option<i64>,
}

impl EntitySet {
    /// A result calculated from `origin`, whose first `key_length` properties tell its rows apart.
    pub fn derived(origin: &Self, properties: Vec<Arc<Property>>, key_length: usize) -> Self {
        Self {
            name: origin.name.clone(),
            relation: origin.relation.clone(),
            is_derived: true,
            key: properties[..key_length].to_vec(),
            properties,
            ..Self::default()
        }
    }

    pub fn allows(&self, operation: Permission) -> bool {
        self.operations.contains(&operation)
    }

    pub fn offers(&self, operation: Permission) -> bool {
        self.allows(operation) && self.granted.contains(&operation)
    }

    /// Whether descriptions of the API list the operation. A request for an impossible operation
    /// still goes to PostgreSQL, since the relation may have changed.
    pub fn advertises(&self, operation: Permission) -> bool {
        self.offers(operation) && !self.impossible.contains(&operation)
    }

    /// What a caller can really do, given whether the gateway takes writes.
    pub fn advertised_operations(&self, takes_writes: bool) -> Vec<Permission> {
        let is_open =
            |it: Permission| takes_writes || (it == Permission::Read && !self.has_writing_reads);
        Permission::ALL.into_iter().filter(|&it| self.advertises(it) && is_open(it)).collect()
    }

    pub fn is_usable(&self) -> bool {
        Permission::ALL.into_iter().any(|operation| self.offers(operation))
    }

    pub fn require(&self, operation: Permission) -> Result<()> {
        if self.offers(operation) {
            return Ok(());
        }
        let name = &self.name;
        let verb = operation.name();
        let finds_rows = matches!(operation, Permission::Update | Permission::Delete);
        let detail = if !self.allows(operation) {
            format!("`{name}` does not allow the operation `{verb}`.")
        } else if finds_rows && !self.granted.contains(&Permission::Read) {
            format!(
                "The caller has no SELECT privilege on `{name}`, which is needed to find the rows to {verb}."
            )
        } else {
            format!("The database does not allow the caller to {verb} `{name}`.")
        };
        Err(Error::new(Code::Forbidden, detail))
    }

    /// The shown and the unshown properties, in the order of [`index_of`](Self::index_of).
    pub fn all_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.properties.iter().chain(&self.unshown)
    }

    /// The properties that a body may name.
    pub fn named_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.all_properties().filter(|property| property.visibility != Visibility::Hidden)
    }

    pub fn property_at(&self, index: usize) -> &Arc<Property> {
        self.properties.get(index).unwrap_or_else(|| &self.unshown[index - self.properties.len()])
    }

    /// Whether the set has computed properties, or fewer rows than its relation.
    pub fn has_formulas(&self) -> bool {
        self.limits_rows() || self.properties.iter().any(|property| property.formula.is_some())
    }

    /// Unlike `hides_rows`, this also holds for any view, which may leave out rows of a table that is not exposed.
    pub fn may_hide_rows(&self) -> bool {
        self.hides_rows || self.kind == SetKind::View
    }

    pub fn has_shape(&self) -> bool {
        self.properties.iter().any(|it| it.value_type.kind == Kind::Geometry)
    }

    pub fn limits_rows(&self) -> bool {
        self.filter.is_some() || self.has_unreadable_tables()
    }

    pub fn has_unreadable_tables(&self) -> bool {
        self.tables_closed_to(Permission::Read).next().is_some()
    }

    pub fn tables_closed_to(&self, operation: Permission) -> impl Iterator<Item = u32> {
        self.closed_tables.iter().filter(move |it| it.1 == operation).map(|it| it.0)
    }

    /// The one property that a search reads. With `None`, it reads all the text.
    pub fn searched_property(&self) -> Option<&Arc<Property>> {
        let defined = self
            .all_properties()
            .find(|it| it.is_readable && self.search_column.as_ref() == Some(&it.column));
        defined.or_else(|| self.properties.iter().find(|it| it.value_type.is_tsvector()))
    }

    pub fn find_property(&self, name: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|property| property.name == name)
    }

    /// The index of one of this set's own properties in [`all_properties`](Self::all_properties).
    pub fn index_of(&self, property: &Arc<Property>) -> usize {
        self.all_properties().take_while(|own| !Arc::ptr_eq(own, property)).count()
    }

    /// The file field of a property, if the role may link an upload to it.
    pub fn uploadable<'p>(&self, property: &'p Property) -> Result<&'p FileField> {
        let may_link = (self.offers(Permission::Create) && property.is_insertable)
            || (self.offers(Permission::Update) && property.is_updatable);
        match &property.file {
            Some(file) if may_link => Ok(file),
            _ => Err(Error::new(
                Code::Forbidden,
                format!(
                    "The caller may not write `{}`, and so may not upload a file for that property.",
                    property.name
                ),
            )),
        }
    }

    /// The property that holds the name of the file in `property`.
    pub fn file_name_of(&self, property: &Property) -> Option<&Arc<Property>> {
        let column = property.file.as_ref()?.name_column.as_ref()?;
        self.all_properties().find(|each| each.column == *column)
    }

    pub fn find_association(&self, name: &str) -> Option<&Arc<Association>> {
        self.listed_association(name).or_else(|| self.further_names.get(name))
    }

    /// The listed associations, and then those that work only by name.
    pub fn usable_associations(&self) -> impl Iterator<Item = &Arc<Association>> {
        self.associations.iter().chain(self.unlisted_associations())
    }

    pub fn unlisted_associations(&self) -> impl Iterator<Item = &Arc<Association>> {
        self.further_names.iter().filter(|(name, it)| it.name == **name).map(|(_, it)| it)
    }

    /// Every name that finds an association, with that association.
    pub fn association_names(&self) -> impl Iterator<Item = (&String, &Arc<Association>)> {
        let listed = self.associations.iter().flat_map(|it| it.names().map(move |name| (name, it)));
        listed.chain(&self.further_names)
    }

    pub fn listed_association(&self, name: &str) -> Option<&Arc<Association>> {
        self.associations.iter().find(|a| a.name == name || a.aliases.iter().any(|n| n == name))
    }

    pub fn property_names(&self) -> impl Iterator<Item = &str> {
        self.properties.iter().map(|property| property.name.as_str())
    }

    pub fn property(&self, name: &str) -> Result<&Arc<Property>> {
        self.find_property(name).ok_or_else(|| {
            if self.named_properties().any(|property| property.name == name) {
                return Error::new(
                    Code::UnknownProperty,
                    format!("`{name}` of {} is write-only.", self.title()),
                );
            }
            let detail = format!("{} has no property `{}`.", self.title(), excerpt(name));
            let error = Error::new(Code::UnknownProperty, detail);
            match self.find_association(name) {
                Some(_) => error.remedy(Remedy::Expand(name.to_owned())),
                None => error.suggest(name, self.property_names()),
            }
        })
    }

    pub fn association(&self, name: &str) -> Result<&Arc<Association>> {
        self.find_association(name).ok_or_else(|| self.no_association(name))
    }

    /// Whether the gateway deletes the children of `association`, one of [`children`](Self::children), along with their
    /// owner. Without `all`, it does so only where a composition needs that.
    pub fn cascades_to(&self, association: &Association, target: &Self, all: bool) -> bool {
        // A set whose definition allows no deletes is left to block the delete.
        let is_asked_for = all
            && association.on_delete != OnDelete::Keep
            && target.allows(Permission::Delete)
            && self.associations.iter().any(|shown| std::ptr::eq(&**shown, association));
        // What is only marked as deleted may be restored, and so must its dependants.
        let would_be_lost = self.soft_delete.is_some() && target.soft_delete.is_none();
        !would_be_lost && (is_asked_for || association.always_cascades)
    }

    /// What a delete does to the children of `association`, through the gateway's cascade or the foreign key's
    /// own. `all` is as for [`cascades_to`](Self::cascades_to).
    pub fn on_delete(&self, association: &Association, target: &Self, all: bool) -> OnDelete {
        let is_marked = self.soft_delete.is_some();
        match association.on_delete_behind_view.unwrap_or(association.on_delete) {
            // A child that is only marked as deleted still refers to its owner.
            OnDelete::Restrict if !is_marked && target.soft_delete.is_some() => OnDelete::Restrict,
            _ if self.cascades_to(association, target, all) => OnDelete::Cascade,
            _ if is_marked => OnDelete::Keep,
            action => action,
        }
    }

    /// Whether a stored row whose foreign key has no null is sure to have a target that the caller can see.
    pub fn always_finds(&self, association: &Association, target: &Self) -> bool {
        association.multiplicity == Multiplicity::ManyToOne
            && association.is_enforced
            && !(self.has_subtables || target.hides_rows || target.outline.has_row_security)
    }

    /// The columns of a foreign key to set to null in order to unlink a row. One null is enough, so
    /// a column that another foreign key shares, such as a tenant's id, is kept if possible.
    pub fn clearable<'a>(
        &self,
        columns: impl Iterator<Item = &'a Arc<Property>>,
    ) -> Vec<&'a Arc<Property>> {
        let uses = |column: &Arc<Property>| {
            self.foreign_key_columns().filter(|pair| Arc::ptr_eq(&pair.near, column)).count()
        };
        let (own, shared): (Vec<_>, Vec<_>) =
            columns.filter(|column| column.is_nullable).partition(|column| uses(column) <= 1);
        if own.is_empty() { shared.into_iter().rev().take(1).collect() } else { own }
    }

    /// The columns of the set's foreign keys to itself.
    pub fn references_to_itself(&self) -> impl Iterator<Item = &ColumnPair> {
        self.foreign_key_columns().filter(|pair| pair.far.is_among(self.all_properties()))
    }

    fn foreign_key_columns(&self) -> impl Iterator<Item = &ColumnPair> {
        self.associations
            .iter()
            .filter(|each| each.multiplicity == Multiplicity::ManyToOne)
            .flat_map(|each| &each.columns)
    }

    /// Fails for the name of an association with a set that is out of service.
    pub fn check_in_service(&self, name: &str) -> Result<()> {
        if self.suspended_names.iter().any(|suspended| suspended == name) {
            return Err(Error::out_of_service(&format!("`{name}` of `{}`", self.name)));
        }
        Ok(())
    }

    fn no_association(&self, name: &str) -> Error {
        if let Err(error) = self.check_in_service(name) {
            return error;
        }
        if let Some(choices) = self.ambiguous_names.get(name) {
            let choices = choices.join("`, `");
            let detail = format!("`{name}` of `{}` could be any of `{choices}`.", self.name);
            return Error::new(Code::AmbiguousAssociation, detail).hint("Use one of those names.");
        }
        let detail = format!("{} has no association `{}`.", self.title(), excerpt(name));
        Error::new(Code::UnknownAssociation, detail).suggest(
            name,
            self.associations
                .iter()
                .map(|it| &it.name)
                .chain(self.further_names.keys())
                .map(String::as_str),
        )
    }

    fn title(&self) -> String {
        if self.is_derived { "The aggregated result".into() } else { format!("`{}`", self.name) }
    }

    /// Whether no two rows can have the same key.
    pub fn has_unique_key(&self) -> bool {
        !self.key.is_empty() && self.key_strength != KeyStrength::Loose
    }

    /// Whether the database enforces that no two rows have the same key.
    pub fn has_enforced_key(&self) -> bool {
        !self.key.is_empty() && self.key_strength == KeyStrength::Enforced
    }
}
