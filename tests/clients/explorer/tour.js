// The main flows through every screen, at the given sizes. With SCREENSHOTS set to a directory, each screen is also saved there.

import assert from "node:assert/strict";
import test from "node:test";
import axe from "axe-core";
import { given, shows, visit } from "../browser.js";
import { button, column, csvFile, eventually, field, filter, home, link, PNG, save, signIn, sql, told } from "./support.js";

const SIZES = { desktop: { width: 1280, height: 800 }, phone: { width: 375, height: 700 } };

// This Firefox cannot emulate a preference, so it is started with the colour scheme.
const emulation = given.browser === "firefox" ? {} : { colorScheme: given.colorScheme };

async function inspect(page, size, name) {
  await page.locator(".loading, [aria-busy=true]").first().waitFor({ state: "detached" });
  if (process.env.SCREENSHOTS)
    await page.screenshot({
      caret: "initial",
      path: `${process.env.SCREENSHOTS}/${given.browser}-${given.colorScheme}-${size}-${name}.png`,
    });
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"], preload: false }));
  const serious = violations.filter((it) => ["serious", "critical"].includes(it.impact));
  assert.deepEqual(
    serious.map((it) => `${name}: ${it.id}: ${it.nodes[0].html} ${it.nodes[0].failureSummary}`),
    [],
  );
  const [overflow, background] = await page.evaluate(() => [
    [document.documentElement, document.querySelector("main")].map((it) => it.scrollWidth - it.clientWidth),
    getComputedStyle(document.body).backgroundColor,
  ]);
  assert.deepEqual(overflow, [0, 0], name);
  assert.equal(
    background.match(/\d+/g).every((part) => part < 64),
    given.colorScheme === "dark",
  );
}

const isInView = (control) =>
  eventually(async () => {
    const { x, y, width } = await control.boundingBox();
    assert.ok(y >= 0 && x >= 0 && x + width <= control.page().viewportSize().width, `${x} ${y} ${width}`);
  });

for (const size of given.sizes) {
  const options = {
    viewport: SIZES[size],
    inside: [home, given.guarded],
    statuses: [400, 401],
    ...emulation,
  };
  test(`on a ${size}`, () =>
    visit(home, options, async (page) => {
      const look = (name) => inspect(page, size, name);
      const sidebar = page.getByRole("navigation", { name: "Sets" });
      const open = async (name) => {
        if (size === "phone") await button(page, "Sets").click();
        await sidebar.getByRole("searchbox").fill(name);
        await sidebar.getByText(name, { exact: true }).click();
        await page.getByRole("heading", { name, exact: true, level: 1 }).waitFor();
        if (size === "phone") await sidebar.waitFor({ state: "hidden" });
      };
      await page.getByRole("heading", { name: /\d+ sets/ }).waitFor();
      await look("home");

      await open("ledger");
      await open("ledger");
      await page
        .getByRole("link", { name: /^Open / })
        .last()
        .scrollIntoViewIfNeeded();
      await isInView(link(page, "id"));
      await open("product");
      await filter(page, "title", "e");
      await link(page, "price").click();
      await shows(column(page, 2), await sql("select title from product where title ilike '%e%' order by price, id"));
      await look("rows");
      await button(page, "Plan").click();
      await page.getByText("Seq Scan on product").waitFor();
      await look("plan");
      await button(page, "Close").click();
      await link(page, "Chart").click();
      await page.getByLabel("Total of").selectOption("stock");
      await page.getByRole("img", { name: /^Sum of stock/ }).waitFor();
      await look("chart");
      await link(page, "Diagram").click();
      await isInView(page.locator(".centre rect"));
      await look("diagram");
      await link(page, "API").click();
      await page.locator("summary").first().click();
      await look("reference");

      await page.goto(`${home}#/product/1`);
      await button(page, "Delete").click();
      await button(page, "Delete all of them").waitFor();
      await look("delete");
      await button(page, "Cancel").click();
      await look("row");
      await link(page, "Edit").click();
      await button(page, "Choose the category").click();
      await page.getByRole("button", { name: /Garden/ }).waitFor();
      await look("picker");
      await page.getByRole("button", { name: /Garden/ }).click();
      await field(page, "title").fill(`My ${size}`);
      await field(page, "price").fill("-1");
      await button(page, "Save").click();
      await page.getByText("fails a check").waitFor();
      await look("form");
      await field(page, "price").fill("5");
      await sql(`update product set title = 'Their ${size}' where id = 1`);
      await button(page, "Save").click();
      await button(page, "Use mine").waitFor();
      await look("conflict");
      await button(page, "Use mine").click();
      await save(page);
      assert.deepEqual(await sql("select title || category_id from product where id = 1"), [`My ${size}2`]);
      await sql("update product set price = 48 where id = 1");

      await page.goto(`${home}#/product/3/tag?live=1`);
      await button(page, "Link").click();
      await page.getByRole("button", { name: /gift/ }).click();
      await shows(column(page, 2), ["gift"]);
      await look("related");
      await sql("delete from product_tag where product_id = 3");
      await shows(column(page, 2), []);

      await page.goto(`${home}#/certificate?view=new`);
      await page.getByLabel("scan file").setInputFiles(PNG);
      await save(page, "Create");
      await page.locator("dd .preview").waitFor();
      await look("file");

      await page.goto(`${home}#/member?view=import`);
      await page.getByText("Drop a CSV file").waitFor();
      await look("drop");
      await page.getByLabel("CSV file").setInputFiles(csvFile(`name,joined,fee\n${size},03/04/2024,12.50\nsecond,,7\n`));
      await button(page, "Check").click();
      await page.locator("td").getByLabel("Dates").waitFor();
      await look("import");
      await page.locator("td").getByLabel("Dates").selectOption("mdy");
      await page.getByText("The check has passed").waitFor();
      await button(page, "Import").click();
      await told(page, "2 rows");
      assert.deepEqual(await sql(`select joined from member where name = '${size}'`), ["2024-03-04"]);

      await open("dearer");
      await field(page, "than").fill("20");
      await button(page, "Run").click();
      await shows(column(page, 0), await sql("select title from product where price > 20 order by price"));
      await look("call");
      await page.goto(`${home}#/ledger?f.id=x`);
      await page.getByRole("alert").waitFor();
      await look("error");

      await page.goto(`${given.guarded}/#/memo`);
      await page.getByLabel("Token or key").waitFor();
      await look("sign-in");
      await signIn(page, given.key);
      await link(page, "Open memo/1").waitFor();
      await look("signed-in");
    }));
}
