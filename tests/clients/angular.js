import assert from "node:assert/strict";
import test from "node:test";
import { given, serve, visit } from "./browser.js";

test("$resource pages by the count and follows Location", async () => {
  await serve(given.port, (_, response) => response.setHeader("Content-Type", "text/html").end("<title>client</title>"));
  const own = `http://localhost:${given.port}/`;
  await visit(own, { inside: [own, given.gateway] }, async (page) => {
    await page.addScriptTag({ path: "node_modules/angular/angular.min.js" });
    await page.addScriptTag({ path: "node_modules/angular-resource/angular-resource.min.js" });
    const seen = await page.evaluate(async (gateway) => {
      const injector = angular.bootstrap(document.body, ["ngResource"]);
      const resource = injector.get("$resource");
      const call = (action, ...values) =>
        new Promise((resolve, reject) => {
          action(...values, (value, header) => resolve({ value, header }), reject);
          injector.get("$rootScope").$applyAsync();
        });

      const titles = [];
      let [count, pages] = [1, 0];
      for (; titles.length < count; pages++) {
        const query = { $sort: "price", $order: "desc", $limit: 3, $offset: titles.length };
        const { value, header } = await call(resource(`${gateway}/api/product`).query, query);
        titles.push(...value.map((product) => product.title));
        count = Number(header("X-dservice-list-count"));
      }
      const { header } = await call(resource(`${gateway}/api/tag`).save, {}, { name: "new" });
      const tag = resource(header("Location"), {}, { update: { method: "PUT" } });
      const { value: created } = await call(tag.get, {});
      await call(tag.update, {}, { ...created.toJSON(), name: "renamed" });
      return { titles, pages, name: created.name };
    }, given.gateway);
    assert.deepEqual(seen, { titles: given.titles, pages: Math.ceil(given.titles.length / 3), name: "new" });
  });
});
