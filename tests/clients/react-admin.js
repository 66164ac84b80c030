import assert from "node:assert/strict";
import test from "node:test";
import provider from "@raphiniert/ra-data-postgrest";
import { fetchUtils } from "ra-core";

const api = provider.default({
  apiUrl: JSON.parse(process.env.GIVEN).gateway,
  httpClient: fetchUtils.fetchJson,
  defaultListOp: "eq",
  primaryKeys: new Map([["placement", ["book_id", "shelf_id"]]]),
  schema: provider.defaultSchema,
});
const ids = ({ data }) => data.map((row) => row.id);
const page = (number) => ({ pagination: { page: number, perPage: 2 }, sort: { field: "id", order: "DESC" }, filter: {} });

test("every method of the data provider", async () => {
  const list = await api.getList("book", { ...page(2), filter: { "title@ilike": "a" } });
  assert.deepEqual([ids(list), list.total], [[2, 1], 4]);
  assert.equal((await api.getOne("book", { id: 4 })).data.title, "Orphan");
  assert.equal((await api.getOne("placement", { id: "[2,1]" })).data.shelf_id, 1);
  assert.deepEqual(ids(await api.getMany("book", { ids: [1, 3] })), [1, 3]);
  assert.deepEqual(ids(await api.getManyReference("book", { ...page(1), target: "author_id", id: 1 })), [2, 1]);

  const { data: created } = await api.create("book", { data: { title: "New" } });
  const updated = await api.update("book", { id: created.id, data: { ...created, title: "Edited" }, previousData: created });
  assert.equal(updated.data.title, "Edited");
  assert.deepEqual((await api.updateMany("book", { ids: [1, 2], data: { price: 1 } })).data, [1, 2]);
  assert.equal((await api.delete("book", { id: 3 })).data.id, 3);
  assert.deepEqual((await api.deleteMany("book", { ids: [4] })).data, [4]);
  await assert.rejects(api.create("book", { data: { title: "Edited" } }), { status: 409 });
});
