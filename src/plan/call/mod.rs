//! Chooses among overloads, and checks the arguments of a call.

mod narrowest;

use std::sync::Arc;

use crate::catalog::{Callable, Fallback, Parameter};
use crate::error::{Code, Error, Fault, Faults, Place, Result, excerpt};
use crate::operation::{Argument, Input, Invocation, Literal, Members};
use crate::value::{self, Kind, Type};

/// A call as the source of a read.
#[derive(Debug)]
pub struct Call {
    pub invocation: Arc<Invocation>,
    /// The rows of a call that writes. Such a call is made once, and its rows are sent back to
    /// PostgreSQL to be read, since a read may take several statements and must see what the call
    /// has written.
    pub returned: Option<Returned>,
}

#[derive(Debug)]
pub enum Returned {
    /// The text of each value, by column and then by row.
    Printed(Vec<Vec<Option<String>>>),
    /// The one row of a procedure, which cannot be cast on its way out.
    Binary(Vec<Option<Vec<u8>>>),
}

impl Invocation {
    /// An argument that is given several times as text is an array.
    pub fn choose(overloads: &[Arc<Callable>], given: &Members<'_>) -> Result<Self> {
        let by_names: Vec<&Arc<Callable>> =
            overloads.iter().filter(|each| takes_names(each, given)).collect();
        match (overloads, &by_names[..]) {
            ([only], _) | (_, &[only]) => return Self::bind(only, given),
            (_, []) => {
                return Err(overload_error(Code::InvalidParameter, "fit no", overloads.iter()));
            }
            _ => {}
        }
        let mut fitting: Vec<Self> =
            by_names.iter().filter_map(|each| Self::bind(each, given).ok()).collect();
        // An overload that takes a time with its offset wins over one that would convert it to UTC.
        let keeps_offsets = |each: &Self| {
            given.iter().all(|(name, input)| {
                each.callable.input(name).is_some_and(|it| !converts_offset(input, &it.value_type))
            })
        };
        if fitting.iter().any(keeps_offsets) {
            fitting.retain(keeps_offsets);
        }
        let matches_json_types = |each: &Self| {
            given.iter().all(|(name, input)| {
                each.callable.input(name).is_some_and(|it| is_written_as(input, &it.value_type))
            })
        };
        if fitting.iter().any(matches_json_types) {
            fitting.retain(matches_json_types);
        }
        if let Some(index) = narrowest::find(fitting.iter().map(|each| &*each.callable), given) {
            return Ok(fitting.swap_remove(index));
        }
        if fitting.is_empty() {
            return Err(overload_error(Code::InvalidValue, "fit no", by_names.into_iter()));
        }
        Err(overload_error(
            Code::AmbiguousCall,
            "fit more than one",
            fitting.iter().map(|each| &each.callable),
        )
        .hint(
            "Send the arguments in a JSON body, where text and numbers can be told apart, or rename an overload in a definition.",
        ))
    }

    fn bind(callable: &Arc<Callable>, given: &Members<'_>) -> Result<Self> {
        let mut faults = Faults::default();
        let mut arguments = Vec::new();
        let has_variadic = callable.parameters.iter().any(|parameter| parameter.is_variadic);
        let mut refuse = |code: Code, name: &str, detail: String| {
            faults.add(Fault::new(code, Place::Whole, detail).of(name))
        };
        for (name, _) in given.iter().filter(|(name, _)| callable.input(name).is_none()) {
            let error = Error::new(
                Code::UnknownParameter,
                format!("`{}` has no parameter `{}`.", callable.name, excerpt(name)),
            );
            refuse(
                error.code,
                &excerpt(name),
                error.suggest(name, callable.inputs().map(|each| each.name.as_str())).in_full(),
            );
        }
        for parameter @ Parameter { name, value_type, .. } in &callable.parameters {
            let inputs: Vec<&Input<'_>> =
                given.iter().filter(|(own, _)| own == name).map(|(_, input)| input).collect();
            let subject = format!("`{name}` ({})", value_type.label);
            let text = match (&inputs[..], &parameter.fallback) {
                ([], Fallback::Own) => {
                    arguments.push(Argument::Omitted);
                    continue;
                }
                ([], Fallback::None) => Err((
                    Code::MissingValue,
                    format!("`{}` needs the argument {subject}.", callable.name),
                )),
                ([], Fallback::Null) => Ok(None),
                ([], Fallback::Literal(text)) => Ok(Some(text.clone())),
                _ if (parameter.own_name.is_none() || has_variadic)
                    && arguments.iter().any(|earlier| matches!(earlier, Argument::Omitted)) =>
                {
                    Err((
                        Code::MissingValue,
                        format!(
                            "`{name}` is passed by position, so every argument before it must be given too."
                        ),
                    ))
                }
                ([first, ..], _) => {
                    literal(&inputs, &value_type.with_own_capacity()).map_err(|expected| {
                        (
                            Code::InvalidValue,
                            format!(
                                "{subject} cannot hold `{}`. Expected {expected}.",
                                excerpt(&first.as_written())
                            ),
                        )
                    })
                }
            };
            match text {
                Ok(Some(text)) => arguments.push(Argument::Literal(Literal {
                    text,
                    subject,
                    code: Code::InvalidValue,
                })),
                Ok(None) => arguments.push(Argument::Null),
                Err((code, detail)) => refuse(code, name, detail),
            }
        }
        faults.check()?;
        Ok(Self { callable: callable.clone(), arguments, max_affected: None })
    }
}

fn takes_names(callable: &Callable, given: &Members<'_>) -> bool {
    let is_given = |parameter: &Parameter| given.iter().any(|(name, _)| *name == parameter.name);
    given.iter().all(|(name, _)| callable.input(name).is_some())
        && callable
            .inputs()
            .all(|parameter| parameter.fallback != Fallback::None || is_given(parameter))
}

fn overload_error<'a>(
    code: Code,
    verdict: &str,
    overloads: impl Iterator<Item = &'a Arc<Callable>>,
) -> Error {
    let signatures: Vec<String> = overloads.map(|each| each.signature()).collect();
    Error::new(code, format!("The arguments {verdict} overload: `{}`.", signatures.join("`, `")))
}

fn converts_offset(input: &Input<'_>, value_type: &Type) -> bool {
    let text = input.as_written();
    value::converts_to_utc(&text, value_type)
        || matches!(&value_type.kind, Kind::Array(element) if value::converts_to_utc(&text, element))
}

/// Whether the JSON type of an input is the one in which a value of this type is shown.
fn is_written_as(input: &Input<'_>, value_type: &Type) -> bool {
    let Input::Json(json) = input else { return true };
    let kind = &value_type.kind;
    let is_whole = kind.is_integer();
    let is_fraction = matches!(kind, Kind::Real | Kind::Double | Kind::Numeric);
    match json.as_bytes().first() {
        Some(b'n') => true,
        Some(b't' | b'f') => matches!(kind, Kind::Boolean),
        Some(b'[' | b'{') => kind.is_structured(),
        Some(b'"') => {
            !(is_whole || is_fraction || kind.is_structured() || matches!(kind, Kind::Boolean))
        }
        _ if json.contains(['.', 'e', 'E']) => is_fraction,
        _ => is_whole,
    }
}

/// `None` is null. The error says what was expected.
fn literal(
    inputs: &[&Input<'_>],
    value_type: &Type,
) -> std::result::Result<Option<String>, String> {
    match (inputs, &value_type.kind) {
        ([only], _) if only.is_null() => Ok(None),
        _ if !value_type.is_writable() => Err("null, as this type cannot be written".into()),
        ([Input::Json(json)], _) => value::parse_json(json, value_type),
        ([Input::Text(text)], kind)
            if !matches!(kind, Kind::Array(_)) || text.trim_ascii_start().starts_with('[') =>
        {
            value::parse(text, value_type).map(Some)
        }
        (_, Kind::Array(element))
            if inputs.iter().all(|input| matches!(input, Input::Text(_) | Input::Null)) =>
        {
            let items = inputs
                .iter()
                .map(|input| literal(&[input], element))
                .collect::<std::result::Result<Vec<_>, _>>()?;
            Ok(Some(value::nullable_array_literal(items, element.delimiter)))
        }
        _ => Err("one value, but the argument is given several times".into()),
    }
}
