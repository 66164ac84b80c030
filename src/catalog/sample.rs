//! A small catalog for tests that need no database.

use tokio_postgres::types::Type as Pg;

use super::introspection::{
    ColumnRow, ConstraintRow, ForeignKeyRow, Introspection, RelationRow, RelationalRows, TypeRow,
    UniqueKeyRow,
};
use super::{Catalog, OnDelete, SetKind};
use crate::value::QualifiedName;

const RATING: u32 = 90_001;
const CITEXT: u32 = 90_002;
const PLACE: u32 = 90_003;
const PLACES: u32 = 90_004;
const GEOGRAPHY: u32 = 90_005;
const VECTOR: u32 = 90_006;

/// The name, the columns, and how many of the first columns make the key.
type Table<'a> = (&'a str, &'a [(&'a str, u32)], usize);

pub fn catalog() -> Catalog {
    let (int, text, money, point) =
        (Pg::INT4.oid(), Pg::TEXT.oid(), Pg::MONEY.oid(), Pg::POINT.oid());
    let tables: [Table<'_>; 9] = [
        ("film", &[("id", int), ("title", text), ("rating", RATING), ("language_id", int)], 1),
        ("language", &[("id", int), ("name", text)], 1),
        ("actor", &[("id", int), ("name", text)], 1),
        ("film_actor", &[("film_id", int), ("actor_id", int)], 2),
        ("log", &[("level", int), ("at", point), ("message", text)], 0),
        ("Odd \"set\"", &[("mail", CITEXT), ("cost", money), ("places", PLACES)], 1),
        (
            "fact",
            &[
                ("film_id", int),
                ("doc", Pg::JSONB.oid()),
                ("at", Pg::TIMESTAMPTZ.oid()),
                ("places", PLACES),
            ],
            1,
        ),
        ("node", &[("id", int), ("parent_id", int), ("label", text)], 1),
        (
            "spot",
            &[
                ("film_id", int),
                ("shape", GEOGRAPHY),
                ("v", VECTOR),
                ("open", Pg::TSTZ_RANGE.oid()),
                ("tags", Pg::TEXT_ARRAY.oid()),
            ],
            1,
        ),
    ];
    let mut found = Introspection {
        schemas: vec!["public".into()],
        types: types(),
        extensions: ["pg_trgm", "postgis", "vector"].map(|name| (name.into(), "ext".into())).into(),
        ..Default::default()
    };
    for (relation, (name, columns, key_length)) in (0..).zip(tables) {
        found.relations.push(RelationRow {
            oid: relation,
            name: QualifiedName { schema: "public".into(), name: name.into() },
            kind: SetKind::Table,
            is_exposed: true,
            ..Default::default()
        });
        found.columns.extend(columns.iter().enumerate().map(|(index, &(name, type_oid))| {
            ColumnRow {
                relation,
                name: name.into(),
                type_oid,
                modifier: -1,
                is_not_null: index < key_length,
                ..Default::default()
            }
        }));
        if key_length > 0 {
            let columns = columns[..key_length].iter().map(|(name, _)| (*name).into()).collect();
            found.unique_keys.push(UniqueKeyRow { relation, columns });
        }
    }
    for (child, column, parent) in [
        (0, "language_id", 1),
        (3, "film_id", 0),
        (3, "actor_id", 2),
        (6, "film_id", 0),
        (7, "parent_id", 7),
        (8, "film_id", 0),
    ] {
        let (child_columns, parent_columns) = (vec![column.into()], vec!["id".into()]);
        found.foreign_keys.push(ForeignKeyRow {
            child,
            child_columns,
            parent,
            parent_columns,
            on_delete: OnDelete::Restrict,
            is_enforced: true,
            inherited_from: None,
        });
    }
    found.relational = Some(relational(&found));
    Catalog::assemble(
        &found,
        &found.grants,
        &Default::default(),
        false,
        None,
        &mut super::Interner::default(),
    )
    .0
}

fn relational(found: &Introspection) -> RelationalRows {
    let constraint = |key: &ForeignKeyRow| ConstraintRow {
        name: format!("key_{}_{}", key.child, key.parent),
        child: key.child,
        child_columns: key.child_columns.clone(),
        parent: key.parent,
        parent_columns: key.parent_columns.clone(),
        is_unique: false,
    };
    RelationalRows {
        constraints: found.foreign_keys.iter().map(constraint).collect(),
        primary_keys: found.unique_keys.clone(),
        ..Default::default()
    }
}

fn types() -> Vec<TypeRow> {
    let row = |oid: u32, name: &str, class: &str, operator_schema: Option<&str>| TypeRow {
        oid,
        schema: if oid < RATING { "pg_catalog" } else { "ext" }.into(),
        array_type: Some(oid + 1_000),
        name: name.into(),
        class: class.into(),
        delimiter: ",".into(),
        modifier: -1,
        operator_schema: operator_schema.map(Into::into),
        ..Default::default()
    };
    let ordered = [Pg::INT4, Pg::TEXT, Pg::MONEY, Pg::JSONB, Pg::TIMESTAMPTZ]
        .map(|pg| row(pg.oid(), pg.name(), "b", Some("pg_catalog")));
    let others = [
        row(Pg::POINT.oid(), "point", "b", None),
        TypeRow {
            extension: Some("postgis".into()),
            ..row(GEOGRAPHY, "geography", "b", Some("ext"))
        },
        TypeRow { extension: Some("vector".into()), ..row(VECTOR, "vector", "b", Some("ext")) },
        TypeRow {
            inner_type: Some(Pg::TIMESTAMPTZ.oid()),
            ..row(Pg::TSTZ_RANGE.oid(), "tstzrange", "r", None)
        },
        TypeRow {
            inner_type: Some(Pg::TEXT.oid()),
            ..row(Pg::TEXT_ARRAY.oid(), "_text", "b", None)
        },
        TypeRow { labels: vec!["G".into(), "R".into()], ..row(RATING, "rating", "e", None) },
        TypeRow { extension: Some("citext".into()), ..row(CITEXT, "citext", "b", Some("ext")) },
        TypeRow {
            field_names: vec!["at".into(), "rating".into()],
            field_types: vec![Pg::POINT.oid(), RATING],
            field_modifiers: vec![-1, -1],
            ..row(PLACE, "place", "c", None)
        },
        TypeRow { inner_type: Some(PLACE), ..row(PLACES, "_place", "b", None) },
    ];
    ordered.into_iter().chain(others).collect()
}
