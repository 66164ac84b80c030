import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { request } from "node:http";
import test from "node:test";
import { given, serve, shows, visit } from "./browser.js";

const home = `${given.gateway}/`;
const column = (page, place) => page.locator(`tbody td:nth-child(${place + 1})`);
const link = (page, name) => page.getByRole("link", { name, exact: true });
const button = (page, name) => page.getByRole("button", { name, exact: true });
const field = (page, name) => page.getByRole("textbox", { name: new RegExp(`^${name} `) });

async function filter(page, name, text) {
  await page.getByLabel(`Filter ${name}`, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

test("a set is found by keyboard, sorted and filtered, and back and reload keep the view", () =>
  visit(home, {}, async (page) => {
    await page.getByRole("heading", { name: /\d+ sets/ }).waitFor();
    await page.keyboard.type("/produ\n");
    await link(page, "price").press("Enter");
    await page.locator("[aria-sort=ascending]").waitFor();
    await page.keyboard.press("Enter");
    await shows(column(page, 2), given.byPrice);
    await filter(page, "title", "KNIFE");
    await shows(column(page, 2), given.knives);
    await page.reload();
    await shows(column(page, 2), given.knives);

    const url = await page.getByRole("textbox", { name: "URL", exact: true }).inputValue();
    const titles = (await (await fetch(url)).json()).map((row) => row.title);
    assert.deepEqual(titles, given.knives);
    assert.match(await page.getByRole("textbox", { name: "curl" }).inputValue(), /^curl '[^']+'$/);
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download CSV").click()]);
    const lines = (await readFile(await download.path(), "utf8")).trim().split("\n").slice(1);
    assert.deepEqual(
      lines.map((line) => line.split(",")[1]),
      given.knives,
    );

    await page.goBack();
    await shows(column(page, 2), given.byPrice);
  }));

test("pages turn, numbers keep their digits, and markup is text", () =>
  visit(`${home}#/ledger`, { statuses: [400] }, async (page) => {
    await shows(page.locator("tbody tr:first-child td"), [
      "Open",
      "9007199254740993",
      "1.10",
      "<img src=x onerror=alert(1)> it's",
      '{"n":12345678901234567890}',
    ]);
    await link(page, "Next").click();
    await shows(page.getByRole("status"), ["51–100 of 120"]);
    await link(page, "Next").click();
    await shows(page.getByRole("status"), ["101–120 of 120"]);
    await filter(page, "id", "many");
    await page.getByRole("alert").getByText("cannot hold").waitFor();
    await filter(page, "id", ">9007199254741110");
    await shows(column(page, 1), ["9007199254741111", "9007199254741112"]);
  }));

test("associations are clicked through", () =>
  visit(`${home}#/product`, {}, async (page) => {
    await link(page, "Open product/1").click();
    await page.getByRole("link", { name: /^tag many/ }).click();
    await shows(column(page, 2), given.tags);
    await page.goBack();
    await page.getByTitle("Go to its category").click();
    await page.locator("dd").getByText(given.category, { exact: true }).waitFor();
  }));

test("an entity is edited, created and deleted, with errors beside their fields", () =>
  visit(`${home}#/ledger/9007199254740993`, { statuses: [400] }, async (page) => {
    await link(page, "Edit").click();
    await field(page, "amount").fill("much");
    await button(page, "Save").click();
    await page.locator(".control:has([aria-invalid=true])").getByText("cannot hold `much`").waitFor();
    await field(page, "amount").fill("0.10000000000000000001");
    await page.keyboard.press("Enter");
    await page.locator("dd").getByText("0.10000000000000000001").waitFor();

    await page.goto(`${home}#/ledger`);
    await link(page, "New").click();
    await field(page, "id").fill("9223372036854775807");
    await field(page, "doc").fill("{");
    await button(page, "Create").click();
    await page.getByText("This is not JSON.").waitFor();
    await field(page, "doc").fill('{"n": 98765432109876543210}');
    await button(page, "Create").click();
    await page.waitForURL(`${home}#/ledger/9223372036854775807`);

    await page.getByRole("navigation", { name: "Sets" }).getByText('a/b "c" #?%').click();
    await shows(column(page, 4), ["p", "q"]);
    await filter(page, "$limit", "2");
    await shows(column(page, 1), ["x/y?#"]);
    await page.getByRole("link", { name: /^Open / }).click();
    page.once("dialog", (dialog) => dialog.accept());
    await button(page, "Delete").click();
    await shows(column(page, 1), ["count"]);
  }));

test("text keeps its line breaks, and can be empty", () =>
  visit(`${home}#/memo/1?view=edit`, {}, async (page) => {
    await field(page, "body").press("Control+End");
    await page.keyboard.type("!");
    await button(page, "Save").click();
    await page.waitForURL(`${home}#/memo/1`);
    await page.goto(`${home}#/memo?view=new`);
    await field(page, "id").fill("2");
    await field(page, "body").fill("one\ntwo");
    await field(page, "title").fill("x");
    await field(page, "title").clear();
    await field(page, "doc").fill('{"b":1,"2":1}');
    await button(page, "Create").click();
    await page.waitForURL(`${home}#/memo/2`);
  }));

test("a slow save does not pull the user out of another form", () =>
  visit(`${home}#/category/1?view=edit`, {}, async (page) => {
    const held = new Promise((hold) => page.route("**/api/category/1", hold));
    await field(page, "name").fill("slow");
    await button(page, "Save").click();
    await page.goto(`${home}#/category/2?view=edit`);
    await page.getByRole("heading", { name: /2$/ }).waitFor();
    await field(page, "name").fill("typed");
    await Promise.all([page.waitForResponse("**/api/category/1"), (await held).continue()]);
    await page.waitForTimeout(300);
    assert.equal(await field(page, "name").inputValue(), "typed");
  }));

test("an edit does not undo another's", () =>
  visit(`${home}#/tag/3?view=edit`, { statuses: [412] }, async (page) => {
    await field(page, "name").fill("mine");
    await fetch(`${home}api/tag/3`, { method: "PATCH", headers: { "Content-Type": "application/json" }, body: '{"name": "theirs"}' });
    await button(page, "Save").click();
    await page.getByText("Someone else has changed it").waitFor();
  }));

test("a read-only gateway offers no write", () =>
  visit(`${given.readOnly}/#/tag`, {}, async (page) => {
    await link(page, "Open tag/1").waitFor();
    assert.equal(await link(page, "New").count(), 0);
    await link(page, "Open tag/1").click();
    await page.getByText("Associations").waitFor();
    assert.equal(await link(page, "Edit").or(button(page, "Delete")).count(), 0);
  }));

test("the diagram copes with 200 neighbours, and the reference lists operations", () =>
  visit(`${home}#/hub?view=diagram`, {}, async (page) => {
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

test("it fits a narrow screen, in the dark", () =>
  visit(home, { viewport: { width: 360, height: 700 }, colorScheme: "dark" }, async (page) => {
    await button(page, "Sets").click();
    await page.getByRole("navigation", { name: "Sets" }).getByText("product", { exact: true }).click();
    await link(page, "Open product/1").click();
    await page.getByText("Associations").waitFor();
    const [overflow, background] = await page.evaluate(() => [
      [document.documentElement, document.querySelector("main")].map((it) => it.scrollWidth - it.clientWidth),
      getComputedStyle(document.body).backgroundColor,
    ]);
    assert.deepEqual(overflow, [0, 0]);
    assert.ok(background.match(/\d+/g).every((part) => part < 64));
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
    await shows(column(page, 2), given.tags);
  });
});
