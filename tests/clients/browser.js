// A headless browser, and what the Rust test that runs a script has given it.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { after } from "node:test";
import { chromium, firefox } from "playwright-core";

export const given = JSON.parse(process.env.GIVEN);
const found = (name) => execSync(`command -v ${name}`).toString().trim();
// Playwright 1.65 sends a command that Firefox ESR does not know yet.
const browser = await (given.browser === "firefox"
  ? firefox.launch({
      channel: "moz-firefox",
      executablePath: found("firefox-esr"),
      firefoxUserPrefs: { "ui.systemUsesDarkTheme": Number(given.colorScheme === "dark") },
    })
  : // The full browser makes these tests more than twice as slow.
    chromium.launch({ executablePath: found("chromium-headless-shell") }));
after(() => browser.close());

/** Fails on a request to anywhere but `inside`, and on any console error but for an answer with one of `statuses`. */
export async function visit(url, { inside = [url.split("#")[0]], statuses = [], ...options }, flow) {
  const context = await browser.newContext(options);
  const page = await context.newPage();
  page.setDefaultTimeout(15_000);
  const faults = [];
  // In Firefox, taking a screenshot adds a style that the page's policy refuses.
  const isFromScreenshot = (text) => process.env.SCREENSHOTS && given.browser === "firefox" && text.includes("blocked an inline style");
  page.on("pageerror", (error) => isFromScreenshot(`${error}`) || faults.push(error.stack ?? `${error}`));
  page.on("console", (message) => {
    const isExpected = statuses.some((status) => message.text().includes(`status of ${status}`));
    if (message.type() === "error" && !isExpected && !isFromScreenshot(message.text())) faults.push(message.text());
  });
  page.on(
    "request",
    (request) => inside.some((start) => request.url().startsWith(start)) || request.url().startsWith("blob:") || faults.push(request.url()),
  );
  try {
    await page.goto(url);
    await flow(page);
  } finally {
    await context.close();
    assert.deepEqual(faults, []);
  }
}

/** Waits for the elements to have these texts. */
export async function shows(locator, texts) {
  for (let tries = 0; tries < 300 && `${await locator.allInnerTexts()}` !== `${texts}`; tries++) {
    await locator.page().waitForTimeout(50);
  }
  assert.deepEqual(await locator.allInnerTexts(), texts);
}

export async function serve(port, handler) {
  const server = createServer(handler).listen(port, "127.0.0.1").unref();
  await once(server, "listening");
  return server.address().port;
}
