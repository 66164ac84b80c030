import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import test from "node:test";
import { given, serve, shows, visit } from "./browser.js";

const sql = (command) => execFileSync("psql", [given.database, "--command", command]);

test("the page of the recipe follows one list by EventSource, and one by fetch with a token", async () => {
  await serve(given.port, ({ url }, response) => {
    const [name, type] = url.endsWith(".js") ? [url, "text/javascript"] : ["live.html", "text/html"];
    response.setHeader("Content-Type", type).end(readFileSync(`${given.directory}/${name}`));
  });
  const own = `http://localhost:${given.port}/`;
  await visit(own, { inside: [own, "http://127.0.0.1:"] }, async (page) => {
    const [notices, tickets] = [page.locator("#notices li"), page.locator("#tickets li")];
    await shows(notices, ["All systems work."]);
    sql("insert into notice (text) values ('<b>Mail</b> is slow.')");
    await shows(notices, ["All systems work.", "<b>Mail</b> is slow."]);
    sql("delete from notice where id = 1");
    await shows(notices, ["<b>Mail</b> is slow."]);

    await page.getByLabel("Email").fill("ann@acme.example");
    await page.getByLabel("Password").fill("correct horse");
    await page.getByRole("button").click();
    sql("insert into ticket (org_id, subject) values (2, 'Of another tenant'); update ticket set status = 'open' where id = 1");
    await shows(tickets, ["Printer on fire"]);
    sql("update ticket set status = case id when 1 then 'closed' else 'open' end::ticket_status where id < 3");
    await shows(tickets, ["No sound"]);
  });
});
