// Totals by group, as bars or as a line, with their table beneath.

import { useEffect, useRef, useState } from "preact/hooks";
import { isNarrowed } from "../api/query.js";
import { target } from "../api/request.js";
import { foreignKeyOf, readableProperties } from "../api/rows.js";
import { loadTotals, PERIODS, totalsQuery, withEmptyPeriods } from "../api/totals.js";
import { counted, holdsFile, kindOf } from "../api/values.js";
import { pending } from "../parts/failure.js";
import { html, Select } from "../parts/html.js";
import { Request } from "../parts/request.js";
import { Table } from "../parts/table.js";
import { Text } from "../parts/value.js";
import { useLoad } from "../state/load.js";
import { changeRoute } from "../state/route.js";
import { withoutFilters } from "./rows.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Chart} from "chart.js"
 * @import {EntitySet, Index} from "../api/catalog.js"
 * @import {Group, Grouping} from "../api/totals.js"
 * @import {Route} from "../state/route.js"
 */

const METHODS = new Map(Object.entries({ sum: "Sum", average: "Average", min: "Minimum", max: "Maximum" }));

/**
 * @param {{index: Index, set: EntitySet, route: Route}} props
 * @returns {View}
 */
export function ChartScreen({ index, set, route }) {
  const { state } = route;
  const properties = readableProperties(set).filter(
    (it) => !holdsFile(it) && kindOf(it) !== "json" && !/^(tsvector|xml|point)$/.test(it.type),
  );
  const numbers = properties.filter((it) => kindOf(it) === "number");
  const suggested =
    properties.find((it) => ["enum", "time", "boolean"].includes(kindOf(it))) ?? properties.find((it) => foreignKeyOf(set, it));
  const by = properties.find((it) => it.name === state.get("by")) ?? suggested ?? properties.at(-1);
  if (!by) return html`<p class="notice">It has no property to group by.</p>`;
  const periods = kindOf(by) === "time" ? [...PERIODS.keys()].filter((it) => it !== "hour" || by.type !== "date") : [];
  const period = periods.find((it) => it === state.get("per")) ?? periods.find((it) => it === "month");
  const of = numbers.find((it) => it.name === state.get("of"));
  const method = [...METHODS.keys()].find((it) => it === state.get("total")) ?? "sum";
  const shape = ["bar", "line"].find((it) => it === state.get("shape")) ?? (period ? "line" : "bar");
  const isInOrder = period !== undefined || shape === "line";

  /** @type {(label: string, name: string, value: string, choices: string[][]) => View} Each choice is a value and, if it differs, its text */
  const select = (label, name, value, choices) =>
    html`<${Select} ...${{ label, value }} choices=${choices.map(([own, text]) => [own, text ?? own])}
      onChange=${(/** @type {string} */ chosen) => changeRoute({ [name]: chosen })} />`;
  return html`<div class="toolbar">
      ${select(
        "Group by",
        "by",
        by.name,
        properties.map((it) => [it.name]),
      )}
      ${
        period &&
        select(
          "Period",
          "per",
          period,
          periods.map((it) => [it]),
        )
      }
      ${select("Total of", "of", of?.name ?? "", [["", "Number of rows"], ...numbers.map((it) => [it.name])])}
      ${of && select("Method", "total", method, [...METHODS])}
      ${select("Shape", "shape", shape, Object.entries({ bar: "Bars", line: "Line" }))}
    </div>
    ${isNarrowed(state) && html`<p class="quiet">These are the rows that match your filters. <a href=${withoutFilters(route)}>Clear filters</a></p>`}
    <${Totals} ...${{ index, set, route, shape }} grouping=${{ by, period, method, of, isInOrder }} />`;
}

/**
 * @param {{index: Index, set: EntitySet, route: Route, grouping: Grouping, shape: "bar" | "line"}} props
 * @returns {View}
 */
function Totals({ index, set, route, grouping, shape }) {
  const { by, period, method, of, isInOrder } = grouping;
  const query = totalsQuery(set, grouping, route.state);
  const url = target(route.path, query);
  const loading = useLoad(
    async (signal) => (await Promise.all([loadTotals(set, route.path, grouping, query, signal), import("chart.js/auto")]))[0],
    [url],
  );
  const request = html`<${Request} url=${url} explain=${index.caller.may_explain && {}} />`;
  if (!loading.value || loading.isBusy) return html`${pending(loading)}${request}`;
  const { groups, isCut } = loading.value;
  const [groupTitle, totalTitle] = [
    period ? `${by.name}, by ${period}` : by.name,
    of ? `${METHODS.get(method)} of ${of.name}` : "Number of rows",
  ];
  const head = html`<th scope="col">${groupTitle}</th><th scope="col" class="number">${totalTitle}</th>`;
  const rows = groups.map((it) => html`<tr><td><${Text} text=${it.label} /></td><td class="number"><${Text} text=${it.total} /></td></tr>`);
  return html`${groups.length > 0 && html`<${Canvas} key=${url} groups=${period ? withEmptyPeriods(groups, grouping) : groups} ...${{ shape, groupTitle, totalTitle }} />`}
    ${isCut && html`<p class="quiet" role="status">There are more groups than these ${counted(groups.length)}, which are the ${isInOrder ? "first" : "largest"}.</p>`}
    <${Table} label="Totals" ...${{ head, rows }} />
    ${request}`;
}

/**
 * @param {{groups: Group[], shape: "bar" | "line", groupTitle: string, totalTitle: string}} props
 * @returns {View}
 */
function Canvas({ groups, shape, groupTitle, totalTitle }) {
  const canvas = useRef(/** @type {HTMLCanvasElement | null} */ (null));
  const [scheme, setScheme] = useState({});
  useEffect(() => {
    const media = Object.assign(matchMedia("(prefers-color-scheme: dark)"), { onchange: () => setScheme({}) });
    if (!canvas.current) return undefined;
    // The style sheet gives the canvas the colours to draw with.
    const { color, borderColor: line, outlineColor: accent } = getComputedStyle(canvas.current);
    /** @type {(text: string) => object} */
    const axis = (text) => ({ title: { display: true, text, color }, grid: { color: line }, border: { color: line }, ticks: { color } });
    const chart = new /** @type {{Chart: typeof Chart}} */ (/** @type {unknown} */ (window)).Chart(canvas.current, {
      type: shape,
      data: {
        labels: groups.map(({ label }) => (label.length > 24 ? `${label.slice(0, 23)}…` : label)),
        datasets: [
          { data: groups.map((it) => Number(it.total ?? Number.NaN)), backgroundColor: accent, borderColor: accent, maxBarThickness: 72 },
        ],
      },
      options: {
        animation: false,
        maintainAspectRatio: false,
        locale: "en",
        interaction: { mode: "index", intersect: false },
        elements: { point: { radius: groups.length > 60 ? 1 : 3 }, line: { borderWidth: 2 } },
        scales: { x: { ...axis(groupTitle), grid: { display: false } }, y: { ...axis(totalTitle), beginAtZero: true } },
        plugins: {
          legend: { display: false },
          tooltip: {
            callbacks: { title: ([it]) => groups[it.dataIndex].label.slice(0, 80), label: (it) => groups[it.dataIndex].total ?? "null" },
          },
        },
      },
    });
    return () => {
      media.onchange = () => {};
      chart.destroy();
    };
  }, [shape, scheme]);
  return html`<div class="chart"><canvas ref=${canvas} role="img" aria-label=${`${totalTitle} for each ${groupTitle}. The table has the figures.`} /></div>`;
}
