// The searchable list of sets.

import { useEffect, useRef, useState } from "preact/hooks";
import { pathOfSet } from "./api.js";
import { entered, html } from "./parts.js";
import { href } from "./route.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index, Summary} from "./api.js"
 */

const MOST_LISTED = 300;

/**
 * @param {{index?: Index, current?: string, isOpen: boolean, onSearch: () => void}} props
 * @returns {View}
 */
export function Sidebar({ index, current, isOpen, onSearch }) {
  const [search, setSearch] = useState("");
  const input = useRef(/** @type {HTMLInputElement | null} */ (null));
  useEffect(() => {
    /** @type {(event: KeyboardEvent) => void} */
    const onKey = (event) => {
      if (event.key !== "/" || (event.target instanceof Element && event.target.matches("input, textarea, select"))) return;
      event.preventDefault();
      onSearch();
      input.current?.select();
      input.current?.focus();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);

  /** @type {(set: Summary) => number} */
  const place = (set) => set.name.toLowerCase().indexOf(search.trim().toLowerCase());
  const found = [...(index?.values() ?? [])].filter((set) => place(set) >= 0).sort((one, other) => place(one) - place(other));
  /** @type {(event: Event) => void} */
  const openFirst = (event) => {
    event.preventDefault();
    if (found[0]) location.assign(href(pathOfSet(found[0])));
  };
  const items = found.slice(0, MOST_LISTED).map(
    (
      set,
    ) => html`<li key=${set.name}><a href=${href(pathOfSet(set))} title=${set.name} aria-current=${pathOfSet(set) === current ? "page" : undefined}>
      <span>${set.name}</span>${set.kind.includes("view") && html`<small>view</small>`}
    </a></li>`,
  );
  return html`<nav class=${isOpen ? "sets open" : "sets"} aria-label="Sets">
    <form onSubmit=${openFirst}>
      <input ref=${input} type="search" aria-label="Find a set" placeholder="Find a set" value=${search}
        onInput=${(/** @type {Event} */ event) => setSearch(entered(event))} />
    </form>
    <ul>${items}</ul>
    ${search && found.length === 0 && html`<p class="quiet">No set has that in its name.</p>`}
    ${found.length > MOST_LISTED && html`<p class="quiet">Type to find the other ${found.length - MOST_LISTED}.</p>`}
  </nav>`;
}
