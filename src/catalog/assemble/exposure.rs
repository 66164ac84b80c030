//! Which relations are served, and under what names.

use std::collections::HashMap;

use wildmatch::WildMatch;

use super::assembly::Assembly;
use super::draft::{Draft, Drafts, Exposure};
use crate::catalog::defined::no_relation;
use crate::catalog::{SetId, SetKind};
use crate::definition::{Problem, SetDefinition};
use crate::error::did_you_mean;
use crate::value::QualifiedName;

/// One of the lists in `[catalog]`.
pub struct Patterns<'a> {
    list: &'static str,
    /// The text of each pattern, its compiled form, and whether it has matched anything.
    all: Vec<(&'a str, WildMatch, bool)>,
}

impl<'a> Patterns<'a> {
    pub fn new(list: &'static str, patterns: Option<&'a Vec<String>>) -> Self {
        let compiled = |pattern: &'a String| (pattern.as_str(), WildMatch::new(pattern), false);
        Self { list, all: patterns.into_iter().flatten().map(compiled).collect() }
    }

    /// A pattern with no dot matches in every schema.
    pub fn matches(&mut self, name: &QualifiedName) -> bool {
        let mut any = false;
        for (text, pattern, has_matched) in &mut self.all {
            if pattern.matches(&name.name)
                || (text.contains('.') && pattern.matches(&name.to_string()))
            {
                any = true;
                *has_matched = true;
            }
        }
        any
    }
}

impl<'a> Assembly<'a> {
    pub(super) fn expose(&mut self) -> Drafts<'a> {
        let mut drafts = self.drafts();
        let mut has_missing_target = self.attach_definitions(&mut drafts);
        let rules = &self.definitions.rules;
        let mut hide = Patterns::new("hide", rules.hide.as_ref());
        let mut expose = Patterns::new("expose", rules.expose.as_ref());
        let mut hidden = Vec::new();
        for draft in &mut drafts.all {
            let (name, definition) = (&draft.relation.name, draft.defined());
            let is_listed =
                expose.matches(name) || definition.is_some() || !self.exposes_only_defined();
            let old_name = definition.and_then(|it| it.rename.as_ref()).map(|it| {
                match it.old.split_once('.') {
                    Some((schema, table)) => {
                        QualifiedName { schema: schema.into(), name: table.into() }
                    }
                    None => QualifiedName { name: it.old.clone(), ..name.clone() },
                }
            });
            let is_matched = hide.matches(name) | old_name.is_some_and(|it| hide.matches(&it));
            let is_hidden =
                definition.and_then(|definition| definition.hidden).unwrap_or(is_matched);
            hidden.push(is_hidden);
            if is_hidden || !is_listed {
                draft.exposure = Exposure::Hidden;
            }
            draft.name = self.naming.name(
                definition.and_then(|definition| definition.name.as_ref()),
                &draft.plain_name,
            );
        }
        self.hide_orphaned_tables(&mut drafts, &hidden);
        let names: Vec<&str> = drafts.all.iter().map(|draft| draft.plain_name.as_str()).collect();
        has_missing_target |= self.report_unmatched(&hide, &names);
        self.report_unmatched(&expose, &names);

        // While the definitions do not fit, the record stays as it was and nothing new is served.
        let is_frozen = has_missing_target || self.are_files_refused;
        let frozen = if is_frozen { self.before.map(|before| &before.sets) } else { None };
        for draft in drafts.all.iter_mut().filter(|draft| draft.is_served()) {
            if frozen.is_some_and(|record| {
                record.is_new(&draft.relation.name, draft.relation.oid, self.are_files_refused)
            }) {
                draft.exposure = Exposure::Withheld;
                self.problems.push(self.withheld_warning(&draft.plain_name));
            }
        }
        self.resolve_name_clashes(&mut drafts.all);
        match frozen {
            Some(record) => self.after.sets = record.clone(),
            None => self.record_sets(&drafts),
        }
        drafts
    }

    fn record_sets(&mut self, drafts: &Drafts<'a>) {
        for draft in &drafts.all {
            let is_restricted =
                !draft.is_served() || draft.defined().is_some_and(SetDefinition::restricts);
            if is_restricted {
                self.after.sets.restricted_row_types.insert(draft.relation.row_type);
            }
            self.after.sets.add(
                &draft.relation.name,
                draft.relation.oid,
                draft.is_served(),
                is_restricted,
            );
        }
    }

    pub(super) fn exposes_only_defined(&self) -> bool {
        self.definitions.rules.only_defined == Some(true) || self.definitions.rules.expose.is_some()
    }

    /// Returns whether a pattern that hides one exact name matches nothing.
    pub(super) fn report_unmatched(&mut self, patterns: &Patterns<'_>, names: &[&str]) -> bool {
        let mut has_missing_target = false;
        for (text, ..) in patterns.all.iter().filter(|(.., has_matched)| !has_matched) {
            let spot = self.definitions.spot_of_pattern(patterns.list, text);
            let complaint = format!("matches nothing{}", did_you_mean(text, names.iter().copied()));
            let is_missing = patterns.list != "expose" && !text.contains(['*', '?']);
            self.problems.push(if is_missing {
                spot.error(complaint)
            } else {
                spot.warning(complaint)
            });
            has_missing_target |= is_missing;
        }
        has_missing_target
    }

    fn drafts(&mut self) -> Drafts<'a> {
        let mut all = Vec::new();
        let mut by_oid = HashMap::new();
        for relation in self.found.relations.iter().filter(|relation| relation.is_exposed) {
            let is_view = matches!(relation.kind, SetKind::View | SetKind::MaterializedView);
            let shape = is_view.then(|| self.tracer.shape(relation));
            by_oid.insert(relation.oid, SetId(all.len()));
            all.push(Draft {
                shape,
                ..Draft::new(
                    relation,
                    self.grants.on(relation.oid),
                    self.found.plain_name(&relation.name),
                )
            });
        }
        let named = self.found.relations_by_name().into_iter();
        let by_name = named
            .filter_map(|(name, relation)| Some((name, *by_oid.get(&relation.oid)?)))
            .collect();
        Drafts { all, by_oid, by_name }
    }

    /// Returns whether a relation that a definition restricts is missing from the database.
    fn attach_definitions(&mut self, drafts: &mut Drafts<'a>) -> bool {
        let mut has_missing_target = false;
        for (key, definition) in &self.definitions.sets {
            let spot = self.definitions.spot("set", key);
            let Some(id) = drafts.by_name.get(key) else {
                self.problems.push(spot.error(self.no_relation(key, drafts)));
                has_missing_target |= definition.restricts();
                if definition.hidden != Some(true) {
                    self.missing.insert(self.naming.name(definition.name.as_ref(), key));
                }
                continue;
            };
            let draft = &mut drafts.all[id.0];
            match draft.definition {
                None => {
                    draft.definition = Some((definition, spot));
                    draft.definition_key = Some(key);
                }
                Some(_) => {
                    draft.fail(
                        spot.error(format!("is a second definition of `{}`", draft.plain_name)),
                    );
                    draft.exposure = Exposure::Withheld;
                }
            }
        }
        has_missing_target
    }

    /// The end of a message about a definition that names an unknown relation.
    pub(super) fn no_relation(&self, name: &str, drafts: &Drafts<'_>) -> String {
        no_relation(
            name,
            drafts.all.iter().map(|draft| draft.plain_name.as_str()),
            &self.found.schemas,
        )
    }

    /// If two sets want one name, a name that a definition gives wins. Next comes a name that the
    /// naming rule has not changed.
    fn resolve_name_clashes(&mut self, drafts: &mut [Draft<'a>]) {
        let is_chosen =
            |draft: &Draft<'_>| draft.defined().is_some_and(|definition| definition.name.is_some());
        let mut order: Vec<usize> =
            (0..drafts.len()).filter(|&index| drafts[index].is_served()).collect();
        order.sort_by_key(|&index| {
            (!is_chosen(&drafts[index]), drafts[index].name != drafts[index].plain_name)
        });
        let mut owners: HashMap<String, usize> = HashMap::new();
        for index in order {
            let Some(&owner) = owners.get(&drafts[index].name) else {
                owners.insert(drafts[index].name.clone(), index);
                continue;
            };
            let Draft { name, plain_name, .. } = &drafts[index];
            let clash = format!(
                "gives the name `{name}`, which `{plain_name}` would have too; rename or hide one of them"
            );
            let chosen =
                if is_chosen(&drafts[owner]) { drafts[owner].definition.as_ref() } else { None };
            if chosen.is_none() && !owners.contains_key(plain_name) {
                self.problems.push(Problem::warning(format!(
                    "`{plain_name}` keeps its name from the database, since `{name}` is taken"
                )));
                owners.insert(plain_name.clone(), index);
                drafts[index].name = plain_name.clone();
                continue;
            }
            self.problems.push(match chosen {
                Some((_, spot)) => spot.at("name").error(clash),
                None => Problem::warning(format!(
                    "two tables or views have the name `{name}`; only the first is served"
                )),
            });
            drafts[index].exposure = Exposure::Withheld;
        }
    }
}
