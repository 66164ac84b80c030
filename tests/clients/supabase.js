import assert from "node:assert/strict";
import test from "node:test";
import { createClient } from "@supabase/supabase-js";

const given = JSON.parse(process.env.GIVEN);
// Older versions of Node.js have no WebSocket, which only the realtime client would use.
const client = createClient(given.gateway, given.key, { realtime: { transport: class {} } });
const data = async (request) => (await request.throwOnError()).data;

test("reads", async () => {
  const books = () => client.from("book");
  const page = await books().select("id, by:author!writer(name)", { count: "exact" }).in("id", [1, 2, 4]).order("id").range(1, 2);
  assert.deepEqual(
    [page.data, page.count],
    [
      [
        { id: 2, by: { name: "Ada" } },
        { id: 4, by: null },
      ],
      3,
    ],
  );
  assert.equal((await books().select("*", { count: "exact", head: true }).contains("tags", ["b"])).count, 2);
  assert.deepEqual(await data(books().select("id").or("price.gt.20,title.ilike.%orph%").not("tags", "is", null)), [{ id: 2 }]);
  assert.deepEqual(await data(books().select("id").textSearch("title", "cat", { config: "english" }).single()), { id: 1 });
  assert.equal(await data(books().select().eq("id", 9).maybeSingle()), null);
  const shelves = client.from("shelf").select("book!inner(id)").eq("id", 1).order("id", { referencedTable: "book", ascending: false });
  assert.deepEqual(await data(shelves.limit(1, { referencedTable: "book" })), [{ book: [{ id: 2 }] }]);
  assert.equal(await data(client.from("cover").select().csv()), "book_id,colour\n1,red");
  assert.equal((await books().select().single()).error.code, "PGRST116");
});

test("calls", async () => {
  assert.equal(await data(client.rpc("add", { a: 1, b: 2 })), 3);
  assert.deepEqual(await data(client.rpc("by_author", { who: 1 }, { get: true }).select("id").lt("price", 15)), [{ id: 1 }]);
});

test("writes", async () => {
  const shelves = () => client.from("shelf");
  assert.deepEqual(
    await data(
      shelves()
        .insert([{ id: 4, name: "added" }, { id: 5 }])
        .select("name"),
    ),
    [{ name: "added" }, { name: null }],
  );
  await data(shelves().upsert({ id: 1, name: "merged" }));
  await data(shelves().update({ name: "updated" }).eq("id", 2));
  assert.equal((await shelves().delete({ count: "exact" }).in("id", [3, 5])).count, 2);
  await data(shelves().insert({ id: 6 }).rollback());
  const { error, status } = await shelves().insert({ id: 1 });
  assert.deepEqual([status, error.code, error.details], [409, "23505", "Key (id)=(1) already exists."]);
});
