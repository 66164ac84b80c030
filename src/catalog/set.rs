use std::collections::BTreeMap;
use std::sync::Arc;

use super::FileField;
use super::outline::Outline;
use super::{
    Association, ColumnPair, Multiplicity, NameCheck, Permission, Property, SetId, Visibility,
};
use crate::error::Remedy;
use crate::error::{Code, Error, Result, excerpt};
use crate::value::QualifiedName;

/// What a caller may not read is kept apart from `properties` and `associations`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct EntitySet {
    /// For a hidden one, a word that tells nothing, so that no message can give it away.
    pub name: String,
    /// The set at whose addresses its entities are found: itself, unless it is the result of a call.
    pub linked_as: Option<String>,
    /// The set of the catalog whose entities it has: itself, unless it is the result of a call.
    pub origin: Option<SetId>,
    /// What a definition calls it.
    pub defined_as: String,
    pub relation: QualifiedName,
    /// `None` if the definitions restrict nothing.
    pub name_check: Option<Arc<NameCheck>>,
    pub kind: SetKind,
    pub description: Option<String>,
    /// By its definition.
    pub operations: Vec<Permission>,
    /// By the role's grants.
    pub granted: Vec<Permission>,
    /// What the relation cannot do for anyone, as a view with `GROUP BY` takes no write.
    pub impossible: Vec<Permission>,
    pub is_hidden: bool,
    /// Its definition does not fit the database.
    pub is_suspended: bool,
    /// Calculated for one request from the set whose name it has.
    pub is_derived: bool,
    /// Its entities are bare values, each held as its only property.
    pub is_scalar: bool,
    /// It had more rows than are counted exactly when the catalog was read. It is only a hint.
    pub is_large: bool,
    /// Other tables inherit from it. Their rows show here, outside its constraints.
    pub has_subtables: bool,
    /// A trigger or a rule may fill in what a new row lacks.
    pub alters_inserts: bool,
    pub alters_updates: bool,
    pub alters_deletes: bool,
    pub skips: Skips,
    /// Row-level security is on for it, or for a table behind it.
    pub has_policies: bool,
    /// The planner's statistics take in rows that the caller may not know of.
    pub hides_rows: bool,
    /// Its system columns can be read.
    pub shows_row_versions: bool,
    /// For a view that is written through, its table.
    pub base: Option<QualifiedName>,
    /// The tables that hold its rows, as far as the role may lock them.
    pub stored_in: Vec<QualifiedName>,
    /// It is one table that the role may lock, with no partitions, subtables or policies.
    pub is_plain_table: bool,
    pub properties: Vec<Arc<Property>>,
    /// The write-only and the hidden properties, which a write or a join may need.
    pub unshown: Vec<Arc<Property>>,
    /// A formula that is true of the relation's rows that are in the set.
    pub filter: Option<Arc<Property>>,
    /// In constraint order; empty if there is none.
    pub key: Vec<Arc<Property>>,
    pub key_strength: KeyStrength,
    /// No index covers the key of all its rows, so the gateway must keep new ones from repeating it.
    pub has_unindexed_key: bool,
    pub unique_keys: Vec<Vec<Arc<Property>>>,
    pub paging: Paging,
    pub associations: Vec<Arc<Association>>,
    /// Every association whose target refers to this set, hidden or not.
    pub children: Vec<Arc<Association>>,
    /// Names that several associations want, each with the names that tell them apart.
    pub ambiguous_names: BTreeMap<String, Vec<String>>,
    /// Those of associations with a set that is out of service.
    pub suspended_names: Vec<String>,
    /// The sets whose tables inherit from its own, if the role can tell their rows apart.
    pub subtables: Vec<Subtable>,
    /// The tables that inherit from its own, each with an operation that its definition forbids.
    pub closed_tables: Vec<(u32, Permission)>,
    /// If it has one, `filter` keeps the deleted rows out.
    pub soft_delete: Option<SoftDelete>,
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
    /// By `suppress_redundant_updates_trigger`, which skips only what would change nothing.
    pub redundant_updates: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Subtable {
    pub set: SetId,
    /// Its own first, and then those that inherit from it.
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
    /// Only a definition says that it is unique.
    Declared,
    /// Rows may share it, as those of tables that inherit and those of a function may.
    Loose,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Paging {
    /// The default order: names of properties, each with whether it descends.
    pub sort: Vec<(String, bool)>,
    /// Unsorted, the rows come in an order that their author chose, which the key must not replace.
    pub has_own_order: bool,
    /// It is known to read several tables. A plan for only its first rows could then be a nested loop
    /// that takes far longer than one for all of them.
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

    /// For descriptions. A request is left to PostgreSQL, which may know better by then.
    pub fn advertises(&self, operation: Permission) -> bool {
        self.offers(operation) && !self.impossible.contains(&operation)
    }

    pub fn is_of_use(&self) -> bool {
        Permission::ALL.into_iter().any(|operation| self.offers(operation))
    }

    pub fn require(&self, operation: Permission) -> Result<()> {
        let (name, verb) = (&self.name, operation.name());
        match (self.allows(operation), self.offers(operation)) {
            (_, true) => Ok(()),
            (true, _) => Err(Error::new(
                Code::Forbidden,
                format!("The database does not allow the caller to {verb} `{name}`."),
            )),
            _ => Err(Error::new(
                Code::Forbidden,
                format!("`{name}` does not allow the operation `{verb}`."),
            )),
        }
    }

    /// Shown or not, in the order of [`index_of`](Self::index_of).
    pub fn all_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.properties.iter().chain(&self.unshown)
    }

    /// Those that a body may name.
    pub fn named_properties(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.all_properties().filter(|property| property.visibility != Visibility::Hidden)
    }

    pub fn property_at(&self, index: usize) -> &Arc<Property> {
        self.properties.get(index).unwrap_or_else(|| &self.unshown[index - self.properties.len()])
    }

    /// Whether it is more, or fewer rows, than its relation.
    pub fn has_formulas(&self) -> bool {
        self.limits_rows() || self.properties.iter().any(|property| property.formula.is_some())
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

    pub fn find_property(&self, name: &str) -> Option<&Arc<Property>> {
        self.properties.iter().find(|property| property.name == name)
    }

    /// The place among all the properties of one that is this set's own.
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
                    "The caller may not write `{}`, so it cannot upload for it.",
                    property.name
                ),
            )),
        }
    }

    /// The property that holds the name of the file in another.
    pub fn file_name_of(&self, property: &Property) -> Option<&Arc<Property>> {
        let column = property.file.as_ref()?.name_column.as_ref()?;
        self.all_properties().find(|each| each.column == *column)
    }

    pub fn find_association(&self, name: &str) -> Option<&Arc<Association>> {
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

    /// Which columns of one of its foreign keys to set to null to undo it. One is enough, so
    /// those that another needs too, such as a tenant's id, are spared.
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

    /// The columns of its foreign keys to itself.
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
        match self.suspended_names.iter().any(|suspended| suspended == name) {
            true => Err(Error::out_of_service(&format!("`{name}` of `{}`", self.name))),
            false => Ok(()),
        }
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
        Error::new(Code::UnknownAssociation, detail)
            .suggest(name, self.associations.iter().map(|association| association.name.as_str()))
    }

    fn title(&self) -> String {
        if self.is_derived { "The aggregated result".into() } else { format!("`{}`", self.name) }
    }

    /// Whether no two rows can have the same key.
    pub fn has_unique_key(&self) -> bool {
        !self.key.is_empty() && self.key_strength != KeyStrength::Loose
    }

    /// The same, and not on anyone's word.
    pub fn has_enforced_key(&self) -> bool {
        !self.key.is_empty() && self.key_strength == KeyStrength::Enforced
    }
}
