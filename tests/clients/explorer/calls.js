import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import test from "node:test";
import { shows, visit } from "../browser.js";
import { button, column, downloaded, field, home, link, loseAnswer, pagerStatus, snippet, sql } from "./support.js";

test("a function is found in the sidebar and run, with its default or an argument", () =>
  visit(home, {}, async (page) => {
    await link(page, "stock_value").click();
    await button(page, "Run").click();
    await shows(column(page, 0), await sql("select stock_value()"));
    await field(page, "category").fill("4");
    await page.keyboard.press("Enter");
    await shows(column(page, 0), await sql("select stock_value(4)"));
    assert.equal(await snippet(page, "TypeScript"), "await api.$functions.stock_value({ category: 4 })");
    assert.deepEqual([`${execSync(`${await snippet(page, "curl")} --silent`)}`], await sql("select stock_value(4)"));
    assert.equal(await page.getByText("Not saved").count(), 0);
  }));

test("a long result has pages and a download, and a missing argument is marked", () =>
  visit(`${home}#/$functions/greet`, {}, async (page) => {
    await field(page, "times").fill("70");
    await button(page, "Run").click();
    await page.getByText("A value is required").waitFor();
    await field(page, "name").fill("$null");
    await button(page, "Run").click();
    await link(page, "Next").click();
    await shows(pagerStatus(page), ["51–70 of 70"]);
    await shows(column(page, 0), await sql("select greet('$null', 70) offset 50"));
    assert.deepEqual(
      `${await downloaded(page, button(page, "Download CSV"))}`.trim().split("\r\n").slice(1),
      await sql("select greet('$null', 70)"),
    );
  }));

test("named queries read and write, and a write whose answer is lost gets a warning", () =>
  visit(home, { statuses: [502] }, async (page) => {
    await link(page, "dearer").click();
    await field(page, "than").fill("40");
    await button(page, "Run").click();
    await shows(column(page, 0), await sql("select title from product where price > 40 order by price"));
    await link(page, "restock").click();
    await field(page, "by").fill("777");
    await button(page, "Run").click();
    await page.getByText("It has changed 1 row").waitFor();
    assert.deepEqual(await sql("select count(*) from product where stock = 777"), ["1"]);
    await link(page, "add_tag").click();
    await field(page, "name").fill("called");
    await button(page, "Run").click();
    await shows(column(page, 1), ["called"]);
    await loseAnswer(page, "POST");
    await field(page, "name").fill("lost");
    await button(page, "Run").click();
    await page.getByText("could store it twice").waitFor();
  }));

test("a result and its arguments outlive a link, and bad arguments are marked", () =>
  visit(`${home}#/$functions/add_tag`, { statuses: [400] }, async (page) => {
    const held = new Promise((hold) => page.route("**/add_tag", hold, { times: 1 }));
    await field(page, "name").fill("away");
    await button(page, "Run").click();
    await link(page, "greet").click();
    await (await held).continue();
    await button(page, "Show the result").click();
    await shows(column(page, 1), ["away"]);
    await link(page, "greet").click();
    await field(page, "times").fill("often");
    await field(page, "name").fill("x");
    await button(page, "Run").click();
    await page.locator(".control:has([aria-invalid=true])").getByText("often").waitFor();
    await link(page, "dearer").click();
    await page.goBack();
    assert.equal(await field(page, "times").inputValue(), "often");
  }));
