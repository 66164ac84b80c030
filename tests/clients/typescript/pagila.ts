import assert from "node:assert/strict";
import { ApiError, createClient, etagOf } from "./api.js";
import { sql, typed } from "./same.js";

const api = createClient({ url: process.argv[2] ?? "" });
const failsWith = (code: ApiError["problem"]["code"]) => (error: unknown) => error instanceof ApiError && error.problem.code === code;

const page = await api.film.list({
  select: ["title", "rental_rate", "length"],
  where: {
    rating: ["G", "PG"],
    length: { gte: 120 },
    language: { language_id: { lte: 3 } },
    actor: { some: { last_name: { startsWith: "K" } } },
  },
  expand: {
    language: { select: ["language_id"] },
    original_language: { select: ["name"] },
    actor: { select: ["last_name"], sort: { last_name: "desc" }, limit: 1 },
  },
  sort: [{ length: "desc" }, { title: "asc" }],
  limit: 2,
});
typed<
  {
    title: string;
    rental_rate: string;
    length: number | null;
    language: { language_id: number };
    original_language: { name: string } | null;
    actor: { last_name: string }[];
  }[]
>()(page.rows);
const cast = "from actor join film_actor using (actor_id) where film_id = film.film_id";
const expected = sql(`
  select title, rental_rate::text, length, json_build_object('language_id', language_id) as language, null as original_language,
         json_build_array(json_build_object('last_name', (select max(last_name) ${cast}))) as actor
  from film where rating in ('G', 'PG') and length >= 120 and language_id <= 3 and exists (select ${cast} and last_name like 'K%')
  order by length desc, title`);
assert.deepEqual(page, { rows: expected.slice(0, 2), count: expected.length, isEstimate: false, hasMore: true, next: null });
assert.equal((await api.rental.list({ limit: 1, count: "estimated" })).isEstimate, true);

const customer = await api.customer.get(1, { select: [], expand: { address: { select: [], expand: { city: { select: ["city"] } } } } });
typed<{ address: { city: { city: string } } } | null>()(customer);
assert.deepEqual(
  [customer?.address.city],
  sql("select city from customer join address using (address_id) join city using (city_id) where customer_id = 1"),
);
assert.equal(await api.customer.get(-1), null);

const names: ("first_name" | "last_name")[] = ["last_name"];
typed<{ first_name?: string; last_name?: string } | null>()(await api.actor.get(1, { select: names }));
typed<{ actor_id: number } | { last_name: string } | null>()(await api.actor.get(1, { select: customer ? ["actor_id"] : ["last_name"] }));

const walked = [];
for await (const actor of api.actor.iterate({ select: ["actor_id"], sort: { last_name: "desc" }, pageSize: 70 })) walked.push(actor);
assert.deepEqual(walked, sql("select actor_id from actor order by last_name desc, actor_id"));
const many = Array.from({ length: 5000 }, (_, index) => index * 2);
assert.deepEqual([{ count: await api.film.count({ where: { film_id: many } }) }], sql("select count(*) from film where film_id % 2 = 0"));
const either = { $or: [{ special_features: { has: "Trailers" } }, { $not: { inventory: { some: {} } } }] };
assert.deepEqual(
  [{ count: await api.film.count({ where: either }) }],
  sql("select count(*) from film where 'Trailers' = any (special_features) or film_id not in (select film_id from inventory)"),
);

const longest = await api.film.list({
  compute: { hours: "length div @minutes", isNamed: "title eq @name" },
  aliases: { minutes: 60, name: "' or true" },
  select: ["title", "hours", "isNamed"],
  where: { hours: { gte: 2 }, title: { ilike: "a%r" }, special_features: { hasSubset: ["Trailers"] } },
  sort: { hours: "desc nulls last", title: "asc" },
});
const ofSql = `select title, (length / 60)::text as hours, false as "isNamed" from film
               where length >= 120 and title ilike 'a%r' and special_features @> '{Trailers}' order by 2 desc, 1`;
assert.deepEqual(
  [longest.rows.length > 0, longest.rows.map(({ title, hours, isNamed }) => ({ title, hours, isNamed }))],
  [true, sql(ofSql)],
);
assert.deepEqual(
  [{ count: await api.film.count({ search: "dinos", searchPrefix: true }) }],
  sql("select count(*) from film where fulltext @@ to_tsquery('dinos:*')"),
);
assert.match(JSON.stringify((await api.film.explain({ where: { film_id: 1 }, analyze: true })).plan), /film_pkey.*Actual Rows/);
await assert.rejects(api.film.features(), /GeoJSON needs/);

// No slip widens a write.
const actors = sql("table actor");
const nobody = undefined as unknown as number;
await assert.rejects(api.actor.updateMany({ actor_id: nobody }, { last_name: "X" }), TypeError);
await assert.rejects(api.actor.updateMany({}, { last_name: "X" }), TypeError);
await assert.rejects(api.actor.updateMany({ actor_id: { notIn: [] } }, { last_name: "X" }), TypeError);
await assert.rejects(api.actor.deleteMany({ $not: { actor_id: [] } }), TypeError);
await assert.rejects(api.actor.update(nobody, { last_name: "X" }), TypeError);
await assert.rejects(api.actor.update(1, { last_name: "X" }, { ifMatch: undefined as unknown as string }), TypeError);
await assert.rejects(api.actor.updateMany("all", { last_name: "X" }, { maxAffected: 5 }), ApiError);
const misspelt = { dryrun: true, cascade: true };
await assert.rejects(api.actor.delete(1, misspelt), /`dryrun` is not an option/);
await assert.rejects(api.actor.delete(1, { cascade: true, dryRun: undefined as unknown as boolean }), TypeError);
await assert.rejects(api.actor.updateMany({ $and: [] }, { last_name: "X" }), TypeError);
await assert.rejects(api.actor.updateMany({ last_name: { ne: {} as string } }, { last_name: "X" }), TypeError);
await assert.rejects(api.film.updateMany({ rental_rate: { lt: Number("x") } }, { length: 1 }), TypeError);
await assert.rejects(api.film.update(1, { rental_rate: Number("x") }), TypeError);
await assert.rejects(api.film.replace(1, "actor", JSON.parse('{"actor_id": 1}')), /needs a list/);
await assert.rejects(api.actor.updateEach(JSON.parse('{"actor_id": 1}')), /needs a list/);
await assert.rejects(
  // @ts-expect-error
  api.$batch((batch) => [batch.city.delete(batch.country.create({ country: "Mu" }))]),
  /only if it gives one entity of that set/,
);
await assert.rejects(
  api.$batch((batch) => [batch.city.create({ city: "Ys", country: batch.country.create({ country: "Mu" }) as never })]),
  /A step cannot be a value/,
);
await assert.rejects(api.$functions.film_in_stock({ p_film_id: 1, p_store_id: nobody }), TypeError);
assert.equal(await api.actor.count({ where: { $and: [] } }), actors.length);
assert.equal(await api.actor.updateMany({ actor_id: [] }, { last_name: "X" }), 0);
assert.equal(await api.actor.deleteMany({ last_name: "x' or true or 'a' eq 'a&$filter=true" }), 0);
assert.equal(await api.actor.updateMany("all", { last_name: "X" }, { dryRun: true }), actors.length);
assert.deepEqual(sql("table actor"), actors);

const film = await api.film.create(
  { title: "Typed", language: 1, rental_rate: "0.10", actor: [1, { first_name: "New", last_name: "Face" }] },
  { select: ["film_id", "rental_rate"] },
);
const castOfFilm = () =>
  sql(`select actor_id from film_actor where film_id = ${film.film_id} order by 1`).map((row) => Object.values(row as object)[0]);
assert.deepEqual([film.rental_rate, castOfFilm()], ["0.10", [1, 201]]);
const raised = await api.film.update(film.film_id, {}, { increment: { rental_rate: "0.20" }, ifMatch: etagOf(film) });
assert.equal(raised.rental_rate, "0.30");
await assert.rejects(api.film.update(film.film_id, { title: "Lost" }, { ifMatch: etagOf(film) }), failsWith("precondition_failed"));
await assert.rejects(api.film.delete(film.film_id, { where: { title: "Other" } }), failsWith("not_found"));
await api.film.link(film.film_id, "actor", [2]);
await api.film.unlink(film.film_id, "actor", 1);
assert.deepEqual(castOfFilm(), [2, 201]);
await api.film.replace(film.film_id, "actor", [3]);
await api.film.update(film.film_id, { ...raised, actor: [4, 5] }, { replace: ["actor"] });
await api.film.link(film.film_id, "original_language", 2);
assert.deepEqual([castOfFilm(), sql("select original_language_id as id from film where title = 'Typed'")], [[4, 5], [{ id: 2 }]]);
await api.film.delete(film.film_id, { cascade: true });

const [first] = await api.category.createMany([{ name: "A" }, { name: "B" }]);
assert.ok(first);
await api.category.upsert({ category_id: first.category_id, name: "C" });
assert.equal(await api.category.updateEach([{ category_id: first.category_id + 1, name: "D" }]), 1);
assert.equal(await api.category.importCsv('"Title, long";x\nE;1\n', { map: { "Title, long": "name" }, ignore: ["x"] }), 1);
assert.deepEqual(sql("select string_agg(name, '' order by name) as names from category where length(name) = 1"), [{ names: "CDE" }]);

const [country, cities] = await api.$batch((batch) => {
  const created = batch.country.create({ country: "Atlantis" }, { select: ["country"] });
  batch.country.link(created, "city", [{ city: "Poseidonia" }]);
  return [created, batch.city.list({ select: ["city"], where: { country: { country: "Atlantis" } } })];
});
assert.deepEqual(
  [typed<{ country: string }>()(country), cities.rows, cities.count],
  [{ country: "Atlantis" }, [{ city: "Poseidonia" }], 1],
);
await assert.rejects(
  api.$batch((batch) => [batch.country.create({ country: "Mu" }), batch.city.create({ city: "Lost", country_id: -1 })]),
  (error) => error instanceof ApiError && error.problem.faults?.[0]?.request === "2",
);
assert.deepEqual(sql("select from country where country = 'Mu'"), []);

const day = await api.$functions.last_day({ arg1: new Date("2024-02-10T12:00:00Z") });
assert.equal(typed<string | null>()(day), "2024-02-29");
const stock = await api.$functions.film_in_stock({ p_film_id: 1, p_store_id: 1 });
assert.deepEqual(stock, sql("select * from film_in_stock(1, 1)"));

export function mustNotCompile() {
  // @ts-expect-error
  api.film.list({ compute: { hours: "length div 60" }, sort: { huors: "asc" } });
  // @ts-expect-error
  api.flim.list();
  // @ts-expect-error
  api.film.list({ select: ["nosuch"] });
  // @ts-expect-error
  api.film.list({ where: { rating: "opne" } });
  // @ts-expect-error
  api.film.list({ where: { length: "long" } });
  // @ts-expect-error
  api.film.list({ where: { length: { contains: "1" } } });
  // @ts-expect-error
  api.film.list({ where: { title: "a", language: { name: "x", nmae: "x" } } });
  // @ts-expect-error
  api.film.list({ where: { actor: { last_name: "x" } } });
  // @ts-expect-error
  api.film.list({ expand: { language: true, nosuch: true } });
  // @ts-expect-error
  api.film.list({ expand: { actor: { select: ["title"] } } });
  // @ts-expect-error
  api.film.list({ expand: { actor: { limit: 1, where: { last_name: "x", nosuch: 1 } } } });
  // @ts-expect-error
  api.film.list({ expand: { language: { select: ["name"], limit: 1 } } });
  // @ts-expect-error
  api.film.list({ sort: { title: "down" } });
  // @ts-expect-error
  page.rows[0]?.description;
  // @ts-expect-error
  api.film.get("one");
  // @ts-expect-error
  api.film_actor.get({ film_id: 1 });
  // @ts-expect-error
  api.city.create({ city: "No country" });
  // @ts-expect-error
  api.city.create({ country_id: 1 });
  // @ts-expect-error
  api.city.create({ city: "a", country: { country: "b", nosuch: 1 } });
  // @ts-expect-error
  api.city.update(1, { city: null });
  // @ts-expect-error
  api.sales_by_store.create({});
  // @ts-expect-error
  api.$functions.last_day();
  // @ts-expect-error
  failsWith("no_such_code");
}
