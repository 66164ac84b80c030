import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { request } from "node:http";
import test from "node:test";
import { given, serve, shows, visit } from "../browser.js";
import { button, column, downloaded, eventually, filter, home, link, pagerStatus, snippet, sql } from "./support.js";

const byPrice = await sql("select title from product order by price desc, id");
const knives = await sql("select title from product where title ilike '%knife%' order by price desc, id");
const tags = await sql("select name from tag join product_tag on id = tag_id where product_id = 1 order by id");
const firstFields = (csv) =>
  csv
    .trim()
    .split("\r\n")
    .slice(1)
    .map((line) => line.split(",")[0]);

test("a set is found by keyboard, sorted and filtered, and back and reload keep the view", () =>
  visit(home, {}, async (page) => {
    await page.getByRole("heading", { name: /\d+ sets/ }).waitFor();
    await page.keyboard.type("/produ\n");
    await link(page, "price").press("Enter");
    await page.locator("[aria-sort=ascending]").waitFor();
    await page.keyboard.press("Enter");
    await shows(column(page, 2), byPrice);
    await filter(page, "title", "KNIFE");
    await shows(column(page, 2), knives);
    await page.reload();
    await shows(column(page, 2), knives);

    const url = await page.getByRole("textbox", { name: "URL", exact: true }).inputValue();
    const titles = (await (await fetch(url)).json()).map((row) => row.title);
    assert.deepEqual(titles, knives);
    assert.match(await page.getByRole("textbox", { name: "curl" }).inputValue(), /^curl '[^']+'$/);
    const lines = `${await downloaded(page, button(page, "Download CSV"))}`.trim().split("\n").slice(1);
    assert.deepEqual(
      lines.map((line) => line.split(",")[1]),
      knives,
    );

    await page.goBack();
    await shows(column(page, 2), byPrice);
  }));

test("pages turn, numbers keep their digits, and markup is text", () =>
  visit(`${home}#/ledger`, { statuses: [400] }, async (page) => {
    await shows(page.locator("tbody tr:first-child td"), [
      "Open",
      "9007199254740993",
      "1.10",
      "<img src=x onerror=alert(1)>\r\nit's",
      '{"n": 12345678901234567890}',
      "Download",
    ]);
    await link(page, "Next").click();
    await shows(pagerStatus(page), ["51–100 of 120"]);
    await link(page, "Next").click();
    await shows(pagerStatus(page), ["101–120 of 120"]);
    await filter(page, "id", "many");
    await page.getByRole("alert").getByText("cannot hold").waitFor();
    await filter(page, "id", ">9007199254741110");
    await shows(column(page, 1), ["9007199254741111", "9007199254741112"]);
  }));

test("associations are clicked through", () =>
  visit(`${home}#/product`, {}, async (page) => {
    await link(page, "Open product/1").click();
    await page.getByRole("link", { name: /^tag many/ }).click();
    await shows(column(page, 2), tags);
    await page.goBack();
    await page.getByTitle("Go to its category").click();
    await page
      .locator("dd")
      .getByText((await sql("select name from category c join product p on c.id = category_id where p.id = 1"))[0], { exact: true })
      .waitFor();
  }));

test("a read-only gateway offers no write", () =>
  visit(`${given.readOnly}/#/tag`, {}, async (page) => {
    await link(page, "Open tag/1").waitFor();
    assert.equal(await link(page, "New").or(link(page, "Import")).count(), 0);
    await link(page, "Open tag/1").click();
    await page.getByText("Associations").waitFor();
    assert.equal(await link(page, "Edit").or(button(page, "Delete")).count(), 0);
  }));

test("the diagram copes with 200 neighbours, and the reference lists operations", () =>
  visit(home, {}, async (page) => {
    await sql("create table hub (id int primary key)");
    await sql("do $$ begin for n in 1..200 loop execute format('create table spoke_%s (hub_id int references hub)', n); end loop; end $$");
    await eventually(async () => assert.ok((await fetch(`${home}api/spoke_200`)).ok));
    await page.goto(`${home}#/hub?view=diagram`);
    await page.reload();
    await button(page, "Show 188 more").waitFor();
    await page.getByLabel("Find a neighbour").fill("spoke_177");
    await page
      .locator(".diagram")
      .getByRole("link", { name: /^spoke_177/ })
      .press("Enter");
    await page.getByRole("group", { name: "spoke_177 and its neighbours" }).waitFor();
    await link(page, "Reference").click();
    await page.getByLabel("Topic").selectOption("product");
    await page.locator("summary", { hasText: "POST" }).first().getByText("/api/product", { exact: true }).click();
    await page.locator("details[open]").getByRole("rowheader", { name: "title *" }).waitFor();
  }));

test("it works behind a prefix that the gateway is not told of", async () => {
  const port = await serve(0, (incoming, response) => {
    const { method, headers } = incoming;
    const outgoing = request(given.gateway + incoming.url.slice("/data/shop".length), { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(outgoing);
  });
  await visit(`http://127.0.0.1:${port}/data/shop/#/product`, {}, async (page) => {
    await link(page, "Open product/1").click();
    await page.getByRole("link", { name: /^tag many/ }).click();
    await shows(column(page, 2), tags);
  });
});

test("it works behind a proxy that has its own sign-in", async () => {
  const port = await serve(0, (incoming, response) => {
    const { method, headers } = incoming;
    if (incoming.url === "/sign-in") return response.writeHead(302, { "Set-Cookie": "pass=1", Location: "/#/tag" }).end();
    if (headers.cookie !== "pass=1") return response.writeHead(403).end();
    incoming.pipe(
      request(given.gateway + incoming.url, { method, headers }, (it) => it.pipe(response.writeHead(it.statusCode, it.headers))),
    );
  });
  const proxy = `http://127.0.0.1:${port}/`;
  await visit(`${proxy}sign-in`, { inside: [proxy], statuses: [403] }, async (page) =>
    shows(column(page, 2), await sql("select name from tag order by id")),
  );
});

test("a filter holds with no Enter", () =>
  visit(`${home}#/product`, {}, async (page) => {
    // A tap on a link or a button takes the focus from no input, as a click by script does not.
    const tap = (control) => ({ click: () => control.evaluate((it) => it.click()) });
    await page.getByLabel("Filter title").fill("knife");
    await tap(link(page, "price")).click();
    await shows(column(page, 2), knives.toReversed());
    await page.getByLabel("Filter title").fill("seeds");
    const csv = await downloaded(page, tap(button(page, "Download CSV")));
    assert.deepEqual(firstFields(`${csv}`), await sql("select id from product where title ilike '%seeds%' order by price"));
    await page.getByLabel("Filter title").fill("knife");
    await link(page, "price").click();
    await shows(column(page, 2), knives);
    for (const tab of ["Diagram", "Chart", "Rows"]) await link(page, tab).click();
    await shows(column(page, 2), knives);
  }));

test("a gateway with small pages gives every row, and Previous skips none", () =>
  visit(`${given.readOnly}/#/ledger?offset=110`, { statuses: [400] }, async (page) => {
    await shows(pagerStatus(page), ["111–120 of 120"]);
    await link(page, "Previous").click();
    await shows(pagerStatus(page), ["91–110 of 120"]);
    for (const [view, query] of [
      ["ledger?sort=id&down=1", "select id from ledger order by id desc"],
      ["reading", "select n from reading order by n"],
      ["basket?sort=sizes", "select id from basket order by sizes, id"],
    ]) {
      await page.goto(`${given.readOnly}/#/${view}`);
      await page.getByRole("region", { name: `Rows of ${view.split("?")[0]}` }).waitFor();
      const csv = `${await downloaded(page, button(page, "Download CSV"))}`;
      assert.deepEqual(firstFields(csv.replace("\r\nit's", "")), await sql(query));
      assert.ok(await button(page, "Download CSV").evaluate((it) => it === document.activeElement));
    }
  }));

test("text is shown as it is stored, also in a set with no key", () =>
  visit(`${home}#/scrap`, {}, async (page) => {
    await button(page, "more").click();
    const [text, json] = [await sql("select body from scrap"), await sql("select doc::text from scrap")];
    await shows(column(page, 1).locator(".whole"), text);
    await shows(column(page, 2), json);
    assert.equal(`${await downloaded(page, button(page, "Download scan"))}`, "bytes");
  }));

test("the curl line of an odd key finds that row", () =>
  visit(`${home}#/label`, {}, async (page) => {
    for (const [place, name] of (await sql("select name from label order by name")).entries()) {
      await page
        .getByRole("link", { name: /^Open / })
        .nth(place)
        .click();
      await button(page, "Delete").waitFor();
      assert.deepEqual(JSON.parse(execSync(`${await snippet(page, "curl")} --silent`)), { name });
      assert.equal(await snippet(page, "TypeScript"), `await api.label.get(${JSON.stringify(name)})`);
      await page.goBack();
    }
  }));

test("the request is shown for the client too, with its plan where that is allowed", () =>
  visit(`${home}#/product?f.title=kn%25&f.stock=>2&sort=price`, { inside: [home, given.readOnly] }, async (page) => {
    const where = '{ $and: [{ title: { ilike: "%kn\\\\%%" } }, { stock: { gt: 2 } }] }';
    assert.equal(await snippet(page, "TypeScript"), `await api.product.list({ where: ${where}, sort: { price: "asc" }, limit: 50 })`);
    await button(page, "Plan").click();
    await page.getByRole("dialog").getByText("Seq Scan on product").waitFor();
    await page.goto(`${given.readOnly}/#/product`);
    await link(page, "Open product/1").waitFor();
    assert.equal(await button(page, "Plan").count(), 0);
  }));

test("leaving a slow view cancels its statements, and loading shows", () =>
  visit(`${home}#/slow`, {}, async (page) => {
    const running = () => sql("select count(*) from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()");
    for (let clicks = 0; clicks < 8; clicks++) {
      await page.getByRole("main").getByText("Loading…").waitFor();
      await link(page, "n").click();
    }
    await eventually(async () => assert.deepEqual(await running(), ["1"]));
    await page.getByRole("navigation", { name: "Sets" }).getByText("tag", { exact: true }).click();
    await link(page, "Open tag/1").waitFor();
    await eventually(async () => assert.deepEqual(await running(), ["0"]));
  }));

test("Next starts at the top, and Back keeps the place", () =>
  visit(`${home}#/ledger`, {}, async (page) => {
    const grid = page.getByRole("region", { name: "Rows of ledger" });
    const isAt = (top) => eventually(async () => assert.equal(await grid.evaluate((it) => it.scrollTop), top));
    await shows(pagerStatus(page), ["1–50 of 120"]);
    await grid.evaluate((it) => it.scrollTo(0, 700));
    await link(page, "Next").click();
    await shows(pagerStatus(page), ["51–100 of 120"]);
    await isAt(0);
    await page.goBack();
    await isAt(700);
    await link(page, "Open ledger/9007199254741018").click();
    await link(page, "Edit").waitFor();
    await page.goBack();
    await isAt(700);
  }));

test("a search finds the starts of words, and a date finds its day", () =>
  visit(`${home}#/product`, {}, async (page) => {
    await page.getByLabel("Search the rows").fill("kni");
    await page.keyboard.press("Enter");
    await shows(column(page, 2), knives);
    await page.goto(`${home}#/moment`);
    for (const [text, condition] of [
      ["2024-02-29", "at::date = '2024-02-29'"],
      [">2024-02-29", "at::date > '2024-02-29'"],
      ["<=2024-02-29", "at::date <= '2024-02-29'"],
      ["!=2024-02-29", "at::date is distinct from '2024-02-29'"],
      ["2024-02", "to_char(at, 'YYYY-MM') = '2024-02'"],
      ["2024-02-29T00:00", "at = '2024-02-29'"],
    ]) {
      await filter(page, "at", text);
      await shows(column(page, 1), await sql(`select id from moment where ${condition} order by id`));
    }
  }));

test("an absent to-one is None, and a missing row is not", () =>
  visit(`${home}#/customer/4/profile`, { statuses: [404] }, async (page) => {
    await page.getByRole("heading", { name: "None" }).waitFor();
    assert.equal(await page.getByRole("alert").count(), 0);
    await page.goto(`${home}#/customer/99/profile`);
    await page.getByRole("alert").getByText("Not found").waitFor();
  }));

test("a unique foreign key is drawn as one", () =>
  visit(`${home}#/profile?view=diagram`, {}, async (page) => {
    const hasFoot = async (name) => (await link(page, name).locator("path").getAttribute("d")).includes("l");
    assert.equal(await hasFoot("customer: one to one, customer as customer"), false);
    await page.goto(`${home}#/purchase?view=diagram`);
    assert.equal(await hasFoot("customer: many to one, customer as customer"), true);
  }));

test("an error has words for a person, and its request id", () =>
  visit(`${home}#/ledger`, { statuses: [400] }, async (page) => {
    const [answer] = await Promise.all([page.waitForResponse((it) => it.status() === 400), filter(page, "id", "many")]);
    const text = await page.getByRole("alert").innerText();
    assert.match(text, /id \(bigint\) cannot hold many/);
    assert.ok(!text.includes("`") && text.includes(answer.headers()["x-request-id"]), text);
  }));

test("a few keys lead from a filter to Next, and the arrows reach every cell", () =>
  visit(`${home}#/ledger`, {}, async (page) => {
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    await shows(pagerStatus(page), ["1–50 of 120"]);
    await page.getByLabel("Filter id").focus();
    for (const [key, name] of [
      ["ArrowRight", "Filter amount"],
      ["ArrowUp", "amount"],
      ["ArrowDown", "Filter amount"],
      ["ArrowDown", "Open ledger/9007199254740993"],
      ["ArrowRight", "Download scan"],
      ["ArrowDown", "Open ledger/9007199254740994"],
    ]) {
      await page.keyboard.press(key);
      assert.equal(await focused(), name);
    }
    await page.getByLabel("Filter id").focus();
    for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await shows(pagerStatus(page), ["51–100 of 120"]);
    await page.keyboard.press("Enter");
    await shows(pagerStatus(page), ["101–120 of 120"]);
    assert.equal(await focused(), "Next");
  }));

test("the switch keeps a list current, with a key or without", () =>
  visit(`${home}#/tag`, {}, async (page) => {
    const isStream = (request) => request.headers().accept === "text/event-stream";
    await Promise.all([page.waitForRequest(isStream), page.getByRole("switch", { name: "Live" }).click()]);
    await sql("insert into tag (name) values ('fresh')");
    await shows(column(page, 2), await sql("select name from tag order by id"));
    await page.goto(`${home}#/reading?live=1`);
    await shows(pagerStatus(page), ["1–50 of 200"]);
    await sql("insert into reading values (0)");
    await shows(pagerStatus(page), ["1–50 of 201"]);
  }));

test("a search finds common words and starts that run past a stem, and a new filter starts at the first page", () =>
  visit(`${home}#/essay`, {}, async (page) => {
    for (const set of ["essay", "essay_text"]) {
      for (const text of ["will", "amazi", "amazing WILL", "amaz"]) {
        await page.goto(`${home}#/${set}?search=${text}`);
        await page.reload();
        await shows(column(page, 1), ["1"]);
      }
    }
    await page.goto(`${home}#/reading`);
    await shows(pagerStatus(page), ["1–50 of 201"]);
    await page.getByLabel("Filter n").fill(">196");
    await link(page, "Next").click();
    await shows(pagerStatus(page), ["1–4 of 4"]);
  }));
