//! Which functions and procedures are served, and what they take and give.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::assembly::{Assembly, Published};
use super::draft::{Draft, Drafts, Exposure};
use super::exposure::Patterns;
use super::result::declare_key;
use crate::catalog::introspection::{FunctionRow, ParameterRow};
use crate::catalog::result::set_like;
use crate::catalog::{
    Body, Callable, CallableKind, Callables, EntitySet, Fallback, Outcome, Parameter, Permission,
    Rows,
};
use crate::definition::{FunctionDefinition, Problem, Spot};
use crate::error::did_you_mean;
use crate::value::{Field, Kind};

/// What the only column of a scalar result is called.
pub const VALUE: &str = "value";
const UNDEFINED_DEFINER: &str = "it is SECURITY DEFINER, and has no definition";

type Defined<'a> = (&'a FunctionDefinition, Spot<'a>);
/// The set of each row type, by the OID of the type.
pub type RowTypes<'d, 'a> = HashMap<u32, (&'d Draft<'a>, &'d EntitySet)>;

impl<'a> Assembly<'a> {
    pub(super) fn functions(&mut self, drafts: &Drafts<'a>, sets: &[Arc<EntitySet>]) -> Callables {
        let mut served = Callables::new(CallableKind::Function);
        let row_types = row_types(drafts, sets);
        let all = &self.found.functions;
        let signatures: Vec<String> = all.iter().map(|function| self.signature(function)).collect();
        let (defined, mut has_missing_target) = self.attach_to_functions(&signatures, &mut served);
        let mut hide =
            Patterns::new("hide_functions", self.definitions.rules.hide_functions.as_ref());
        let matches: Vec<bool> = all.iter().map(|function| hide.matches(&function.name)).collect();
        has_missing_target |= self.report_unmatched(
            &hide,
            &all.iter().map(|function| function.name.name.as_str()).collect::<Vec<_>>(),
        );

        // While the definitions do not fit, the record stays as it was and nothing new is served.
        let is_frozen = has_missing_target || self.are_files_refused;
        let frozen = if is_frozen { self.before.map(|before| &before.functions) } else { None };
        self.after.functions = frozen.cloned().unwrap_or_default();
        for (index, function) in all.iter().enumerate() {
            let definition = defined.get(&index).map(|&(definition, _)| definition);
            let by_rules =
                self.rule_that_hides(function, definition.is_some(), matches[index], &row_types);
            let stated = definition.and_then(|definition| definition.hidden);
            let is_orphaned =
                self.is_orphaned_function(function, definition, stated.unwrap_or(matches[index]));
            let hidden_by = match stated {
                _ if is_orphaned => Some("it was hidden under another name"),
                Some(true) => Some("its definition hides it"),
                Some(false) => None,
                None => by_rules,
            };
            let is_hidden = hidden_by.is_some();
            self.warn_if_function_is_disclosed(function.oid, &signatures[index], is_hidden);
            if frozen.is_none() {
                self.after.functions.add(&function.name, function.oid, !is_hidden, is_hidden);
            }
            let name = definition
                .and_then(|it| it.name.as_ref())
                .map_or_else(|| self.api_name(&function.name), |name| name.as_str().to_owned());
            let is_withheld = frozen.is_some_and(|record| {
                record.is_new(&function.name, function.oid, self.are_files_refused)
            });
            let returns_suspended =
                row_types.get(&function.result_type).is_some_and(|(draft, _)| {
                    draft.is_suspended || draft.exposure == Exposure::Withheld
                });
            if let Some(relational) = &self.found.relational
                && !(is_withheld || returns_suspended || definition.is_some_and(|it| it.token))
            {
                let is_only_definer = hidden_by == Some(UNDEFINED_DEFINER)
                    && !self.exposes_only_defined()
                    && !self.touches_hidden(function, &row_types);
                if !is_hidden || (is_only_definer && relational.options.serves_definers) {
                    self.published.push(Published { function, name: name.clone(), definition });
                }
            }
            let is_denied = !self.grants.may_call(function.oid);
            if let Some(reason) = hidden_by.or(is_denied.then_some(
                "the login has no EXECUTE privilege on it, or no USAGE privilege on its schema",
            )) {
                self.leave_out_function(&signatures[index], reason);
                continue;
            }
            if is_withheld {
                self.problems.push(self.withheld_warning(&signatures[index]));
                self.leave_out_function(
                    &signatures[index],
                    "it is new, and the definitions have errors",
                );
                continue;
            }

            if returns_suspended {
                self.leave_out_function(
                    &signatures[index],
                    "it returns the rows of a set that is out of service",
                );
                served.suspended.insert(name);
                continue;
            }
            let has_overloads = [index.wrapping_sub(1), index + 1]
                .iter()
                .any(|&other| all.get(other).is_some_and(|other| other.name == function.name));
            let defined_as = if has_overloads {
                signatures[index].clone()
            } else {
                self.found.plain_name(&function.name)
            };
            match self.callable(function, &name, defined_as, defined.get(&index), &row_types) {
                Ok(Some(callable)) => {
                    served.by_name.entry(name).or_default().push(Arc::new(callable))
                }
                Ok(None) => {
                    let reason = why_not_callable(function, definition.is_some());
                    self.leave_out_function(&signatures[index], reason);
                    if let Some((_, spot)) = defined.get(&index)
                        && !function.returns_unknown_record
                    {
                        self.problems.push(spot.warning(format!(
                            "cannot serve `{}`, which has a parameter or a result of no definite type",
                            signatures[index]
                        )));
                    }
                }
                Err(problem) => {
                    self.leave_out_function(&signatures[index], "its definition does not fit it");
                    self.problems.push(problem);
                    served.suspended.insert(name);
                }
            }
        }
        self.published.retain(|it| !served.suspended.contains(&it.name));
        served.by_name.retain(|name, _| !served.suspended.contains(name));
        served
    }

    /// Why a function is hidden unless its definition says `hidden = false`.
    pub(super) fn rule_that_hides(
        &mut self,
        function: &FunctionRow,
        is_defined: bool,
        is_matched: bool,
        row_types: &RowTypes<'_, '_>,
    ) -> Option<&'static str> {
        if is_matched {
            Some("a pattern in `hide_functions` matches it")
        } else if function.is_security_definer && !is_defined {
            Some(UNDEFINED_DEFINER)
        } else if self.exposes_only_defined() && !is_defined {
            Some("it has no definition, and `[catalog]` exposes only functions that have one")
        } else {
            self.touches_hidden(function, row_types)
                .then_some("it takes or returns something that is hidden")
        }
    }

    /// The form in which a definition names one overload: `price(integer, date)`.
    fn signature(&mut self, function: &FunctionRow) -> String {
        let inputs = function.parameters.iter().filter(|parameter| parameter.is_input);
        let labels: Vec<&str> =
            inputs.map(|parameter| self.types.own_label(parameter.type_oid)).collect();
        format!("{}({})", self.found.plain_name(&function.name), labels.join(", "))
    }

    /// Returns the definitions by the index of their function, and whether a function that a
    /// definition hides is missing from the database.
    fn attach_to_functions(
        &mut self,
        signatures: &[String],
        served: &mut Callables,
    ) -> (HashMap<usize, Defined<'a>>, bool) {
        let without_spaces = |text: &str| text.replace(' ', "");
        let mut by_key: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, (function, signature)) in
            self.found.functions.iter().zip(signatures).enumerate()
        {
            let plain = self.found.plain_name(&function.name);
            let names = [function.name.to_string(), plain.clone()];
            let keys: HashSet<String> = names
                .iter()
                .flat_map(|name| {
                    [
                        without_spaces(name),
                        without_spaces(&format!("{name}{}", &signature[plain.len()..])),
                    ]
                })
                .collect();
            for key in keys {
                by_key.entry(key).or_default().push(index);
            }
        }
        let mut defined = HashMap::new();
        let mut has_missing_target = false;
        // A signature sorts after the bare name, and so overrules it.
        for (key, definition) in &self.definitions.functions {
            let spot = self.definitions.spot("function", key);
            if let Some(indexes) = by_key.get(&without_spaces(key)) {
                if definition.token && indexes.len() > 1 {
                    let overloads =
                        Vec::from_iter(indexes.iter().map(|&index| signatures[index].as_str()))
                            .join("`, `");
                    self.problems.push(spot.at("token").error(format!("is for one function, and the entry fits several overloads; name one of `{overloads}`")));
                    let names = indexes.iter().map(|&index| &self.found.functions[index].name);
                    served.suspended.extend(names.map(|name| {
                        definition
                            .name
                            .as_ref()
                            .map_or_else(|| self.api_name(name), |name| name.as_str().to_owned())
                    }));
                }
                defined.extend(indexes.iter().map(|&index| (index, (definition, spot.clone()))));
                continue;
            }
            let name = key.split('(').next().unwrap_or(key);
            let overloads: Vec<&str> = signatures
                .iter()
                .map(String::as_str)
                .filter(|each| each.split('(').next() == Some(name))
                .collect();
            let similar = did_you_mean(
                key,
                signatures.iter().map(|each| {
                    if key.contains('(') { each } else { each.split('(').next().unwrap_or(each) }
                }),
            );
            let advice = if overloads.is_empty() {
                similar
            } else {
                format!("; there is `{}`", overloads.join("`, `"))
            };
            self.problems
                .push(spot.error(format!("names no function in the exposed schemas{advice}")));
            if definition.hidden == Some(true) {
                has_missing_target = true;
            } else {
                served.suspended.insert(self.naming.name(definition.name.as_ref(), name));
            }
        }
        (defined, has_missing_target)
    }

    /// Whether the function takes or returns rows of a hidden set, or a value with a hidden column
    /// inside.
    fn touches_hidden(&mut self, function: &FunctionRow, row_types: &RowTypes<'_, '_>) -> bool {
        let result = if function.is_procedure { None } else { Some(function.result_type) };
        let oids = function.parameters.iter().map(|parameter| parameter.type_oid).chain(result);
        let types: Vec<_> = oids.filter_map(|oid| self.types.resolve(oid)).collect();
        types.iter().any(|each| {
            let row_type =
                if let Kind::Array(element) = &each.kind { element.oid } else { each.oid };
            let is_closed = |(draft, _): &(&Draft<'_>, _)| {
                draft.exposure == Exposure::Hidden || !draft.allows(Permission::Read)
            };
            let is_shown_as_set = Some(each.oid) == result && row_types.contains_key(&each.oid);
            // The relation is missing from the exposed schemas, and may only have been moved.
            let is_missing = !row_types.contains_key(&row_type)
                && self.after.sets.restricted_row_types.contains(&row_type);
            is_missing
                || row_types.get(&row_type).is_some_and(is_closed)
                || (!is_shown_as_set && self.reveals_concealed(each))
        })
    }

    /// `None` if the function takes or returns a pseudo-type, as a trigger function does.
    fn callable(
        &mut self,
        function: &FunctionRow,
        name: &str,
        defined_as: String,
        defined: Option<&Defined<'_>>,
        row_types: &RowTypes<'_, '_>,
    ) -> Result<Option<Callable>, Problem> {
        let Some(parameters) = self.parameters(function) else { return Ok(None) };
        let outcome = match defined {
            Some((definition, spot)) if function.returns_unknown_record => {
                let rows = self.record_rows(function, name, definition, spot)?;
                rows.map_err(|warning| self.problems.push(warning)).ok().map(Outcome::Rows)
            }
            Some((FunctionDefinition { columns: Some(_), .. }, spot)) => {
                return Err(spot.at("columns").error(
                    "is only for a function that returns `record` and has no OUT parameters",
                ));
            }
            _ => self.outcome(function, name, row_types),
        };
        let Some(mut outcome) = outcome else { return Ok(None) };
        if let (Outcome::Rows(rows), Some((definition, spot))) = (&mut outcome, defined)
            && let Some(set) = Arc::get_mut(&mut rows.set)
        {
            declare_key(set, definition.key.as_ref(), spot)?;
        }
        let cache_control = defined.and_then(|(definition, _)| definition.cache_control.clone());
        if let Some((_, spot)) = defined
            && cache_control.is_some()
            && function.is_volatile
        {
            return Err(spot.at("cache_control").error("needs a function that is STABLE or IMMUTABLE, because a VOLATILE function may write"));
        }
        let issues_token = defined.is_some_and(|(definition, _)| definition.token);
        if let Some((_, spot)) = defined
            && issues_token
            && !returns_claims(function, &outcome)
        {
            return Err(spot.at("token").error(
                "needs a function that returns one `json` or `jsonb` value, which holds the claims",
            ));
        }
        let body = if function.is_procedure { Body::Procedure } else { Body::Function };
        Ok(Some(Callable {
            name: name.to_owned(),
            defined_as,
            is_defined: defined.is_some(),
            description: defined
                .and_then(|(definition, _)| definition.description.clone())
                .or(function.description.clone()),
            body: body(function.name.clone()),
            function_oid: Some(function.oid),
            parameters,
            writes: function.is_volatile,
            search_schema: self.found.search_schema(&function.name.schema),
            allows_dry_run: defined.is_some_and(|(definition, _)| definition.dry_run),
            name_checks: match &outcome {
                Outcome::Rows(rows) => rows.set.name_check.iter().cloned().collect(),
                _ => Vec::new(),
            },
            outcome,
            published_sql: String::new(),
            returning: None,
            issues_token,
            cache_control,
            settings: function.settings,
        }))
    }

    pub(super) fn parameters(&mut self, function: &FunctionRow) -> Option<Vec<Parameter>> {
        let rows: Vec<&ParameterRow> = function
            .parameters
            .iter()
            .filter(|row| row.is_input || function.is_procedure)
            .collect();
        let names: Vec<String> = (1..)
            .zip(&rows)
            .map(|(number, row)| row.name.clone().unwrap_or(format!("arg{number}")))
            .collect();
        let names = self.spell_distinctly(&names.iter().map(String::as_str).collect::<Vec<_>>());
        let parameter = |(row, name): (&ParameterRow, String)| {
            Some(Parameter {
                name,
                own_name: row.name.clone(),
                value_type: self.types.concrete(row.type_oid)?,
                is_variadic: row.is_variadic,
                is_input: row.is_input,
                fallback: match (row.is_input, row.has_default) {
                    (false, _) => Fallback::Null,
                    (true, true) => Fallback::Own,
                    (true, false) => Fallback::None,
                },
                description: None,
            })
        };
        rows.into_iter().zip(names).map(parameter).collect()
    }

    pub(super) fn outcome(
        &mut self,
        function: &FunctionRow,
        name: &str,
        row_types: &RowTypes<'_, '_>,
    ) -> Option<Outcome> {
        if function.result_type == Pg::VOID.oid() {
            return Some(Outcome::Nothing);
        }
        let outputs = function.parameters.iter().filter(|parameter| parameter.is_output);
        let field = |(number, output): (usize, &ParameterRow)| -> Option<Field> {
            Some(Field {
                name: output.name.clone().unwrap_or(format!("column{number}")),
                value_type: self.types.concrete(output.type_oid)?,
            })
        };
        let outputs: Vec<Field> = (1..).zip(outputs).map(field).collect::<Option<_>>()?;
        let result = self.types.concrete(function.result_type);
        let (columns, is_scalar, may_be_null) = match result
            .as_ref()
            .map(|result| (&result.kind, result))
        {
            Some((Kind::Composite(fields), _)) => (fields.clone(), false, !function.returns_set),
            _ if !outputs.is_empty() => (outputs, false, false),
            Some((_, result)) => {
                (vec![Field { name: VALUE.into(), value_type: result.clone() }], true, false)
            }
            None => return None,
        };
        let set = match result.and_then(|result| row_types.get(&result.oid)) {
            Some((draft, set)) if draft.is_served() => set_like(name, set),
            hidden => {
                let is_shown = |column: &&Field| {
                    hidden.is_none_or(|(draft, _)| {
                        draft.property(&column.name).is_some_and(|it| it.is_published())
                    })
                };
                EntitySet {
                    is_scalar,
                    ..self
                        .set_of_columns(name, &columns.iter().filter(is_shown).collect::<Vec<_>>())
                }
            }
        };
        Some(Outcome::Rows(Rows {
            set: Arc::new(set),
            copied_set: None,
            column_definitions: None,
            columns,
            is_single: !function.returns_set,
            may_be_null,
        }))
    }
}

fn returns_claims(function: &FunctionRow, outcome: &Outcome) -> bool {
    let Outcome::Rows(Rows { columns, is_single: true, may_be_null: false, .. }) = outcome else {
        return false;
    };
    !function.is_procedure
        && matches!(&columns[..], [only] if matches!(only.value_type.kind, Kind::Json | Kind::Jsonb))
}

fn why_not_callable(function: &FunctionRow, is_defined: bool) -> &'static str {
    if [Pg::TRIGGER.oid(), Pg::EVENT_TRIGGER.oid()].contains(&function.result_type) {
        "it is a trigger function"
    } else if function.returns_unknown_record && !is_defined {
        "it returns `record`, so it needs a definition, which may have to list the result's `columns`"
    } else if function.returns_unknown_record {
        "it returns `record`, and either its definition needs `columns` or it takes a pseudo-type"
    } else {
        "it takes or returns a pseudo-type, such as `anyelement` or `record`"
    }
}

pub fn row_types<'d, 'a>(drafts: &'d Drafts<'a>, sets: &'d [Arc<EntitySet>]) -> RowTypes<'d, 'a> {
    drafts
        .all
        .iter()
        .zip(sets)
        .map(|(draft, set)| (draft.relation.row_type, (draft, &**set)))
        .collect()
}
