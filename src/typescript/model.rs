//! What the client knows of the API at run time. `runtime/model.ts` has its types.

use serde_json::{Value, json};

use super::source::Source;
use super::types::kind_of;
use crate::catalog::{Callable, CallableKind, EntitySet, Fallback, Permission};

pub fn of_api(source: Source<'_>) -> Value {
    let calls = |kind: CallableKind| {
        let of_name = |(name, overloads): (&String, Vec<&Callable>)| {
            json!([name, Value::from_iter(overloads.iter().map(|it| of_call(source, it)))])
        };
        Value::from_iter(source.calls(kind).map(of_name))
    };
    json!({
        "path": source.path,
        "suffix": source.suffix,
        "sets": Value::from_iter(source.sets().map(|set| json!([set.name, of_rows(source, set)]))),
        "queries": calls(CallableKind::Query),
        "functions": calls(CallableKind::Function),
    })
}

fn of_rows(source: Source<'_>, set: &EntitySet) -> Value {
    let properties = set.named_properties();
    let associations = source
        .associations(set)
        .map(|(name, it, target)| json!([name, target.name, !it.multiplicity.is_single()]));
    json!({
        "key": Value::from_iter(set.key.iter().map(|it| it.name.as_str())),
        "isReadable": set.offers(Permission::Read) && !set.properties.is_empty(),
        "properties": Value::from_iter(properties.map(|it| json!([it.name, kind_of(&it.value_type)]))),
        "associations": Value::from_iter(associations),
    })
}

fn of_call(source: Source<'_>, call: &Callable) -> Value {
    let mut model = json!({
        "parameters": Value::from_iter(call.inputs().map(|it| json!([it.name, kind_of(&it.value_type)]))),
        "required": Value::from_iter(call.inputs().filter(|it| it.fallback == Fallback::None).map(|it| it.name.as_str())),
        "writes": call.writes,
        "returns": call.result_name(),
        "rows": of_rows(source, call.rows().map_or(&EntitySet::default(), |rows| &rows.set)),
    });
    if let Some(returning) = &call.returning {
        model["returning"] = of_call(source, returning);
    }
    model
}
