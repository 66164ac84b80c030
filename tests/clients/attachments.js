import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";
import { given, serve, visit } from "./browser.js";

test("the page of the recipe uploads a file and downloads it again", async () => {
  const html = readFileSync(`${given.directory}/attach.html`);
  await serve(given.port, (_, response) => response.setHeader("Content-Type", "text/html").end(html));
  const own = `http://localhost:${given.port}/`;
  await visit(own, { inside: [own, "http://127.0.0.1:", "blob:"] }, async (page) => {
    const buffer = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 251));
    await page.getByLabel("API key").fill(readFileSync(`${given.directory}/ann.key`, "utf8").trim());
    await page.getByLabel("File").setInputFiles({ name: "größe.bin", mimeType: "application/octet-stream", buffer });
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: "größe.bin" }).click()]);
    assert.ok(buffer.equals(readFileSync(await download.path())));
  });
});
