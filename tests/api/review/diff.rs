use super::Project;
use crate::support::Database;

const BOOKS: &str = include_str!("../../fixtures/snapshot-1.sql");

#[test]
fn a_snapshot_of_format_1_is_read_however_it_was_saved() {
    let project = Project::new("reader", BOOKS);
    let kept = include_str!("../../fixtures/snapshot-1.txt");
    let windows = format!("\u{feff}{}", kept.replace('\n', "\r\n"));
    for bytes in [
        kept.into(),
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        project.save("api.snapshot", bytes);
        assert_eq!(project.diff().output, "The API has not changed.\n");
    }
    for (text, words) in [
        (kept.replace("format 1", "format 99"), "upgrade rowgate"),
        (kept.replace("writes = on\n", ""), "cut off"),
        (kept.replacen('\n', "\n<<<<<<< HEAD\n", 1), "line 2"),
        (String::new(), "not a snapshot"),
    ] {
        project.save("api.snapshot", text);
        let run = project.diff();
        assert!(run.status == 1 && run.errors.contains(words), "{}", run.errors);
    }
}

#[test]
fn the_same_schema_gives_the_same_sorted_bytes() {
    let project = Project::new("twin", BOOKS);
    let first = project.snapshot();
    assert!(first.lines().is_sorted());
    let history = "alter table book drop title, drop author_id cascade; drop view if exists cheap;
        alter table book add title text not null default '', add author_id int constraint other references author;
        alter table book alter title drop default;
        create view cheap as select id, title from book where price < 5; grant select on cheap to twin;";
    let script = format!("{} drop view cheap; {history}", BOOKS.replace("CALLER", "twin"));
    assert_eq!(Project { database: Database::new(&script), ..project }.snapshot(), first);
}

#[test]
fn each_change_is_under_its_heading() {
    let project = Project::new("migrated", BOOKS);
    for (heading, migration, words) in [
        (
            "Harmless",
            "alter table author alter name type varchar(80)",
            "`author.name` takes up to 80 characters",
        ),
        ("Harmless", "comment on column book.title is 'x'", "`book.title` has another description"),
        ("Harmless", "alter table author alter id type bigint", "bigint"),
        ("Newly exposed", "alter table book add isbn text unique", "`book.isbn` is new"),
        (
            "Newly exposed",
            "create table sale (n int); grant select on sale to migrated",
            "`sale` is new, for read, with no row security",
        ),
        (
            "Breaking",
            "alter table sale enable row level security; create policy own on sale using (n = 1)",
            "only some rows",
        ),
        (
            "Newly exposed",
            "create policy more on sale using (n > 0)",
            "policies to read `sale` have changed",
        ),
        (
            "Newly exposed",
            "alter table sale disable row level security",
            "Row security no longer applies to `sale`",
        ),
        ("Breaking", "alter table author alter name type varchar(10)", "in place of up to 80"),
        ("Breaking", "alter table book alter tags type text", "was of the type array of text"),
        (
            "Breaking",
            "alter table book add year int default 1; alter table book alter year drop default, alter year set not null",
            "`book.year` is required",
        ),
        (
            "Breaking",
            "alter table book drop constraint book_pkey, add primary key (title)",
            "The key of `book` was `id`",
        ),
        (
            "Breaking",
            "revoke delete on book from migrated",
            "`book` no longer has the operation delete",
        ),
        ("Breaking", "revoke all on author_id_seq from migrated", "`author.id` is now required"),
        (
            "Breaking",
            "alter table book drop constraint book_author_id_fkey, add foreign key (author_id) references author on delete cascade",
            "ON DELETE",
        ),
        (
            "Breaking",
            "alter table author add kind text, add check (num_nonnulls(kind) = 1) not valid",
            "takes only rows where",
        ),
        ("Breaking", "alter function titles volatile", "no longer takes GET"),
    ] {
        project.snapshot();
        project.database.execute(migration);
        let run = project.diff();
        assert!(
            run.output.starts_with(heading) && run.under(heading).contains(words),
            "{migration}\n{}{}",
            run.output,
            run.errors
        );
        assert!(run.output.contains("For: migrated."));
        assert_eq!(run.status, i32::from(heading == "Breaking"), "{migration}");
        if heading != "Breaking" {
            assert_eq!(
                project.run(&["diff", "--strict", "api.snapshot"]).status,
                i32::from(heading != "Harmless"),
                "{migration}"
            );
        }
    }
}

#[test]
fn a_renamed_column_is_no_change_of_a_descending_sort() {
    let project = Project::new("resorted", BOOKS);
    project.save("schemas/api.toml", "[set.book]\nsort = ['price:desc']");
    project.snapshot();
    project.database.execute("alter table book rename price to cost");
    project.save("schemas/api.toml", "[set.book]\nsort = ['cost:desc']");
    let output = project.diff().output;
    assert!(output.contains("`cost`") && !output.contains("sort order"), "{output}");
}

#[test]
fn the_suggested_definitions_keep_the_api_before_and_after_the_migration() {
    let project = Project::new("renamed", BOOKS);
    let before = project.snapshot();
    project.database.execute(
        "alter table book rename to volume; alter table volume rename author_id to writer_id; alter table volume rename price to cost;
         alter table author rename mood to temper",
    );
    let broken = project.diff();
    assert!(
        broken.under("Breaking").contains("`book` is gone. It may have been renamed to `volume`"),
        "{}",
        broken.output
    );
    project.save("schemas/api.toml", broken.definitions());
    assert_eq!(project.snapshot(), before);
    project
        .database
        .execute("alter table volume rename to book; alter table author rename temper to mood");
    assert_eq!(project.snapshot(), before);

    project.database.execute(
        "create table review (critic_id int references author); grant select on review to renamed",
    );
    project.snapshot();
    project.database.execute("alter table review add editor_id int references author");
    let broken = project.diff();
    assert!(
        broken.under("Breaking").contains("`author.review` has become ambiguous"),
        "{}",
        broken.output
    );
    project.save("schemas/api.toml", project.read("schemas/api.toml") + &broken.definitions());
    let mended = project.diff();
    assert_eq!(mended.status, 0, "{}{}", mended.output, mended.errors);
}

#[test]
fn a_change_of_what_every_delete_does_is_breaking() {
    let project = Project::new("remover", BOOKS);
    let declared = project.read("gateway.toml");
    let all = format!("write.cascade = 'all'\n{declared}");
    for (before, after) in [(&declared, &all), (&all, &declared)] {
        project.save("gateway.toml", before);
        let snapshot = project.snapshot();
        project.save("gateway.toml", after);
        let diff = project.diff();
        assert!(
            diff.status == 1 && diff.under("Breaking").contains("`write.cascade`"),
            "{}",
            diff.output
        );

        let older = snapshot.split_inclusive('\n').filter(|line| !line.contains(" cascade = "));
        project.save("api.snapshot", String::from_iter(older));
        assert_eq!(project.diff().output, "The API has not changed.\n");
    }
}

#[test]
fn a_foreign_key_behind_views_is_compared() {
    let project = Project::new(
        "looker",
        "create schema own; create table own.box (id int primary key);
         create table own.item (id int primary key, box_id int constraint tie references own.box);
         create view box as select * from own.box; create view item as select * from own.item;
         grant all on box, item to CALLER",
    );
    let snapshot = project.snapshot();
    let older = snapshot.split_inclusive('\n').filter(|line| !line.contains("behind_view"));
    project.save("api.snapshot", String::from_iter(older));
    assert_eq!(project.diff().output, "The API has not changed.\n");

    project.snapshot();
    project.database.execute("alter table own.item drop constraint tie, add foreign key (box_id) references own.box on delete cascade");
    let diff = project.diff();
    assert!(diff.under("Breaking").contains("ON DELETE"), "{}", diff.output);
}
