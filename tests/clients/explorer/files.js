import assert from "node:assert/strict";
import test from "node:test";
import { visit } from "../browser.js";
import { button, downloaded, eventually, home, link, PNG, save, sql } from "./support.js";

const big = { name: "scan.bin", mimeType: "application/octet-stream", buffer: Buffer.alloc(600_000, "scan") };

test("a new row gets a stored file and bytes, with progress, a preview and downloads", () =>
  visit(`${home}#/certificate?view=new`, {}, async (page) => {
    await page.getByLabel("scan file").setInputFiles(big);
    await page.getByLabel("photo file").setInputFiles(PNG);
    await page.getByAltText("Preview of dot é.png").waitFor();
    await sql("begin");
    await sql("lock certificate");
    await button(page, "Create").click();
    await page.getByRole("progressbar").waitFor();
    await sql("commit");
    await page.waitForURL((url) => !url.hash.includes("view="));
    await page.getByText("scan.bin, 600 kB").waitFor();
    assert.deepEqual(await sql("select photo_name || encode(photo, 'hex') from certificate"), [PNG.name + PNG.buffer.toString("hex")]);
    await eventually(async () => assert.equal(await page.getByAltText("Preview of dot é.png").evaluate((it) => it.naturalWidth), 1));
    assert.ok(big.buffer.equals(await downloaded(page, button(page, "Download scan"))));
    assert.ok(PNG.buffer.equals(await downloaded(page, button(page, "Download photo"))));
  }));

test("a file is replaced from the row's own screen, and removed", () =>
  visit(`${home}#/certificate/1`, {}, async (page) => {
    const markup = {
      name: "x.svg",
      mimeType: "image/svg+xml",
      buffer: Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>'),
    };
    await page.getByLabel("Choose a file for scan").setInputFiles(markup);
    await page.getByLabel("photo is null").check();
    await save(page);
    await page.getByText("x.svg, 59 bytes").waitFor();
    assert.equal(await page.locator(".preview").count(), 0);
    assert.deepEqual(await sql("select data || (photo is null)::text::bytea from certificate join rowgate.store_chunk on file_id = scan"), [
      `\\x${Buffer.from(`${markup.buffer}true`).toString("hex")}`,
    ]);
    await link(page, "Edit").click();
    await page.getByLabel("photo file").setInputFiles({ ...big, buffer: Buffer.alloc(0) });
    await save(page);
    assert.deepEqual(await sql("select length(photo) from certificate"), ["0"]);
  }));
