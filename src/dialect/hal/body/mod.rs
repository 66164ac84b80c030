//! Turns the JSON of an entity into input for the planner.

mod reference;

use std::sync::Arc;

use super::context::{Context, Subject};
use super::definition::HalMethod;
use super::exposure::is_file;
use super::file::{FILE_NAME, IDENTIFIER, inline_identifier};
use super::model::HalSet;
use super::url_template::RESOURCE_URI;
use crate::catalog::Property;
use crate::dialect::kit::resource::{
    self, Field, OneEntity, is_left_to_database, is_same_value, unknown_field,
};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::{Check, Expression, Input, Members};

struct Reader<'r, 'a, 'j> {
    context: &'r Context<'a>,
    subject: &'r Subject<'a>,
    set: &'a HalSet,
    method: HalMethod,
    members: Members<'j>,
    /// The values that a PATCH gives for computed properties. The engine refuses a change to them
    /// if the PATCH has nothing else.
    computed: Members<'j>,
    /// The columns that the body or the path gives.
    given: Vec<&'a Arc<Property>>,
    /// Checks that the references which the method cannot set are as the body has them.
    checks: Vec<Check>,
}

pub fn read<'a, 'j>(
    context: &Context<'a>,
    subject: &Subject<'a>,
    method: HalMethod,
    json: &'j str,
) -> Result<(OneEntity<'j>, Vec<Check>)> {
    let members = Input::Json(json).into_members();
    let members =
        members.ok_or_else(|| Error::new(Code::BadBody, "The body must be one JSON object."))?;
    let mut reader = Reader {
        context,
        subject,
        set: subject.set,
        method,
        members: Vec::new(),
        computed: Vec::new(),
        given: Vec::new(),
        checks: Vec::new(),
    };
    let mut faults = Vec::new();
    for (name, input) in members {
        subject.set.check_in_service(&name)?;
        if let Err(error) = reader.member(&name, input) {
            faults.push(Fault::new(error.code, Place::Whole, error.in_full()).of(&excerpt(&name)));
        }
        if faults.len() == Faults::MOST {
            break;
        }
    }
    if reader.computed.is_empty() || !reader.members.is_empty() {
        reader.add_parents();
    }
    reader.members.append(&mut reader.computed);

    if method == HalMethod::Put {
        reader.add_omitted()?;
    }
    let input = Input::Members(reader.members);
    Ok((OneEntity::new(input, faults), reader.checks))
}

impl<'a, 'j> Reader<'_, 'a, 'j> {
    fn member(&mut self, name: &str, input: Input<'j>) -> Result<()> {
        let Self { context, set, .. } = *self;
        let is_shown = |field: Field<'a>| {
            !matches!(field, Field::Value(it) if !it.is_shown())
                && context.model.exposes(set, field, HalMethod::Get)
        };
        let known =
            || context.model.named_fields(set).filter(|&it| is_shown(it) || self.is_writable(it));
        let field = known().find(|field| field.name() == name);
        let field =
            field.ok_or_else(|| unknown_field(&set.singular, name, known().map(Field::name)))?;
        self.given.extend(field.columns());
        if let Some(id) = self.parent_in_path(field) {
            return self.check_is_parent(field, id, input);
        }

        let input = match field {
            Field::Value(property) if property.is_computed => {
                if self.method == HalMethod::Patch
                    && !is_file(set, property)
                    && !property.is_among(&set.id)
                    && !property.is_among(&set.key)
                {
                    self.computed.push((property.name.clone().into(), input));
                }
                return Ok(());
            }
            Field::Value(it)
                if self.method == HalMethod::Post && is_left_to_database(set, it, &input)? =>
            {
                return Ok(());
            }
            Field::Value(property) if is_file(set, property) => match self.file(property, input)? {
                Some(input) => input,
                None => return Ok(()),
            },
            Field::Value(_) => input,
            Field::Reference(association) => {
                let is_update = self.method != HalMethod::Post;
                let key = context.model.key_of_target(association);
                let parts = if input.is_null() {
                    None
                } else {
                    Some(reference::parts(context, association, input)?)
                };
                if is_update && !self.is_writable(field) {
                    let condition = reference::has_id(context.model.paths(field), parts.as_deref());
                    self.checks.push(self.unchanged(name, condition)?);
                    return Ok(());
                }
                if parts.is_none() && !is_update {
                    Input::Null
                } else {
                    resource::to_one(
                        association,
                        parts.map(|it| resource::reference(key, it)),
                        is_update,
                    )
                }
            }
        };
        match (self.is_writable(field), self.method) {
            (true, _) => self.put(field, input),
            (false, HalMethod::Post) if input.is_null() => {}
            // An unchanged value is accepted, so that the answer to a GET can be sent back.
            (false, HalMethod::Put | HalMethod::Patch) => {
                self.members.push((name.to_owned().into(), Input::Unchanged(input.into())));
            }
            (false, _) => {
                let detail =
                    format!("{} cannot set `{name}`. Leave it out.", context.request.method);
                return Err(Error::new(Code::UnwritableProperty, detail));
            }
        }
        Ok(())
    }

    fn unchanged(&self, field: &str, is_as_given: Expression) -> Result<Check> {
        let mut query = self.context.within_parents(self.subject)?;
        query.filters.push(Expression::Not(is_as_given.into()));
        let detail =
            format!("`{field}` differs from what is stored, and this request cannot change it.");
        let otherwise = Fault::new(Code::UnwritableProperty, Place::Whole, detail).of(field).into();
        Ok(Check::Absent { address: self.subject.address(), query, otherwise })
    }

    fn is_writable(&self, field: Field<'a>) -> bool {
        self.context.model.exposes(self.set, field, self.method)
    }

    /// Clearing a file also clears the column with its name, if the body cannot set that column.
    fn put(&mut self, field: Field<'a>, input: Input<'j>) {
        if let Field::Value(property) = field
            && let Some(name) = self.set.file_name_of(property)
            && input.is_null()
            && name.is_nullable
            && name.is_shown()
            && !self.is_writable(Field::Value(name))
        {
            self.members.push((name.name.clone().into(), Input::Null));
        }
        self.members.push((field.name().to_owned().into(), input));
    }

    /// Reads the id of an upload, or the object that a GET gave. `None` if the body names the
    /// inline file that is stored already.
    fn file(&self, property: &Property, input: Input<'j>) -> Result<Option<Input<'j>>> {
        let is_known = |name: &str| [IDENTIFIER, RESOURCE_URI, FILE_NAME].contains(&name);
        let id = match input.clone().into_members() {
            None if input.is_null() => return Ok(Some(Input::Null)),
            None => Some(input),
            Some(members) if members.iter().any(|(name, _)| !is_known(name)) => None,
            Some(members) => {
                members.into_iter().find(|(name, _)| name == IDENTIFIER).map(|(_, id)| id)
            }
        };
        let Some(id) = id.filter(Input::is_scalar) else {
            let detail = format!(
                "`{}` must be the id of an upload, or an object with its `{IDENTIFIER}`.",
                property.name
            );
            return Err(Error::new(Code::InvalidValue, detail));
        };
        let id = id.as_written().into_owned();
        let is_own = |key: &Vec<String>| id == inline_identifier(self.set, &property.name, key);
        Ok(match property.stored_file() {
            Some(_) => Some(Input::Text(id.into())),
            None if self.subject.id.as_ref().is_some_and(is_own) => None,
            None => Some(Input::Upload(id)),
        })
    }

    fn parent_in_path(&self, field: Field<'_>) -> Option<&[String]> {
        self.set.parent_index(field.name()).map(|index| self.subject.parents[index].as_slice())
    }

    fn check_is_parent(&self, field: Field<'a>, id: &[String], input: Input<'j>) -> Result<()> {
        let is_parent = match field {
            _ if input.is_null() => self.method == HalMethod::Post,
            Field::Value(property) => is_same_value(property, &input.as_written(), &id[0]),
            Field::Reference(association) => {
                let key = self.context.model.key_of_target(association);
                let given = reference::parts(self.context, association, input)?;
                key.iter()
                    .zip(given.iter().zip(id))
                    .all(|(part, (one, other))| is_same_value(part, &one.as_written(), other))
            }
        };
        if !is_parent {
            let detail = format!(
                "`{}` in the body contradicts the path of the URL, which already gives its value.",
                field.name()
            );
            return Err(Error::new(Code::InvalidValue, detail));
        }
        Ok(())
    }

    /// Adds the parents from the path. An update gets them too, so that a column of the foreign key
    /// cannot move the entity to another parent.
    fn add_parents(&mut self) {
        for field in self.context.model.named_fields(self.set) {
            let Some(id) = self.parent_in_path(field) else { continue };
            let mut parts = id.iter().map(|text| Input::Text(text.clone().into()));
            let input = match field {
                Field::Value(_) => parts.next().unwrap_or(Input::Null),
                Field::Reference(it) => {
                    resource::reference(self.context.model.key_of_target(it), parts)
                }
            };
            self.given.extend(field.columns());
            self.put(field, input);
        }
    }

    /// Clears the fields that a PUT leaves out. A NOT NULL column gets its default. Ids, and fields
    /// that the caller cannot read, stay as they are.
    fn add_omitted(&mut self) -> Result<()> {
        let set = self.set;
        for property in &set.properties {
            let field = Field::Value(property);
            let stays = property.is_among(self.given.iter().copied())
                || property.is_among(set.key.iter().chain(&set.id))
                || property.is_among(set.other_ids.iter().flatten())
                || property.is_computed
                || property.is_identity
                || property.is_numbered
                || property.is_read_only
                || !property.is_updatable
                || !self.is_writable(field)
                || !self.context.model.exposes(set, field, HalMethod::Get);
            if !stays {
                if set.other_ids.is_none() {
                    let subject = format!("A PUT that leaves out `{}`", property.name);
                    return Err(Error::out_of_service(&subject));
                }

                let is_reset = !property.is_nullable && property.has_default;
                self.put(field, if is_reset { Input::Default } else { Input::Null });
            }
        }
        for field in self.context.model.shown_fields(set) {
            if !matches!(field, Field::Reference(_)) {
                continue;
            }
            let is_hidden = field.columns().any(|it| !it.is_shown());
            let is_omitted = || {
                field
                    .columns()
                    .all(|it| it.is_updatable && !it.is_among(self.given.iter().copied()))
            };
            if is_hidden && is_omitted() && self.is_writable(field) {
                self.put(field, Input::Default);
            }
        }
        Ok(())
    }
}
