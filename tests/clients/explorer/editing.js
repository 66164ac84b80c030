import assert from "node:assert/strict";
import test from "node:test";
import { given, shows, visit } from "../browser.js";
import { button, column, eventually, field, filter, home, link, loseAnswer, save, signIn, snippet, sql, told } from "./support.js";

const edit = (id, options, flow) => visit(`${home}#/memo/${id}?view=edit`, options, flow);
const stored = async (id, expression) => (await sql(`select ${expression} from memo where id = ${id}`))[0];
const marked = (page) => page.locator(".fields > :has([aria-invalid=true]) > label");

test("a row is edited, created and deleted, and numbers keep their digits", () =>
  visit(`${home}#/ledger/9007199254740993`, { statuses: [400] }, async (page) => {
    await link(page, "Edit").click();
    await field(page, "amount").fill("much");
    await button(page, "Save").click();
    await page.locator(".control:has([aria-invalid=true])").getByText("cannot hold much").waitFor();
    await field(page, "amount").fill("0.10000000000000000001");
    await page.keyboard.press("Enter");
    await page.locator("dd").getByText("0.10000000000000000001").waitFor();

    await page.goto(`${home}#/ledger`);
    await link(page, "New").click();
    await field(page, "id").fill("9223372036854775807");
    await field(page, "doc").fill('{"n": 98765432109876543210}');
    await save(page, "Create");
    assert.equal(page.url(), `${home}#/ledger/9223372036854775807`);
    assert.deepEqual(await sql("select concat_ws('|', id, amount, note, doc, scan) from ledger where doc is not null order by id"), [
      '9007199254740993|0.10000000000000000001|<img src=x onerror=alert(1)>\r\nit\'s|{"n": 12345678901234567890}|\\x78',
      '9223372036854775807|{"n": 98765432109876543210}',
    ]);

    await page.getByRole("navigation", { name: "Sets" }).getByText('a/b "c" #?%').click();
    await shows(column(page, 4), ["p", "q"]);
    await filter(page, "$limit", "2");
    await shows(column(page, 1), ["x/y?#"]);
    await page.getByRole("link", { name: /^Open / }).click();
    await button(page, "Delete").click();
    await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
    await link(page, "Clear filters").click();
    await shows(column(page, 1), ["count"]);
  }));

test("a value that is not shown stays untouched unless it is given", () =>
  edit(1, {}, async (page) => {
    for (const name of ["scan", "pin", "body"]) {
      await page.getByLabel(`${name} is null`).check();
      await page.getByLabel(`${name} is null`).uncheck();
    }
    await field(page, "pin").fill("9");
    await field(page, "pin").clear();
    await field(page, "stamp").fill("9");
    await field(page, "stamp").clear();
    await field(page, "title").fill("new");
    await save(page);
    assert.equal(await stored(1, "concat_ws('|', title, scan, pin, body, stamp is null)"), "new|\\x78|1234|a\r\nb\nc\rd|t");
  }));

test("erased text is required, the default or null, and is empty only if that is ticked", () =>
  visit(`${home}#/memo?view=new`, { statuses: [400] }, async (page) => {
    for (const name of ["title", "subject", "body"]) {
      await field(page, name).fill("x");
      await field(page, name).clear();
    }
    await field(page, "id").fill("50");
    await button(page, "Create").click();
    await shows(marked(page), ["subject\ntext"]);
    await page.getByLabel("subject is empty").check();
    await save(page, "Create");
    assert.equal(await stored(50, "row(title, subject, body)"), '(untitled,"",)');

    await sql("update memo set title = 'own' where id = 2");
    await page.goto(`${home}#/memo/2?view=edit`);
    for (const name of ["title", "subject", "body"]) await field(page, name).clear();
    await button(page, "Save").click();
    await shows(marked(page), ["subject\ntext"]);
    await field(page, "subject").fill("s");
    await save(page);
    assert.equal(await stored(2, "row(title, subject, body)"), "(untitled,s,)");
  }));

test("Enter saves a text of one line, and only what was typed changes", () =>
  edit(3, {}, async (page) => {
    await field(page, "body").press("Control+End");
    await page.keyboard.type("!\ne");
    await page.keyboard.press("Control+Home");
    await page.keyboard.type("?");
    await field(page, "doc").press("Control+End");
    await page.keyboard.press("ArrowLeft");
    await page.keyboard.type(', "c":2');
    await field(page, "title").fill("one");
    await page.keyboard.press("Shift+Enter");
    await page.keyboard.type("two");
    await field(page, "subject").fill("line");
    await page.keyboard.press("Enter");
    await page.waitForURL(`${home}#/memo/3`);
    const values = JSON.parse(await stored(3, "json_build_array(title, subject, body, doc::text)"));
    assert.deepEqual(values, ["one\ntwo", "line", "?a\r\nb\nc\rd!\ne", '{"b":   1,\r\n "2": [1.0], "c":2}']);
  }));

test("changes to different fields merge, and a conflict is the user's to settle", () =>
  edit(4, {}, async (page) => {
    await field(page, "title").fill("mine");
    await sql("update memo set subject = 'theirs' where id = 4");
    await save(page);
    assert.equal(await stored(4, "title || subject"), "minetheirs");

    await link(page, "Edit").click();
    for (const name of ["title", "subject", "stamp"]) await field(page, name).fill(`my ${name}`);
    await sql("update memo set title = 'their title', subject = 'their subject' where id = 4");
    await button(page, "Save").click();
    await shows(page.locator(".conflict .value"), ["their title", "my title", "their subject", "my subject"]);
    assert.equal(await stored(4, "stamp"), null);
    await page.reload();
    await page.getByRole("group", { name: "Conflict in title" }).getByText("Use mine").click();
    await button(page, "Keep stored").click();
    await save(page);
    assert.equal(await stored(4, "concat_ws('|', title, subject, stamp)"), "my title|their subject|my stamp");
  }));

test("a change between the check and the write is noticed too", async () => {
  for (const [set, id] of [
    ["memo", 5],
    ["memo_subject", 6],
  ]) {
    await visit(`${home}#/${set}/${id}?view=edit`, { statuses: [400, 412] }, async (page) => {
      await field(page, "subject").fill("mine");
      await page.route("**/api/**", async (route) => {
        if (route.request().method() === "PATCH") await sql(`update memo set subject = 'theirs' where id = ${id} and subject = 'subject'`);
        await route.continue();
      });
      await button(page, "Save").click();
      await shows(page.locator(".conflict .value"), ["theirs", "mine"]);
      assert.equal(await stored(id, "subject"), "theirs");
      await button(page, "Use mine").click();
      await save(page);
      assert.equal(await stored(id, "subject"), "mine");
    });
  }
});

test("a row that cannot be locked is deleted, unless it has changed", async () => {
  await visit(`${home}#/memo_subject/7`, { statuses: [400] }, async (page) => {
    await button(page, "Delete").click();
    await sql("update memo set subject = 'theirs' where id = 7");
    const confirm = page.getByRole("dialog").getByRole("button", { name: "Delete" });
    await confirm.click();
    await page.getByText("these have new values: subject").waitFor();
    assert.equal(await stored(7, "count(*)"), "1");
    await confirm.click();
    await told(page, "is deleted");
    assert.equal(await stored(7, "count(*)"), "0");
  });
  await visit(`${given.guarded}/#/label/'count'`, { statuses: [401] }, async (page) => {
    await signIn(page, given.key);
    await button(page, "Delete").click();
    await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
    await told(page, "is deleted");
    assert.deepEqual(await sql("select count(*) from label where name = 'count'"), ["0"]);
  });
});

test("eight faults are marked at once, with the focus on the first", () =>
  visit(`${home}#/booking?view=new`, { statuses: [400, 409], viewport: { width: 900, height: 400 } }, async (page) => {
    const values = { nights: "0", code: "taken", customer_id: "99", day: "soon", extras: "{", rate: "100" };
    for (const [name, text] of Object.entries(values)) await field(page, name).fill(text);
    await button(page, "Create").click();
    await eventually(async () => {
      const names = (await marked(page).allInnerTexts()).map((it) => it.split("\n")[0]);
      assert.deepEqual(names, ["guest", "room", ...Object.keys(values)]);
    });
    await eventually(async () =>
      assert.ok(await field(page, "guest").evaluate((it) => it === document.activeElement && it.getBoundingClientRect().top > 0)),
    );
    assert.deepEqual(await sql("select count(*) from booking"), ["1"]);

    await page.goto(`${home}#/booking/1?view=edit`);
    await page.getByRole("heading", { name: /1$/ }).waitFor();
    for (const name of ["nights", "customer_id", "rate"]) await field(page, name).fill(values[name]);
    await field(page, "room").fill("fine");
    await button(page, "Save").click();
    await shows(marked(page), ["nights\ninteger", "customer_id\ninteger", "rate\nnumeric"]);
    assert.deepEqual(await sql("select room from booking"), ["r"]);
  }));

test("a lost answer leads to one row, or to a warning", async () => {
  const count = async (name) => (await sql(`select count(*) from member where name like '${name}%'`))[0];
  await visit(`${given.guarded}/#/member?view=new`, { statuses: [401, 422, 502] }, async (page) => {
    await signIn(page, given.key);
    await loseAnswer(page, "POST");
    await field(page, "name").fill("once");
    await button(page, "Create").click();
    await page.getByText("It is safe to send it again").waitFor();
    await page.reload();
    await save(page, "Create");
    assert.equal(await count("once"), "1");

    await page.goto(`${given.guarded}/#/member?view=new`);
    await loseAnswer(page, "POST");
    await field(page, "name").fill("edited");
    await button(page, "Create").click();
    await page.getByText("It is safe to send it again").waitFor();
    await field(page, "name").fill("edited since");
    await button(page, "Create").click();
    await page.getByText("It is already stored").waitFor();
    assert.equal(await count("edited"), "1");
  });
  await visit(`${home}#/member?view=new`, { statuses: [502] }, async (page) => {
    await loseAnswer(page, "POST");
    await field(page, "name").fill("warned");
    await button(page, "Create").click();
    await page.getByRole("alert").getByText("could store it twice").waitFor();
  });
});

test("typing outlives a link, a new key and a reload, but a secret is not kept and Sign out erases all", () =>
  visit(`${given.guarded}/#/memo/8?view=edit`, { statuses: [401] }, async (page) => {
    const storage = () => page.evaluate(() => JSON.stringify([{ ...sessionStorage }, { ...localStorage }]));
    const typed = async () => [await field(page, "body").inputValue(), await field(page, "pin").inputValue()];
    await signIn(page, given.key);
    await field(page, "body").fill("my draft");
    await field(page, "pin").fill("my secret");
    assert.doesNotMatch((await storage()) + (await snippet(page, "curl")) + (await snippet(page, "TypeScript")), /my secret/);
    await link(page, "Reference").click();
    await link(page, "memo/8 edit").click();
    assert.deepEqual(await typed(), ["my draft", "my secret"]);
    await button(page, "Switch").click();
    await signIn(page, given.token);
    await told(page, "write-only values");
    assert.deepEqual(await typed(), ["my draft", ""]);
    const [dialog] = await Promise.all([page.waitForEvent("dialog").then((it) => it.accept().then(() => it)), page.reload()]);
    assert.equal(dialog.type(), "beforeunload");
    assert.deepEqual(await typed(), ["my draft", ""]);
    await button(page, "Cancel").click();
    await button(page, "Undo").click();
    assert.deepEqual(await typed(), ["my draft", ""]);
    await button(page, "Sign out").click();
    await page.getByLabel("Token or key").waitFor();
    assert.doesNotMatch(await storage(), /my draft|Bearer/);
  }));

test("a column that the role may not write is read-only", () =>
  visit(`${given.guarded}/#/memo/9?view=edit`, { statuses: [401] }, async (page) => {
    const offered = () => page.locator(".fields > :not(.fixed) > label");
    await signIn(page, given.key);
    await shows(offered(), ["body\ntext", "pin\ntext"]);
    await page.locator(".fixed", { hasText: "subject" }).getByText("read-only").waitFor();
    await page.goto(`${given.guarded}/#/memo?view=new`);
    await shows(offered(), ["subject\ntext", "body\ntext", "pin\ntext"]);
  }));

test("leaving a slow save shows what it stores, or brings the typing back if it fails", () =>
  edit(10, { statuses: [400] }, async (page) => {
    const hold = () => new Promise((hold) => page.route("**/api/memo/10", hold, { times: 1 }));
    let held = hold();
    await field(page, "title").fill("slow");
    await button(page, "Save").click();
    await button(page, "Close").click();
    await page.getByText("Saving…").waitFor();
    await (await held).continue();
    await page.locator("dd").getByText("slow").waitFor();

    await sql("alter table memo add check (title <> 'bad')");
    await link(page, "Edit").click();
    held = hold();
    await field(page, "title").fill("bad");
    await button(page, "Save").click();
    await button(page, "Close").click();
    await page.goto(`${home}#/category/2?view=edit`);
    await field(page, "name").fill("typed");
    await (await held).continue();
    await told(page, "has failed");
    assert.equal(await field(page, "name").inputValue(), "typed");
    await button(page, "Open the form").click();
    assert.equal(await field(page, "title").inputValue(), "bad");
  }));

test("the typing stays in view when its row is deleted", () =>
  edit(11, { statuses: [404] }, async (page) => {
    await field(page, "title").fill("orphan");
    await sql("delete from memo where id = 11");
    await button(page, "Save").click();
    await page.getByText("There is no such row").waitFor();
    assert.equal(await field(page, "title").inputValue(), "orphan");
    await page.reload();
    await shows(page.locator("dd"), ["orphan"]);
  }));

test("a save that fails is told in its form, even if that was left and opened again, but not to the next caller", async () => {
  const hold = (page, url) => new Promise((hold) => page.route(url, hold, { times: 1 }));
  await visit(`${home}#/booking/1?view=edit`, { statuses: [400] }, async (page) => {
    const held = hold(page, "**/api/booking/1");
    await field(page, "nights").fill("-7");
    await button(page, "Save").click();
    await button(page, "Close").click();
    await link(page, "Edit").click();
    await (await held).continue();
    await shows(marked(page), ["nights\ninteger"]);
    assert.equal(await field(page, "nights").inputValue(), "-7");
  });
  await visit(`${given.guarded}/#/member?view=new`, { statuses: [400, 401] }, async (page) => {
    await signIn(page, given.key);
    const held = hold(page, "**/api/member");
    await field(page, "fee").fill("private");
    await button(page, "Create").click();
    await link(page, "Reference").click();
    const route = await held;
    await button(page, "Sign out").click();
    await signIn(page, given.token);
    await route.continue();
    await page.goto(`${given.guarded}/#/member?view=new`);
    await page.locator("button:not([aria-disabled])", { hasText: "Create" }).waitFor();
    assert.doesNotMatch((await field(page, "fee").inputValue()) + (await page.locator("body").innerText()), /private/);
  });
});

test("a view that cannot be locked is guarded by JSON and by long text too", () =>
  visit(`${home}#/essay_text/3?view=edit`, { statuses: [400] }, async (page) => {
    await field(page, "doc").fill("[1]");
    await page.route("**/api/essay_text?*", async (route) => {
      await sql("update essay set doc = '[2]' where id = 3");
      await route.continue();
    });
    await button(page, "Save").click();
    await shows(page.locator(".conflict .value"), ["[2]", "[1]"]);
    await page.goto(`${home}#/essay_text/2`);
    await button(page, "Delete").click();
    await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
    await told(page, "is deleted");
    assert.deepEqual(await sql("select id || doc::text from essay order by id"), ["1null", "3[2]"]);
  }));

test("JSON's null is not taken for SQL's", () =>
  visit(`${home}#/essay/1?view=edit`, {}, async (page) => {
    assert.equal(await field(page, "doc").inputValue(), "null");
    await page.getByLabel("doc is null").check();
    await save(page);
    assert.deepEqual(await sql("select doc is null from essay where id = 1"), ["t"]);
    await link(page, "Edit").click();
    await field(page, "doc").fill("null");
    await button(page, "Save").click();
    await page.getByText("cannot be stored from here").waitFor();
  }));

test("a delete whose answer is lost is found to be done, and the list keeps its filter", () =>
  visit(`${home}#/memo?f.id=>17`, { statuses: [404, 502] }, async (page) => {
    await link(page, "New").click();
    await button(page, "Cancel").click();
    await link(page, "Open memo/18").click();
    await loseAnswer(page, "DELETE");
    await button(page, "Delete").click();
    await page.getByRole("dialog").getByRole("button", { name: "Delete" }).click();
    await shows(column(page, 1), await sql("select id from memo where id > 18 order by id"));
  }));
