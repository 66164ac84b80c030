import assert from "node:assert/strict";
import test from "node:test";
import { given, shows, visit } from "../browser.js";
import { button, column, csvFile, home, link, loseAnswer, signIn, sql, told } from "./support.js";

const screen = `${home}#/member?view=import`;
const members = () => sql("select concat_ws('|', name, joined, fee, city) from member order by id");
const cell = (page, line, place) =>
  page
    .locator("tbody tr", { has: page.locator("td:first-child", { hasText: new RegExp(`^${line}$`) }) })
    .locator("td")
    .nth(place);

test("a dropped file is matched, checked and settled fault by fault, and only then stored", () =>
  visit(`${home}#/member`, { statuses: [400] }, async (page) => {
    const lines = [
      "Members",
      "",
      "Name;Since;Fee;Town, or city;Remark",
      'Zoë;;2;"two\nlines";x',
      ...Array(30).fill("A;;1;;"),
      "B;03/04/2024;-;;",
    ];
    await link(page, "Import").click();
    await page.getByText("Drop a CSV file").waitFor();
    const dataTransfer = await page.evaluateHandle(
      (bytes) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([new Uint8Array(bytes)], "members.csv"));
        return transfer;
      },
      [...Buffer.from(lines.join("\r\n"), "latin1")],
    );
    await page.locator(".drop").dispatchEvent("drop", { dataTransfer });
    await shows(column(page, 1), ["Zoë", ...Array(9).fill("A")]);
    assert.equal(await page.getByLabel("Property for Fee").inputValue(), "=fee");
    await button(page, "Check").click();
    await page.locator("th", { hasText: "Remark" }).getByText("not a property").waitFor();
    assert.doesNotMatch(await page.getByRole("main").innerText(), /\$map|`/);
    await page.getByLabel("Property for Since").selectOption("=joined");
    await page.getByLabel("Property for Town").selectOption("=city");
    await page.getByLabel("Property for Remark").selectOption({ label: "Leave out" });
    await cell(page, 36, 2).getByLabel("Dates").selectOption("dmy");
    await cell(page, 36, 3).getByRole("button", { name: "Read “-” as null" }).click();
    await page.getByText("The check has passed: 32 rows").waitFor();
    assert.deepEqual(await members(), []);
    await button(page, "Import").click();
    await told(page, "32 rows");
    assert.deepEqual(await members(), ["Zoë|2|two\nlines", ...Array(30).fill("A|1"), "B|2024-04-03"]);
  }));

test("a file with one bad row stores nothing, and existing keys can be updated", () =>
  visit(screen, { statuses: [400, 409] }, async (page) => {
    const before = await members();
    const [id] = await sql("select min(id) from member");
    await page.getByLabel("CSV file").setInputFiles(csvFile("id,name\n900,good\n901,\n902,too,many\n"));
    await button(page, "Import").click();
    await cell(page, 3, 2).locator(".fault").waitFor();
    await page.locator("td:first-child").getByText("this line has 3").waitFor();
    assert.deepEqual(await members(), before);
    await page.getByLabel("CSV file").setInputFiles(csvFile(Buffer.from(`\ufeffid\tname\n${id}\t<b>Renamed</b>\n`, "utf16le")));
    await shows(column(page, 2), ["<b>Renamed</b>"]);
    await button(page, "Check").click();
    await cell(page, 2, 1).getByLabel("Existing keys").selectOption({ label: "Update those rows" });
    await page.getByText("The check has passed").waitFor();
    await button(page, "Import").click();
    await told(page, "1 row");
    assert.deepEqual(await members(), ["<b>Renamed</b>|2|two\nlines", ...before.slice(1)]);
  }));

test("an import whose answer is lost is stored once", () =>
  visit(`${given.guarded}/#/member?view=import`, { statuses: [401, 502] }, async (page) => {
    await signIn(page, given.key);
    await page.getByLabel("CSV file").setInputFiles(csvFile("name,city\nonce,x\n"));
    await page.getByText("The file has 1 row").waitFor();
    await loseAnswer(page, "POST");
    await button(page, "Import").click();
    await page.getByText("It is safe to send it again").waitFor();
    await button(page, "Import").click();
    await told(page, "1 row");
    assert.deepEqual(await sql("select count(*) from member where name = 'once'"), ["1"]);
  }));
