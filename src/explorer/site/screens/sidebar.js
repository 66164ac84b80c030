// The searchable list of sets and calls, below the forms that have unsaved typing.

import { useEffect, useRef, useState } from "preact/hooks";
import { pathOfSet } from "../api/catalog.js";
import { html, onSubmit, withValue } from "../parts/html.js";
import { discardDraft, drafts } from "../state/drafts.js";
import { decoded, href } from "../state/route.js";
import { useStore } from "../state/store.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index} from "../api/catalog.js"
 * @typedef {{name: string, path: string, note?: string}} Item
 */

const MOST_LISTED = 300;

/**
 * @param {Index | undefined} index
 * @returns {[string, Item[]][]}
 */
function sectionsOf(index) {
  const sets = [...(index?.sets.values() ?? [])].map((it) => ({
    name: it.name,
    path: pathOfSet(it),
    note: it.kind.includes("view") ? "view" : "",
  }));
  const calls = [...new Map(index?.callables.map((it) => [it.path, it])).values()];
  /** @type {(prefix: string) => Item[]} */
  const below = (prefix) => calls.filter((it) => it.path.startsWith(prefix));
  return Object.entries({ Sets: sets, Queries: below("$queries"), Functions: below("$functions") });
}

/**
 * @param {{index?: Index, path: string, isOpen: boolean, setOpen: (isOpen: boolean) => void}} props
 * @returns {View}
 */
export function Sidebar({ index, path, isOpen, setOpen }) {
  const [search, setSearch] = useState("");
  const input = useRef(/** @type {HTMLInputElement | null} */ (null));
  useEffect(() => {
    /** @type {(event: KeyboardEvent) => void} */
    const onKey = (event) => {
      if (event.key === "Escape") setOpen(false);
      if (event.key !== "/" || (event.target instanceof Element && event.target.matches("input, textarea, select"))) return;
      event.preventDefault();
      setOpen(true);
      input.current?.select();
      input.current?.focus();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);

  /** @type {(item: Item) => number} */
  const place = (item) => item.name.toLowerCase().indexOf(search.trim().toLowerCase());
  const sections = sectionsOf(index).map(([title, items]) => ({
    title,
    items: items.filter((it) => place(it) >= 0).sort((a, b) => place(a) - place(b)),
  }));
  const first = sections.flatMap((it) => it.items)[0];
  /** @type {() => void} */
  const openFirst = () => {
    if (first) location.assign(href(first.path));
    setOpen(!first);
  };
  /** @type {(item: Item) => View} */
  const entry = (item) =>
    html`<li key=${item.path}><a href=${href(item.path)} title=${item.name} aria-current=${`${path}/`.startsWith(`${item.path}/`) ? "page" : undefined}>
      <span>${item.name}</span>${item.note && html`<small>${item.note}</small>`}
    </a></li>`;
  const lists = sections.map(
    ({ title, items }) =>
      items.length > 0 &&
      html`<h2>${title}</h2><ul>${items.slice(0, MOST_LISTED).map(entry)}</ul>
        ${items.length > MOST_LISTED && html`<p class="quiet">Type to find the other ${items.length - MOST_LISTED}.</p>`}`,
  );
  return html`<nav class=${isOpen ? "sets open" : "sets"} aria-label="Sets"
    onClick=${(/** @type {Event} */ event) => event.target instanceof Element && event.target.closest("a") && setOpen(false)}>
    <form onSubmit=${onSubmit(openFirst)}>
      <input ref=${input} type="search" aria-label="Find a set" placeholder="Find a set or a call" value=${search} onInput=${withValue(setSearch)} />
    </form>
    <div class="lists">${lists}${search && !first && html`<p class="quiet">Nothing has that in its name.</p>`}</div>
    <${Drafts} />
  </nav>`;
}

/** @returns {View} */
function Drafts() {
  const items = [...useStore(drafts).keys()].map((screen) => {
    const [path, query] = screen.slice(screen.indexOf("#/") + 2).split("?");
    const name = decoded(path);
    return html`<li key=${screen}><a href=${screen}><span>${name}</span><small>${new URLSearchParams(query).get("view")}</small></a>
      <button type="button" aria-label=${`Discard the draft of ${name}`} onClick=${() => confirm(`Discard what you have typed for ${name}?`) && discardDraft(screen)}>✕</button>
    </li>`;
  });
  return items.length > 0 && html`<div class="drafts"><h2>Not saved</h2><ul>${items}</ul></div>`;
}
