// The frame around every screen.

import { render } from "preact";
import { useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { keepToken, loadIndex, pathOfSet, root, token } from "./api.js";
import { useLoad } from "./load.js";
import { entered, Failure, html, pending } from "./parts.js";
import { Reference } from "./reference.js";
import { decoded, href, useRoute } from "./route.js";
import { SetScreen } from "./set.js";
import { Sidebar } from "./sidebar.js";
import { keepsDigits } from "./values.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index} from "./api.js"
 * @import {Route} from "./route.js"
 */

const MOST_CARDS = 60;

/** @returns {View} */
function App() {
  const route = useRoute();
  const [login, setLogin] = useState(0);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const main = useRef(/** @type {HTMLElement | null} */ (null));
  const screen = `${route.path}?${route.state.get("view")}`;
  const loading = useLoad(loadIndex, [login]);
  const index = loading.isBusy ? undefined : loading.value;

  useEffect(() => {
    document.title = [...route.segments.map(decoded), "rowgate"].join(" · ");
    setMenuOpen(false);
    if (route.path) main.current?.focus();
  }, [screen]);

  return html`<header>
      <button type="button" class="menu" aria-expanded=${isMenuOpen} onClick=${() => setMenuOpen(!isMenuOpen)}>Sets</button>
      <a class="brand" href=${href("")}><img src=${`${root}$explorer/icon.svg`} alt="" width="22" height="22" /><span>rowgate</span></a>
      <a href=${href("", { view: "reference" })}>Reference</a>
      <${TokenForm} onChange=${() => setLogin(login + 1)} />
    </header>
    <${Sidebar} index=${index} current=${route.segments[0]} isOpen=${isMenuOpen} onSearch=${() => setMenuOpen(true)} />
    <main ref=${main} tabindex="-1">
      ${index ? html`<${Screen} key=${screen} index=${index} route=${route} />` : pending(loading)}
    </main>`;
}

/**
 * @param {{index: Index, route: Route}} props
 * @returns {View}
 */
function Screen({ index, route }) {
  const [error, retry] = useErrorBoundary();
  if (error) return html`<${Failure} error=${error} retry=${retry} />`;
  if (route.path) return html`<${SetScreen} index=${index} route=${route} />`;
  if (route.state.get("view") === "reference")
    return html`<h1>API reference</h1><${Reference} index=${index} tag=${route.state.get("tag")} />`;
  return html`<${Home} index=${index} />`;
}

/**
 * @param {{index: Index}} props
 * @returns {View}
 */
function Home({ index }) {
  if (index.size === 0) {
    return html`<div class="notice">
      <h2>There is nothing to show</h2>
      <p>The database has no table or view that you may read. A new one is served within seconds, and is here once you reload.</p>
    </div>`;
  }
  const cards = [...index.values()]
    .slice(0, MOST_CARDS)
    .map(
      (set) =>
        html`<a href=${href(pathOfSet(set))}><strong>${set.name}</strong><span>${set.description ?? set.kind.replaceAll("_", " ")}</span></a>`,
    );
  return html`<h1>${index.size.toLocaleString("en")} ${index.size === 1 ? "set" : "sets"}</h1>
    <p class="quiet">Press <kbd>/</kbd> to find one. Programs can start from <a href=${`${root}openapi.json`}>openapi.json</a>.</p>
    <div class="cards">${cards}</div>
    ${index.size > MOST_CARDS && html`<p class="quiet">These are the first ${MOST_CARDS}.</p>`}`;
}

/**
 * @param {{onChange: () => void}} props
 * @returns {View}
 */
function TokenForm({ onChange }) {
  const [text, setText] = useState(token);
  /** @type {(event: Event) => void} */
  const submit = (event) => {
    event.preventDefault();
    keepToken(text);
    onChange();
  };
  return html`<form class="token" onSubmit=${submit}>
    <input type="password" autocomplete="off" aria-label="Token or key" placeholder="Token or key" value=${text}
      onInput=${(/** @type {Event} */ event) => setText(entered(event))} />
    <button type="submit">Use</button>
  </form>`;
}

if (keepsDigits) {
  document.body.replaceChildren();
  render(html`<${App} />`, document.body);
}
