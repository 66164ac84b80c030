// The frame around every screen.

import { render } from "preact";
import { useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { loadIndex } from "./api/catalog.js";
import { authorization, hasStatus, root } from "./api/request.js";
import { Failure, pending, RequestId, wording } from "./parts/failure.js";
import { html } from "./parts/html.js";
import { CallScreen } from "./screens/call.js";
import { SignInForm, WhoAmI } from "./screens/caller.js";
import { Home } from "./screens/home.js";
import { Reference } from "./screens/reference.js";
import { SetScreen } from "./screens/set.js";
import { Sidebar } from "./screens/sidebar.js";
import { message, signIns } from "./state/activity.js";
import { useLoad } from "./state/load.js";
import { currentRoute, decoded, href } from "./state/route.js";
import { useStore } from "./state/store.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Index} from "./api/catalog.js"
 * @import {Route} from "./state/route.js"
 */

const MESSAGE_MS = 6000;

/** @returns {View} */
function App() {
  const route = useStore(currentRoute);
  const [isMenuOpen, setMenuOpen] = useState(false);
  const main = useRef(/** @type {HTMLElement | null} */ (null));
  const screen = `${route.path}?${route.state.get("view")}`;
  const loading = useLoad(loadIndex, [useStore(signIns)]);
  const index = loading.isBusy ? undefined : loading.value;

  useEffect(() => {
    document.title = [...route.segments.map(decoded), "rowgate"].join(" · ");
    setMenuOpen(false);
    main.current?.scrollTo(0, 0);
    if (route.path && !main.current?.contains(document.activeElement)) main.current?.focus();
  }, [screen]);

  const signInScreen = html`<h1>Sign in</h1>
    ${authorization() ? html`<${Failure} error=${loading.error} offersSignIn=${false} />` : html`<p class="quiet">This gateway needs to know who you are.</p>`}
    <${SignInForm} />`;
  return html`<header>
      <button type="button" class="skip" onClick=${() => main.current?.focus()}>Skip to the content</button>
      <button type="button" class="menu" aria-expanded=${isMenuOpen} onClick=${() => setMenuOpen(!isMenuOpen)}>Sets</button>
      <a class="brand" href=${href("")} aria-label="rowgate"><img src=${`${root}$explorer/icon.svg`} alt="" width="22" height="22" /><span>rowgate</span></a>
      <a class="reference" href=${href("", { view: "reference" })}>Reference</a>
      <${WhoAmI} caller=${index?.caller} />
    </header>
    <${Sidebar} index=${index} path=${route.path} isOpen=${isMenuOpen} setOpen=${setMenuOpen} />
    <main ref=${main} tabindex="-1">
      ${index ? html`<${Screen} key=${screen} index=${index} route=${route} />` : hasStatus(loading.error, 401) ? signInScreen : pending(loading)}
    </main>
    <${Message} />`;
}

/**
 * @param {{index: Index, route: Route}} props
 * @returns {View}
 */
function Screen({ index, route }) {
  const [error, retry] = useErrorBoundary();
  const overloads = index.callables.filter((it) => decoded(it.path) === decoded(route.path));
  if (error) return html`<${Failure} error=${error} retry=${retry} />`;
  if (overloads.length > 0) return html`<${CallScreen} ...${{ index, overloads, route }} />`;
  if (route.path) return html`<${SetScreen} index=${index} route=${route} />`;
  if (route.state.get("view") === "reference")
    return html`<h1>API reference</h1><${Reference} index=${index} tag=${route.state.get("tag")} />`;
  return html`<${Home} index=${index} />`;
}

/**
 * A message that tells of a failure or offers an action stays until it is closed.
 * @returns {View}
 */
function Message() {
  const shown = useStore(message);
  const close = () => message.set(undefined);
  useEffect(() => {
    const timer = shown && !shown.error && !shown.action ? setTimeout(close, MESSAGE_MS) : undefined;
    return () => clearTimeout(timer);
  }, [shown]);
  const { text, error, action } = shown ?? {};
  /** @type {() => void} */
  const act = () => {
    close();
    action?.run();
  };
  return html`<aside class=${error ? "message failure" : "message"} aria-label="Messages" aria-live="polite">${
    shown &&
    html`<p>${text} ${error && wording({ code: "unknown", ...error, detail: error.message })} <${RequestId} error=${error} /></p>
      ${action && html`<button type="button" onClick=${act}>${action.label}</button>`}
      <button type="button" aria-label="Close the message" onClick=${close}>✕</button>`
  }</aside>`;
}

if (CSS.supports("color", "light-dark(red, red)")) {
  document.body.replaceChildren();
  render(html`<${App} />`, document.body);
}
