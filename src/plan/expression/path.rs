//! Follows a path through to-ones, then into a composite or JSON value.

use tokio_postgres::types::Type as Pg;

use super::scope::{Place, Scope};
use crate::error::Remedy;
use crate::error::{Code, Error, Result, excerpt};
use crate::plan::{Link, Node, Term};
use crate::value::Kind;
use crate::value::Type;

const COUNT: &str = "$count";

impl Scope<'_> {
    pub fn value(&mut self, path: &[String]) -> Result<Term> {
        if let [collection @ .., last] = path
            && last == COUNT
            && !collection.is_empty()
        {
            let place = self.place(collection)?;
            return self.count(place, collection);
        }
        match self.place(path)? {
            Place::Value(term) => Ok(term),
            Place::ToMany { link, .. } => Err(to_many_error(&link)),
            Place::Entity(_) => {
                let path = path.join("/");
                let detail = format!("`{path}` is an entity, not a value.");
                Err(Error::new(Code::InvalidPath, detail)
                    .hint(format!("Name a property: {path}/…")))
            }
        }
    }

    pub(super) fn place(&mut self, path: &[String]) -> Result<Place> {
        let variable = self.variables.iter().rev().find(|(name, _)| Some(name) == path.first());
        let (mut place, mut rest) = match variable {
            Some((_, place)) => (place.clone(), &path[1..]),
            None if path.first().is_some_and(|name| self.is_this(name)) => {
                (Place::Entity(0), &path[1..])
            }
            None => (Place::Entity(0), path),
        };
        let mut depth = 0;
        while !rest.is_empty() {
            (place, rest) = match place {
                Place::Entity(table) => self.step(table, rest)?,
                Place::ToMany { link, .. } => return Err(to_many_error(&link)),
                Place::Value(term) => inside(term, rest)?,
            };
            if !matches!(place, Place::Value(_)) {
                depth += 1;
            }
            self.planner.check_depth(depth)?;
        }
        Ok(place)
    }

    fn step<'p>(&mut self, table: usize, path: &'p [String]) -> Result<(Place, &'p [String])> {
        let set = self.tables.set(table).clone();
        let name = &path[0];
        if table == 0
            && let Some(computed) = self.tables.find_computed(name)
        {
            let term = computed.term.clone();
            return Ok((Place::Value(self.weighed(|_| Ok(term))?), &path[1..]));
        }
        if let Some(association) = set.find_association(name) {
            let place = match Link::new(self.planner.catalog, association) {
                link if link.is_single() => Place::Entity(self.tables.join(table, link)?),
                link => Place::ToMany { from: table, link },
            };
            return Ok((place, &path[1..]));
        }
        set.check_in_service(name)?;
        let nested =
            set.properties.iter().find(|p| !p.nesting.is_empty() && path.starts_with(&p.nesting));
        let (property, length) = match (nested, set.property(name)) {
            (Some(property), _) => (property, property.nesting.len()),
            (None, Ok(property)) => (property, 1),
            (None, Err(unknown)) if path.len() == 1 || set.associations.is_empty() => {
                return Err(unknown);
            }
            (None, Err(unknown)) => {
                let as_association =
                    set.association(name).err().filter(|error| error.hint.is_some());
                return Err(as_association.unwrap_or(unknown));
            }
        };
        let column = Term::column(table, property, self.tables.may_be_absent(table));
        Ok((Place::Value(column), &path[length..]))
    }
}

fn inside(term: Term, path: &[String]) -> Result<(Place, &[String])> {
    match term.kind() {
        Kind::Json | Kind::Jsonb | Kind::Hstore => {
            let member = term
                .cast(&Pg::JSONB)
                .wrap(Type::builtin(&Pg::JSONB), |json| Node::JsonMember(json, path.to_vec()));
            Ok((Place::Value(member.nullable()), &[]))
        }
        Kind::Composite(fields) => {
            let Some(field) = fields.iter().find(|field| field.name == path[0]).cloned() else {
                let error = term
                    .error(Code::UnknownProperty, &format!("has no field `{}`", excerpt(&path[0])));
                return Err(error.suggest(&path[0], fields.iter().map(|field| field.name.as_str())));
            };
            let field = term.wrap(field.value_type, |inner| Node::Field(inner, field.name));
            Ok((Place::Value(field.nullable()), &path[1..]))
        }
        _ => {
            Err(term.error(Code::InvalidPath, &format!("has no `{}` inside it", excerpt(&path[0]))))
        }
    }
}

fn to_many_error(link: &Link) -> Error {
    let name = &link.association.name;
    Error::new(
        Code::InvalidPath,
        format!("`{name}` leads to many entities, but a path can follow only to-one associations."),
    )
    .remedy(Remedy::Quantify(name.clone()))
}
