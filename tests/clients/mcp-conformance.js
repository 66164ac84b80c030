// The scenarios that are left out need the suite's own sample tools, or prompts, resources, logging or a session.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import test from "node:test";

const { url } = JSON.parse(process.env.GIVEN);
const SUITE = "node_modules/@modelcontextprotocol/conformance/dist/index.js";
const SCENARIOS = {
  "2025-11-25": ["server-initialize", "ping", "tools-list", "dns-rebinding-protection"],
  "2026-07-28": ["server-stateless", "tools-list", "dns-rebinding-protection", "http-header-validation", "caching"],
};
const NOT_OFFERED = /^Not testable: server does not list the diagnostic tool|^(prompts|resources)\S* returned JSON-RPC error -32601/;

for (const [version, scenarios] of Object.entries(SCENARIOS)) {
  for (const scenario of scenarios) {
    test(`${scenario} of ${version}`, (context) => {
      const directory = mkdtempSync(`${tmpdir()}/conformance-`);
      context.after(() => rmSync(directory, { recursive: true }));
      const options = ["--url", url, "--scenario", scenario, "--spec-version", version, "--output-dir", directory];
      const { stdout, stderr } = spawnSync("node", ["--import", "./glob-sync.js", SUITE, "server", ...options]);
      const file = readdirSync(directory, { recursive: true }).find((it) => it.endsWith("checks.json"));
      assert.ok(file, `${stdout}${stderr}`);
      const checks = JSON.parse(readFileSync(`${directory}/${file}`));
      assert.ok(checks.some((it) => it.status === "SUCCESS"));
      assert.deepEqual(
        checks.filter((it) => ["FAILURE", "WARNING"].includes(it.status) && !NOT_OFFERED.test(it.errorMessage)),
        [],
      );
    });
  }
}
