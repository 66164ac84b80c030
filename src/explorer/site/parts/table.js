// A table that scrolls under its headings. Tab passes it in a few stops, and the arrow keys move inside it.

import { useLayoutEffect, useRef } from "preact/hooks";
import { html } from "./html.js";

/** @import {ComponentChildren as View} from "preact" */

/** The place to which each entry of the browser's history was scrolled. */
const places = /** @type {Map<number, [number, number]>} */ (new Map());

/**
 * @param {HTMLElement} table
 * @returns {HTMLElement[][]} The controls, line by line. The headings are two lines: their links, and their filters.
 */
function linesOf(table) {
  /** @type {(within: Element, selector: string) => HTMLElement[]} */
  const all = (within, selector) => /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);
  const rows = all(table, "tbody tr").map((row) => all(row, "a, button"));
  return [all(table, "thead a"), all(table, "thead :is(input, select)"), ...rows].filter((line) => line.length > 0);
}

/**
 * @param {KeyboardEvent} event
 * @returns {void}
 */
function moveFocus(event) {
  const from = /** @type {HTMLElement} */ (event.target);
  const [across, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
  if (across === undefined || down === undefined || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
  const isInsideText =
    from instanceof HTMLInputElement && (across < 0 ? from.selectionEnd !== 0 : across > 0 && from.selectionStart !== from.value.length);
  if (isInsideText || (from instanceof HTMLSelectElement && down !== 0)) return;
  const lines = linesOf(/** @type {HTMLElement} */ (event.currentTarget));
  const line = lines.findIndex((it) => it.includes(from));
  if (line < 0) return;
  /** @type {(control: HTMLElement) => number} */
  const columnOf = (control) => /** @type {HTMLTableCellElement} */ (control.closest("td, th")).cellIndex;
  /** @type {(control: HTMLElement) => number} */
  const distance = (control) => Math.abs(columnOf(control) - columnOf(from));
  const to =
    down === 0 ? lines[line][lines[line].indexOf(from) + across] : lines[line + down]?.toSorted((a, b) => distance(a) - distance(b))[0];
  event.preventDefault();
  to?.focus();
}

/**
 * @param {{label: string, head: View, rows?: View[], empty?: string, isBusy?: boolean, visit?: number}} props A new `visit` starts at the top
 * @returns {View}
 */
export function Table({ label, head, rows, empty = "There are no rows.", isBusy = false, visit }) {
  const box = useRef(/** @type {HTMLElement | null} */ (null));
  const shownVisit = useRef(/** @type {number | undefined} */ (undefined));
  useLayoutEffect(() => {
    if (visit === undefined || isBusy || !box.current || shownVisit.current === visit) return;
    shownVisit.current = visit;
    box.current.scrollTo(...(places.get(visit) ?? [box.current.scrollLeft, 0]));
  }, [visit, isBusy]);
  /** @type {() => void} */
  const keepPlace = () => {
    if (box.current && visit !== undefined && shownVisit.current === visit)
      places.set(visit, [box.current.scrollLeft, box.current.scrollTop]);
  };
  return html`<div ref=${box} class="grid" role="region" aria-label=${label} tabindex="0" aria-busy=${isBusy} onScroll=${keepPlace} onKeyDown=${moveFocus}>
    <table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table>
    ${rows?.length === 0 && html`<p class="quiet empty">${empty}</p>`}
    ${!rows && isBusy && html`<p class="quiet empty loading">Loading…</p>`}
  </div>`;
}
