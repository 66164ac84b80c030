// The groups and totals of a chart, from `$apply`.

import { freeName, nameProperties } from "./catalog.js";
import { filtersOf, quoted } from "./query.js";
import { linkedQuery, send, target } from "./request.js";
import { foreignKeyOf, nameOfTarget, rowsOf } from "./rows.js";
import { textOf } from "./values.js";

/**
 * @import {EntitySet, Property} from "./catalog.js"
 * @import {Query} from "./request.js"
 * @typedef {{by: Property, period?: string, method: string, of?: Property, isInOrder: boolean}} Grouping Without `of`, rows are counted
 * @typedef {{label: string, total: string | null, start?: string}} Group
 * @typedef {{groups: Group[], isCut: boolean}} Totals
 */

/** For each period, how much of a timestamp after the year names it, and its length in months and in hours. */
export const PERIODS = new Map([
  ["hour", [12, 0, 1]],
  ["day", [6, 0, 24]],
  ["week", [6, 0, 168]],
  ["month", [3, 1, 0]],
  ["quarter", [3, 3, 0]],
  ["year", [0, 12, 0]],
]);

const [MOST_RANKED, MOST_IN_ORDER] = [50, 1000];

/**
 * @param {EntitySet} set
 * @param {Grouping} grouping
 * @param {URLSearchParams} state
 * @returns {Query}
 */
export function totalsQuery(set, { by, period, method, of, isInOrder }, state) {
  const { simple, expression } = filtersOf(set, state);
  const [total, group] = [freeName(set, "total"), period ? freeName(set, "period") : quoted(by.name)];
  const association = period ? undefined : foreignKeyOf(set, by);
  const other = association?.properties.length === 1 ? set.targets.get(association) : undefined;
  const names = association && other ? nameProperties(other).map((it) => `${quoted(association.name)}/${quoted(it.name)}`) : [];
  const steps = [
    expression && `filter(${expression})`,
    period && `compute(datetrunc('${period}',${quoted(by.name)}) as ${group})`,
    `groupby((${[group, ...names].join(",")}),aggregate(${of ? `${quoted(of.name)} with ${method}` : "$count"} as ${total}))`,
  ];
  return [
    ...simple,
    ["$apply", steps.filter(Boolean).join("/")],
    ["$sort", isInOrder ? group : `${total} desc nulls last`],
    ["$limit", `${isInOrder ? MOST_IN_ORDER : MOST_RANKED}`],
  ];
}

/**
 * @param {string} start
 * @param {string} period
 * @returns {string}
 */
function labelOfPeriod(start, period) {
  const [, year, rest] = /^([-+]?\d+)(-.*)$/.exec(start) ?? [];
  if (!year) return start;
  // In ISO 8601, the year 0 is 1 BC.
  if (Number(year) < 1) return `${labelOfPeriod(`${1 - Number(year)}`.padStart(4, "0") + rest, period)} BC`;
  if (period === "quarter") return `${year} Q${Math.ceil(Number(rest.slice(1, 3)) / 3)}`;
  return year + rest.slice(0, PERIODS.get(period)?.[0]).replace("T", " ");
}

/**
 * @param {EntitySet} set
 * @param {string} path
 * @param {Grouping} grouping
 * @param {Query} query
 * @param {AbortSignal} signal
 * @returns {Promise<Totals>}
 */
export async function loadTotals(set, path, { by, period, isInOrder }, query, signal) {
  const most = isInOrder ? MOST_IN_ORDER : MOST_RANKED;
  const rows = [];
  let url = target(path, query);
  while (url && rows.length < most) {
    const response = await send(url, { headers: { Prefer: "count=none" }, signal });
    rows.push(...(await rowsOf(response)));
    const next = linkedQuery(response, "next");
    url = next ? `${target(path)}?${next}` : "";
  }
  const association = foreignKeyOf(set, by);
  const groups = rows.slice(0, most).map((row) => {
    const total = textOf(row, { ...by, type: "numeric", name: freeName(set, "total") }) ?? null;
    const value = textOf(row, period ? { ...by, name: freeName(set, "period") } : by) ?? null;
    if (value === null) return { label: "(null)", total };
    if (period) return { label: labelOfPeriod(value, period), total, start: value };
    const name = association && nameOfTarget(set, row, association);
    const label = /^\((null|empty)\)$/.test(value) ? `“${value}”` : value || "(empty)";
    return { label: name ? `${name} (${value})` : label, total };
  });
  return { groups, isCut: url !== "" || rows.length > most };
}

/**
 * A period with no rows has no group, and a chart that left it out would hide the gap.
 * @param {Group[]} groups
 * @param {Grouping} grouping
 * @returns {Group[]}
 */
export function withEmptyPeriods(groups, { period = "", method, of }) {
  const [, months = 0, hours = 0] = PERIODS.get(period) ?? [];
  const total = !of || method === "sum" ? "0" : null;
  /** @type {Group[]} */
  const all = [];
  /** @type {Date | undefined} */
  let next;
  for (const group of groups) {
    const start = new Date(group.start?.replace(/(T[\d:]+)$/, "$1Z") ?? Number.NaN);
    for (; next && next < start && all.length < 20 * MOST_IN_ORDER; next = after(next, months, hours)) {
      all.push({ label: labelOfPeriod(next.toJSON(), period), total });
    }
    all.push(group);
    next = after(start, months, hours);
  }
  return all;
}

/**
 * @param {Date} date
 * @param {number} months
 * @param {number} hours
 * @returns {Date}
 */
function after(date, months, hours) {
  const later = new Date(date.getTime() + hours * 3_600_000);
  later.setUTCMonth(later.getUTCMonth() + months);
  return later;
}
