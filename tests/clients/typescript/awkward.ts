import assert from "node:assert/strict";
import { createClient } from "./api.js";
import { sql, typed } from "./same.js";

const api = createClient({ url: `${process.argv[2]}/` });

for (const name of ["count", "metadata", "..", "", "a b+c", "50%", ">x", "$null"]) {
  assert.deepEqual(await api.label.get(name), { name });
  assert.deepEqual((await api.label.list({ where: { name } })).rows, [{ name }]);
}
for (const name of ["'", 'it\'s, "so"; (x)/?#&', "\\", "null"]) {
  await api.label.create({ name });
  assert.equal(await api.label.count({ where: { name: [name] } }), 1);
  await api.label.delete(name);
}
await api.label.delete("");
assert.equal(sql("table label").length, 7);
assert.equal((await api.slot.get({ pos: 1, rack: "a,b/c" }))?.note, "first");

const odd = await api["Odd Name"].list({ select: ['q"t', "x,y"], where: { order: 7, limit: 8, "a.b": "dot" }, sort: { größe: "desc" } });
assert.deepEqual(odd.rows, [{ 'q"t': "quote", "x,y": "comma" }]);
const site = await api.site.get(10, { expand: { trip_by_from: { select: ["id"], where: { to: { id: 20 } }, expand: { to: true } } } });
assert.deepEqual(site, { id: 10, trip_by_from: [{ id: 1, to: { id: 20 } }] });

const tally = await api.tally.get(9007199254740993n, { select: ["id", "v", "f"] });
typed<{ id: string; v: string | null; f: number | null } | null>()(tally);
assert.deepEqual(tally, { id: "9007199254740993", v: "12345678901234567890.1234567890", f: 0.1 });
assert.equal(await api.tally.count({ where: { id: "9007199254740992" } }), 0);
assert.equal((await api.tally.get("2"))?.f, Number.NEGATIVE_INFINITY);
await api.tally.create({ id: 9007199254740995n, v: "0.1000000000000000000001", f: Number.NaN, zoned: new Date(0) });
assert.deepEqual(sql("select id::text, v::text, f::text from tally where zoned = 'epoch'"), [
  { id: "9007199254740995", v: "0.1000000000000000000001", f: "NaN" },
]);
assert.equal(await api.tally.count({ where: { f: Number.NaN, zoned: { lt: new Date(1) } } }), 1);
await assert.rejects(api.tally.create({ id: 3, zoned: new Date("never") }), RangeError);

await assert.rejects(api.tally.get(2 ** 53 + 2), /too large to be exact/);
await assert.rejects(api.bag.update(1, { doc: { n: [2 ** 53 + 2] } }), /too large to be exact/);

const before = sql("table bag");
const bag = await api.bag.get(1);
assert.ok(bag);
assert.deepEqual([bag.doc, bag.cost, bag.tags], ["42", "1234.50", ["a,b", "NULL", null, ""]]);
await api.bag.update(1, bag);
assert.deepEqual(sql("table bag"), before);
assert.equal(await api.bag.count({ where: { doc: { eq: "42" }, tags: { eq: bag.tags, has: "NULL" }, raw: bag.raw, wait: bag.wait } }), 1);
assert.equal(await api.bag.count({ where: { doc: { hasSubset: "42" }, tags: { overlaps: ["NULL", "x"] } } }), 1);
assert.equal(await api.bag.count({ where: { doc: { eq: 42 } } }), 0);
assert.equal(await api.task.count({ where: { due: [2, null] } }), 3);
assert.equal(await api.task.count({ where: { due: { notIn: [2] } } }), 4);

const proto = Object.getOwnPropertyDescriptor(api, "__proto__")?.value as (typeof api)["__proto__"];
const stored = await proto.create({ constructor: 1, ["__proto__"]: "own", $or: 'a" | "b', at: { x: Number.NaN } });
typed<"it's" | 'a" | "b' | "*/" | null>()(stored.$or);
assert.deepEqual(Object.entries(stored), [
  ["constructor", 1],
  ["__proto__", "own"],
  ["$or", 'a" | "b'],
  ["at", { x: "NaN", label: null }],
]);

const picked = await api.$functions.pick({ n: 1, "a b": "&" });
assert.deepEqual(typed<{ n: number | null; label: string | null }[]>()(picked.rows), [{ n: Number.NaN, label: "&" }]);
assert.equal(await api.$functions.pick({ day: "2024-02-29" }), "2024-02-29");
assert.equal(typed<number | string | null>()(await api.$functions.half({ x: 1.5 })), "0.75");

export function mustNotCompile() {
  // @ts-expect-error
  api.tick.get("same");
  // @ts-expect-error
  api.panel.create({ w: 1, area: 2 });
  // @ts-expect-error
  api.alarm.create({ id: 3, ls: ["middle"] });
  // @ts-expect-error
  api.site.list({ expand: { trip: true } });
  // @ts-expect-error
  api.bag.list({ where: { doc: { a: 1 } } });
}
