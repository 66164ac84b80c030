import assert from "node:assert/strict";
import test from "node:test";
import { given, serve, visit } from "./browser.js";

test("a front end that was written for Dirigible lists, pages, creates, updates and deletes", async () => {
  await serve(given.port, (_, response) => response.setHeader("Content-Type", "text/html").end("<title>client</title>"));
  const own = `http://localhost:${given.port}/`;
  await visit(own, { inside: [own, given.gateway] }, async (page) => {
    await page.addScriptTag({ path: "node_modules/angular/angular.min.js" });
    await page.addScriptTag({ path: "node_modules/angular-resource/angular-resource.min.js" });
    const seen = await page.evaluate(async (gateway) => {
      const injector = angular.bootstrap(document.body, ["ngResource"]);
      const topics = injector.get("$resource")(`${gateway}/js/svc/topic.js/:id`, {}, { update: { method: "PUT" } });
      const call = (action, ...values) =>
        new Promise((resolve, reject) => {
          action(...values, (value, header) => resolve({ value, header }), reject);
          injector.get("$rootScope").$applyAsync();
        });

      const names = [];
      for (let count = 1; names.length < count; ) {
        const { value, header } = await call(topics.query, { limit: 2, offset: names.length, sort: "name", thread: true });
        names.push(...value.map((topic) => topic.name));
        count = Number(header("X-dservice-list-count"));
      }
      const { header } = await call(topics.save, { cascaded: true }, { id: 1, name: "new", comment: [{ text: "first" }] });
      const id = header("Location").split("/").pop();
      const { value: topic } = await call(topics.get, { id, expanded: true });
      const hasStatus = topic.status !== undefined;
      Object.assign(topic, { name: "renamed", age: "2h" }).comment[0].text = "stale";
      await call(topics.update, { id }, topic);
      await call(topics.remove, { id: 1 }, undefined);
      return { names, id, hasStatus };
    }, given.gateway);
    assert.deepEqual(seen, { names: ["a", "b", "c"], id: "4", hasStatus: false });
  });
});
