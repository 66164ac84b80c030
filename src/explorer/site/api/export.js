// All the rows of a list as one CSV file, even from a gateway that limits the rows of an answer.

import { quoted } from "./query.js";
import { hasStatus, linkedQuery, Problem, send, target } from "./request.js";
import { readableProperties } from "./rows.js";
import { kindOf } from "./values.js";

/**
 * @import {Metadata} from "./catalog.js"
 * @import {Options, Query} from "./request.js"
 */

/**
 * @param {Response} response
 * @returns {Promise<Blob>}
 */
function wholeBody(response) {
  return response.blob().catch(() => {
    throw new Problem(0, { detail: "The answer broke off, so no file was saved." });
  });
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {Options} options
 * @returns {Promise<Blob>}
 */
async function joinPages(path, query, options) {
  const header = await wholeBody(await send(target(path, [...query.filter(([name]) => name !== "$after"), ["$limit", "0"]]), options));
  const byOffset = !query.some(([name]) => name === "$after");
  const headers = { ...options.headers, Prefer: byOffset ? "count=exact" : "count=none" };
  const [parts, counts] = [[header], new Set()];
  for (let url = target(path, query); url; ) {
    const response = await send(url, { ...options, headers });
    parts.push((await wholeBody(response)).slice(header.size));
    if (counts.add(response.headers.get("X-dservice-list-count")).size > 1) {
      throw new Problem(409, { detail: "Rows were added or removed meanwhile, so the file could have missed some." });
    }
    const next = linkedQuery(response, "next");
    url = next ? `${target(path)}?${next}` : "";
  }
  return new Blob(parts, { type: "text/csv" });
}

/**
 * @param {Metadata | undefined} set Undefined for the rows of a call, which keep their own order
 * @param {string} path
 * @param {Query} matches
 * @param {Options} options
 * @returns {Promise<Blob>}
 */
export async function exportCsv(set, path, matches, options) {
  /** @type {Query} */
  const query = [...matches, ["$format", "csv"], ["$download", "true"]];
  const first = await send(target(path, query), options);
  if (!linkedQuery(first, "next")) return wholeBody(first);
  await first.body?.cancel();
  try {
    if (set?.key.length) return await joinPages(path, [...query, ["$after", ""]], options);
  } catch (error) {
    // Some orders cannot be paged by position.
    if (!hasStatus(error, 400)) throw error;
  }
  // With no key and no sort, rows have no definite order, and pages could overlap.
  const sortable = set?.key.length === 0 && readableProperties(set).find((it) => !["json", "other"].includes(kindOf(it)));
  if (sortable && !query.some(([name]) => name === "$sort")) query.push(["$sort", quoted(sortable.name)]);
  return joinPages(path, query, options);
}
