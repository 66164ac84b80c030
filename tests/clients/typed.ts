import assert from "node:assert/strict";
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

const client = createClient<paths>({ baseUrl: process.argv[2] });

async function create(title: string): Promise<number> {
  const { data } = await client.POST("/api/product", {
    params: { header: { Prefer: "return=representation" } },
    body: { title, price: 2.5, category_id: 1 },
  });
  assert.ok(data && "title" in data && data.id);
  return data.id;
}

await create("Kept");
const params = { path: { id: await create("Passing") } };
const read = await client.GET("/api/product/{id}", { params: { ...params, query: { $expand: "category" } } });
const title: string | undefined = read.data?.title;
assert.deepEqual([title, read.data?.price, read.data?.category?.id], ["Passing", 2.5, 1]);
const nested = await client.POST("/api/product", { body: { title: "Nested", price: read.data?.price ?? 0, category: { name: "New" } } });
assert.equal(nested.response.status, 204);
const listed = await client.GET("/api/product", { params: { query: { id: [1, 2], stock: ">=0" } } });
assert.equal(listed.data?.length, 2);
assert.equal((await client.DELETE("/api/product/{id}", { params })).response.status, 204);
assert.equal((await client.GET("/api/product/{id}", { params })).response.status, 404);

// @ts-expect-error: a title is required
const untitled = await client.POST("/api/product", { body: { price: 1, category_id: 1 } });
assert.equal(untitled.error?.code, "missing_value");
// @ts-expect-error: the enum has no such label
const lost = await client.PATCH("/api/purchase/{id}", { params: { path: { id: 1 } }, body: { status: "mislaid" } });
assert.equal(lost.error?.code, "invalid_value");
