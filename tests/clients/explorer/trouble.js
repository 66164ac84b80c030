import assert from "node:assert/strict";
import test from "node:test";
import { given, shows, visit } from "../browser.js";

test("an empty database", () => visit(`${given.empty}/`, {}, (page) => page.getByText("There is nothing to show").waitFor()));

test("a database that is away", () =>
  visit(`${given.lost}/#/tag`, { statuses: [503] }, (page) => page.getByText("The database is away").waitFor()));

test("no token, an expired one, and a good one", () =>
  visit(`${given.guarded}/#/note`, { statuses: [401] }, async (page) => {
    const enter = async (token) => {
      await page.getByLabel("Token or key").fill(token);
      await page.keyboard.press("Enter");
    };
    await page.getByText("needs to know who you are").waitFor();
    await enter(given.expired);
    await page.getByRole("alert").getByText("expired").waitFor();
    await enter(given.good);
    await shows(page.locator("tbody td"), ["Open", "7"]);
    await page.reload();
    await shows(page.locator("tbody td"), ["Open", "7"]);
    assert.equal(await page.getByRole("link", { name: "New" }).count(), 0);
    assert.match(await page.getByRole("textbox", { name: "curl" }).inputValue(), /Bearer \$TOKEN"$/);
  }));
