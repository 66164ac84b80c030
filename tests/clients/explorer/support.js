// What the explorer's tests share: plain SQL for the expected values, and the controls by their accessible names.

import { readFile } from "node:fs/promises";
import { after } from "node:test";
import { setTimeout } from "node:timers/promises";
import pg from "pg";
import { given } from "../browser.js";

const client = new pg.Client({ connectionString: given.database, types: { getTypeParser: () => (text) => text } });
await client.connect();
after(() => client.end());

/** The first column, as text. */
export const sql = async (text) => (await client.query({ text, rowMode: "array" })).rows.map((row) => row[0]);

export const home = `${given.gateway}/`;
export const column = (page, place) => page.locator(`tbody td:nth-child(${place + 1})`);
export const link = (page, name) => page.getByRole("link", { name, exact: true });
export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const field = (page, name) => page.getByRole("textbox", { name: new RegExp(`^${name} `) });
export const pagerStatus = (page) => page.getByRole("navigation", { name: "Pages" }).getByRole("status");
export const snippet = (page, name) => page.getByRole("textbox", { name, exact: true }).inputValue();
export const told = (page, text) => page.getByLabel("Messages").getByText(text).waitFor();
export const csvFile = (content, name = "members.csv") => ({ name, mimeType: "text/csv", buffer: Buffer.from(content) });

export const PNG = {
  name: "dot é.png",
  mimeType: "image/png",
  buffer: Buffer.from("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==", "base64"),
};

export async function eventually(check) {
  for (let tries = 0; ; tries++) {
    try {
      return await check();
    } catch (error) {
      if (tries === 300) throw error;
      await setTimeout(50);
    }
  }
}

export async function filter(page, name, text) {
  await page.getByLabel(`Filter ${name}`, { exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

/** Submits the form, and waits until it has given way to the stored row. */
export async function save(page, label = "Save") {
  await button(page, label).click();
  await page.waitForURL((url) => !url.hash.includes("view="));
}

export async function downloaded(page, control) {
  const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
  return readFile(await download.path());
}

export async function signIn(page, token) {
  await page.getByLabel("Token or key").fill(token);
  await page.keyboard.press("Enter");
  await page.getByLabel("The caller").waitFor();
}

/** The next request with this method reaches the gateway, and its answer is lost. */
export async function loseAnswer(page, method) {
  let isLost = false;
  await page.route("**/api/**", async (route) => {
    if (isLost || route.request().method() !== method) return route.continue();
    isLost = true;
    await route.fetch();
    await route.fulfill({ status: 502, body: "Bad Gateway" });
  });
}
