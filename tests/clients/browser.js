// Headless Chromium, and what the Rust test that runs a script has given it.

import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { after } from "node:test";
import { chromium } from "playwright-core";

export const given = JSON.parse(process.env.GIVEN);
const browser = await chromium.launch({ executablePath: execSync("command -v chromium").toString().trim() });
after(() => browser.close());

/** Fails on a request to anywhere but `inside`, and on any console error but for an answer with one of `statuses`. */
export async function visit(url, { inside = [url.split("#")[0]], statuses = [], ...options }, flow) {
  const context = await browser.newContext(options);
  const page = await context.newPage();
  page.setDefaultTimeout(15_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => {
    const isExpected = statuses.some((status) => message.text().includes(`status of ${status}`));
    if (message.type() === "error" && !isExpected) faults.push(message.text());
  });
  page.on("request", (request) => inside.some((start) => request.url().startsWith(start)) || faults.push(request.url()));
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
