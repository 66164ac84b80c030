//! The tools `create`, `update` and `delete`.

use serde::Serialize;
use serde_json::json;
use serde_json::value::RawValue;

use super::arguments::{Arguments, wrong_type};
use super::page::{raw, to_json};
use super::scope::Scope;
use crate::catalog::{EntitySet, Permission};
use crate::dialect::kit::body::planning;
use crate::dialect::kit::key;
use crate::engine::{Outcome, Prepared};
use crate::error::{Code, Error, Result, excerpt};
use crate::format::JsonOptions;
use crate::format::read::{Document, Syntax};
use crate::operation::{
    Address, BodyOptions, Change, Intent, Operation, Preconditions, Query, ReadBack, Write,
};
use crate::value::json_text;

#[derive(Serialize)]
pub struct Written<T> {
    #[serde(flatten)]
    pub result: T,
    /// Nothing was stored.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
}

#[derive(Serialize)]
struct Created {
    keys: Box<RawValue>,
    count: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cut: Option<&'static str>,
}

pub async fn create(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let set = scope.set(&arguments.name("set")?)?;
    set.require(Permission::Create)?;
    let entities = arguments.required("entities")?;
    if !entities.starts_with('[') {
        return Err(wrong_type("entities", "an array of objects"));
    }
    let (outcome, dry_run) =
        run(scope, arguments, save(scope, Address::set(set), Intent::Create, entities)?).await?;
    let keys = raw(key::of_written(set, &outcome, JsonOptions::default()))?;
    let all = json_text::items(keys.get()).into_iter().flatten();
    let (mut fitting, mut bytes) = (Vec::new(), 0);
    for key in all.clone() {
        bytes += key.len() + 1;
        if bytes > scope.answer_bytes / 2 {
            break;
        }
        fitting.push(key);
    }
    let cut = (fitting.len() < all.count())
        .then_some("The write has run in full, but only the first keys fit the answer.");
    let keys = raw(format!("[{}]", fitting.join(",")).into())?;
    to_json(&Written { result: Created { keys, count: outcome.count, cut }, dry_run })
}

pub async fn update(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let address = entity(scope, arguments, Permission::Update)?;
    let values = arguments.required("values")?;
    if json_text::members(values).is_none_or(|mut members| members.next().is_none()) {
        return Err(wrong_type("values", "an object with the properties to change"));
    }
    change_one(scope, arguments, save(scope, address, Intent::Update, values)?).await
}

pub async fn delete(scope: &Scope, arguments: &Arguments<'_>) -> Result<String> {
    let address = entity(scope, arguments, Permission::Delete)?;
    change_one(scope, arguments, plan(scope, address, Change::Delete { cascades: None })?).await
}

async fn change_one(scope: &Scope, arguments: &Arguments<'_>, plan: Prepared) -> Result<String> {
    let (_, dry_run) = run(scope, arguments, plan).await?;
    to_json(&Written { result: json!({"count": 1}), dry_run })
}

/// Also tells whether the write was undone.
async fn run(scope: &Scope, arguments: &Arguments<'_>, plan: Prepared) -> Result<(Outcome, bool)> {
    let session = scope.session_for(arguments)?;
    Ok((session.run(&plan, None).await?, session.is_dry_run()))
}

fn save(scope: &Scope, address: Address, intent: Intent, json: &str) -> Result<Prepared> {
    planning(json, || {
        let entities = &Document::new(Syntax::Json, json, scope.limits.nesting)?;

        plan(scope, address, Change::Save { intent, entities, options: BodyOptions::default() })
    })
}

fn plan(scope: &Scope, address: Address, change: Change<'_>) -> Result<Prepared> {
    let write =
        Write { change, preconditions: Preconditions::default(), read_back: ReadBack::Nothing };
    scope.plan(Operation::new(address, Query::default(), write))
}

fn entity(scope: &Scope, arguments: &Arguments<'_>, operation: Permission) -> Result<Address> {
    let set = scope.set(&arguments.name("set")?)?;
    set.require(operation)?;
    if set.key.is_empty() {
        return Err(Error::new(
            Code::NoKey,
            format!("`{}` has no key, so its rows cannot be updated or deleted here.", set.name),
        ));
    }
    Ok(Address::entity(set, &key_parts(set, arguments.required("key")?)?))
}

/// A key of one part is its value, though an object that names the part is understood too.
fn key_parts(set: &EntitySet, json: &str) -> Result<Vec<String>> {
    let refusal = || {
        let names = Vec::from_iter(set.key.iter().map(|part| part.name.as_str())).join("`, `");
        let expected = if set.key.len() == 1 {
            "the bare value of"
        } else {
            "an object with exactly the members"
        };
        Error::new(
            Code::InvalidKey,
            format!(
                "The key of `{}` is {expected} `{names}`, and not {}.",
                set.name,
                excerpt(json)
            ),
        )
    };
    let values = match (json_text::members(json), &set.key[..]) {
        (Some(_), [only]) if only.value_type.kind.is_structured() => vec![json],
        (None, [_]) => vec![json],
        (Some(members), key) if members.clone().count() == key.len() => {
            let value_of = |name: &str| members.clone().find(|it| it.0 == name).map(|it| it.1);
            key.iter()
                .map(|part| value_of(&part.name))
                .collect::<Option<_>>()
                .ok_or_else(refusal)?
        }
        _ => return Err(refusal()),
    };
    let parts = set.key.iter().zip(values).map(|(part, value)| match value {
        "null" => None,
        _ if part.value_type.kind.is_structured() => Some(value.to_owned()),
        _ if value.starts_with(['"', '[', '{']) => json_text::unquote(value).map(Into::into),
        _ => Some(value.to_owned()),
    });
    parts.collect::<Option<_>>().ok_or_else(refusal)
}
