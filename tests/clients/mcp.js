import assert from "node:assert/strict";
import test from "node:test";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";

const { url, command, args, titles, value } = JSON.parse(process.env.GIVEN);
const transports = {
  http: () => new StreamableHTTPClientTransport(new URL(url)),
  stdio: () => new StdioClientTransport({ command, args, stderr: "ignore" }),
};

for (const [name, transport] of Object.entries(transports)) {
  for (const [mode, version] of Object.entries({ auto: "2026-07-28", legacy: "2025-11-25" })) {
    test(`${name} ${mode}`, async (context) => {
      const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });
      await client.connect(transport());
      context.after(() => client.close());
      assert.equal(client.getNegotiatedProtocolVersion(), version);
      // Once it has the list, the SDK checks each result against the tool's output schema.
      assert.equal((await client.listTools()).tools.length, 7);
      const call = async (name, input) => {
        const { isError, content, structuredContent } = await client.callTool({ name, arguments: input });
        assert.ok(!isError, content[0].text);
        return structuredContent;
      };
      assert.equal((await call("list_sets", { search: "seller" })).sets[0].name, "best_seller");
      assert.deepEqual((await call("describe_set", { set: "purchase_line" })).key, ["purchase_id", "line_no"]);
      const query = { set: "product", filter: "price gt 4", sort: "price desc", limit: 4 };
      const first = await call("read", query);
      const second = await call("read", { ...query, after: first.after });
      assert.deepEqual([[...first.rows, ...second.rows].map((it) => it.title), first.count, second.after], [titles, titles.length, null]);
      assert.equal((await call("call", { name: "stock_value", arguments: { category: 4 } })).result, value);
      const { keys } = await call("create", { set: "tag", entities: [{ name: "kept" }, { name: "deleted" }] });
      await call("update", { set: "tag", key: keys[0], values: { name: `${name} ${mode}` } });
      assert.equal((await call("delete", { set: "tag", key: keys[0], dry_run: true })).dry_run, true);
      await call("delete", { set: "tag", key: keys[1] });
      const mistake = await client.callTool({ name: "read", arguments: { set: "product", select: "titel" } });
      assert.ok(mistake.isError && mistake.content[0].text.includes("`title`"));
      await assert.rejects(client.callTool({ name: "read", arguments: { set: "slow" } }, { signal: AbortSignal.timeout(300) }));
      await call("list_sets", {});
    });
  }
}
