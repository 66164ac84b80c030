import assert from "node:assert/strict";
import test from "node:test";
import { given, shows, visit } from "../browser.js";
import { column, eventually, home, sql } from "./support.js";

const draws = (page, expected) =>
  eventually(async () => {
    const drawn = await page.locator("canvas").evaluate((canvas) => {
      const { config, data } = window.Chart.getChart(canvas);
      return [config.type, data.labels, data.datasets[0].data];
    });
    assert.deepEqual(drawn, expected);
  });

test("a period gives a line with its gaps, and a property gives bars whose labels are text", () =>
  visit(`${home}#/moment?view=chart`, {}, async (page) => {
    await draws(page, ["line", ["2024-02", "2024-03", "2024-04", "2024-05", "2024-06", "(null)"], [3, 1, 0, 0, 1, 1]]);
    await page.getByLabel("Period").selectOption("quarter");
    await page.getByLabel("Total of").selectOption("amount");
    await shows(column(page, 0), ["2024 Q1", "2024 Q2", "(null)"]);
    await shows(
      column(page, 1),
      await sql("select sum(amount) from moment group by date_trunc('quarter', at) order by date_trunc('quarter', at)"),
    );
    await page.getByLabel("Group by").selectOption("kind");
    await page.getByLabel("Method").selectOption("max");
    await draws(page, ["bar", ["y", "(null)", "<b>x</b>"], [32, 16, 2.2]]);
    await shows(column(page, 0), ["y", "(null)", "<b>x</b>"]);
  }));

test("a chart keeps the filters, and names the targets of a foreign key", () =>
  visit(`${home}#/product?view=chart&by=category_id&of=price&f.title=r&f.price=>4`, {}, async (page) => {
    const from =
      "from product join category c on c.id = category_id where title ilike '%r%' and price > 4 group by c.id order by sum(price) desc";
    await shows(column(page, 0), await sql(`select name || ' (' || c.id || ')' ${from}`));
    await shows(column(page, 1), await sql(`select sum(price) ${from}`));
  }));

test("a chart has more groups than the gateway's page, and says when it is cut", () =>
  visit(`${given.readOnly}/#/reading?view=chart&shape=line`, {}, async (page) => {
    await shows(column(page, 0), await sql("select n from reading order by n"));
    await page.getByLabel("Shape").selectOption("bar");
    await page.getByText("There are more groups than these 50").waitFor();
  }));
