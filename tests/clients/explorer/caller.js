import assert from "node:assert/strict";
import test from "node:test";
import { given, shows, visit } from "../browser.js";
import { button, link, signIn, snippet } from "./support.js";

const caller = (page) => page.getByLabel("The caller");

test("the caller is named, by a key, a token or a password, and can sign out", () =>
  visit(`${given.guarded}/#/memo`, { statuses: [401] }, async (page) => {
    for (const [token, name] of [
      [given.key, "ann"],
      [given.token, "cyd"],
    ]) {
      await signIn(page, token);
      await shows(caller(page), [`${name} as ${given.role}`]);
      await button(page, "Sign out").click();
    }
    await page.getByLabel("Name").fill("bob");
    await page.getByLabel("Password").fill("sésame ouvre");
    await page.keyboard.press("Enter");
    await shows(caller(page), [`bob as ${given.role}`]);
    assert.match(await snippet(page, "curl"), /--user "\$NAME:\$PASSWORD"$/);
    await button(page, "Sign out").click();
    await page.reload();
    await page.getByLabel("Token or key").waitFor();
  }));

test("the browser is never asked for a password, so it keeps no sign-in", async () => {
  assert.match((await fetch(`${given.guarded}/api`)).headers.get("WWW-Authenticate"), /Basic/);
  // A browser with these credentials answers every prompt with them.
  await visit(`${given.guarded}/#/memo`, { statuses: [401], httpCredentials: { username: "ann", password: given.key } }, async (page) => {
    await page.getByLabel("Token or key").waitFor();
    assert.equal((await page.goto(`${given.guarded}/api`)).status(), 200);
    await page.goto(`${given.guarded}/#/memo`);
    await page.getByLabel("Token or key").waitFor();
    assert.equal(await link(page, "Open memo/1").count(), 0);
  });
});
