//! The steps of writes, with no database. Review changes with `cargo insta review`.

use super::{Mention, Reference, Resolution, State, Step, WritePlan, schedule};
use crate::catalog::sample;
use crate::format::read::{Document, Syntax};
use crate::operation::{Action, Address, BodyOptions, Intent, Query};
use crate::plan::Planner;

/// The steps for a body. Of the entities that it looks for, those whose keys are all below 10 exist.
fn steps(set: &str, intent: Intent, replaced: &[&str], body: &str) -> String {
    let (catalog, address) = (sample::catalog(), Address::Set { set: set.into() });
    let replaced = replaced.iter().map(|name| vec![(*name).to_owned()]).collect();
    let (options, document) = (
        BodyOptions { replaced, ..BodyOptions::default() },
        Document::new(Syntax::Json, body, 64).unwrap(),
    );
    let plan = Planner::for_tests(&catalog).save(
        &address,
        &intent,
        &Query::default(),
        &document,
        &options,
    );
    let Ok(WritePlan::Save { changes, .. }) = plan else { panic!("{plan:?}") };
    let mut resolution = Resolution::new(&changes);
    for _ in &changes.batches {
        resolution.add_batch().unwrap();
        let rows = resolution.batches.last_mut().unwrap();
        for row in rows.to_write.rows().filter(|&row| rows.sought.actions[row] != Action::Insert) {
            let value = |part| rows.sought.get(row, part).text();
            if rows.sought.matching.iter().all(|part| value(part).is_some_and(|it| it.len() == 1)) {
                rows.states[row] = State::Found;
                for (index, property) in rows.stored.properties.clone().iter().enumerate() {
                    rows.stored.set(row, index, rows.sought.get(row, property).text());
                }
                rows.sought
                    .matching
                    .iter()
                    .for_each(|part| rows.to_write.set(row, part, super::Slot::Absent));
            }
        }
    }
    let lines = match resolution.identify().and_then(|()| schedule(&resolution)) {
        Ok(steps) => steps.iter().map(|step| describe(step, &resolution) + "\n").collect(),
        Err(error) => format!("refused: {error}\n"),
    };
    format!("-- {intent:?} {set} {}\n{lines}\n", Vec::from_iter(body.split_whitespace()).join(" "))
}

fn describe(step: &Step, resolution: &Resolution<'_>) -> String {
    let batches = &resolution.changes.batches;
    let name = |mention: Mention| {
        let writer = resolution.writer(mention);
        let (place, path) = batches[writer.batch()].origin(writer.row());
        format!("{place:?}/{path}").trim_end_matches('/').to_owned()
    };
    let names = |batch: usize, rows: &[usize]| {
        let rows = Vec::from_iter(rows.iter().map(|&row| name(Mention::new(batch, row))));
        format!("{}: {}", batches[batch].set.name, rows.join(", "))
    };
    let links = |references: &[Reference]| {
        let link = |&it: &Reference| {
            format!(
                "{} of {} from {}",
                resolution.changes.columns(it)[0].near.name,
                name(it.holder),
                name(it.target)
            )
        };
        Vec::from_iter(references.iter().map(link)).join(", ")
    };
    match step {
        Step::Fill(references) => format!("fill {}", links(references)),
        Step::SetForeignKey(references) => format!("set {}", links(references)),
        Step::Update { batch, rows } => format!("update {}", names(*batch, rows)),
        Step::Insert { batch, rows } => format!("insert {}", names(*batch, rows)),
        Step::Merge { batch, rows } => format!("merge {}", names(*batch, rows)),
        Step::Remove { replacement } => {
            let it = &resolution.changes.replacements[*replacement];
            format!(
                "remove what `{}` lacks of {}",
                it.link.association.name,
                names(it.owner, &it.rows)
            )
        }
        Step::FinishRemovals => "finish the removals".into(),
    }
}

#[test]
fn what_is_referred_to_comes_first() {
    insta::assert_snapshot!([
        steps("film", Intent::Create, &[], r#"{"id": 10, "actor": [1, {"id": 11, "name": "a"}], "fact": {}, "language": {"id": 12, "name": "l"}}"#),
        steps("film", Intent::Upsert(Vec::new()), &[], r#"[{"id": 10}, {"id": 1, "title": "t"}, {"id": 2}]"#),
        steps("node", Intent::Upsert(Vec::new()), &[], r#"[{"id": 1, "parent_id": 10}, {"id": 10}]"#),
    ].concat());
}

#[test]
fn a_list_gives_up_its_members_before_it_gets_others() {
    insta::assert_snapshot!(
        [
            steps(
                "film",
                Intent::Update,
                &["actor"],
                r#"[{"id": 1, "title": "t", "actor": [1, {"id": 10, "name": "a"}]}]"#
            ),
            steps(
                "node",
                Intent::Update,
                &["node"],
                r#"[{"id": 1, "node": [{"id": 2, "node": [{"id": 3}]}]}]"#
            ),
        ]
        .concat()
    );
}

#[test]
fn an_entity_that_comes_twice_is_inserted_once() {
    let upsert = |set, body| steps(set, Intent::Upsert(Vec::new()), &[], body);
    insta::assert_snapshot!([
        upsert("film", r#"[{"id": 10, "language": 11}, {"id": 12, "language": {"id": 11, "name": "l"}}, {"id": 10, "title": "t"}]"#),
        upsert("node", r#"{"id": 10, "parent": {"id": 11, "label": "b", "parent": 10}}"#),
        upsert("node", r#"[{"id": 1, "parent": 10}, {"id": 10}]"#),
        upsert("film", r#"[{"id": 1, "title": "a"}, {"id": 1, "title": "b"}]"#),
        upsert("film", r#"{"id": 1, "language": 11}"#),
    ].concat());
}
