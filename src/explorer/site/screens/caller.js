// Who the caller is, and signing in and out.

import { useState } from "preact/hooks";
import { authorization, keepAuthorization } from "../api/request.js";
import { Dialog } from "../parts/dialog.js";
import { isSigningIn } from "../parts/failure.js";
import { html, onSubmit, withValue } from "../parts/html.js";
import { message, outcomes, signIns, signOuts } from "../state/activity.js";
import { drafts, dropSecrets } from "../state/drafts.js";
import { useStore } from "../state/store.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {Caller} from "../api/catalog.js"
 */

/**
 * @param {string} value For the Authorization header
 * @returns {void}
 */
export function signIn(value) {
  keepAuthorization(value);
  outcomes.set(new Map());
  if (dropSecrets()) message.set({ text: "The write-only values that you had typed are erased. The rest of your typing is kept." });
  isSigningIn.set(false);
  signIns.set(signIns.value + 1);
}

/** @returns {void} */
function signOut() {
  signOuts.set(signOuts.value + 1);
  drafts.set(new Map());
  message.set(undefined);
  signIn("");
}

/**
 * @param {{children?: View}} props
 * @returns {View}
 */
export function SignInForm({ children }) {
  const [[token, setToken], [name, setName], [password, setPassword]] = [useState(""), useState(""), useState("")];
  /** @type {() => string} */
  const basic = () => `Basic ${btoa(String.fromCodePoint(...new TextEncoder().encode(`${name}:${password}`)))}`;
  return html`<div class="sign-in">
    <form onSubmit=${onSubmit(() => signIn(`Bearer ${token.trim().replace(/^Bearer\s+/i, "")}`))}>
      <label>Token or key<input type="password" required autocomplete="off" value=${token} onInput=${withValue(setToken)} /></label>
      <button type="submit" class="primary">Use</button>
    </form>
    <p class="quiet">or</p>
    <form onSubmit=${onSubmit(() => signIn(basic()))}>
      <label>Name<input required autocomplete="username" value=${name} onInput=${withValue(setName)} /></label>
      <label>Password<input type="password" required autocomplete="current-password" value=${password} onInput=${withValue(setPassword)} /></label>
      <button type="submit">Sign in</button>
    </form>
    ${children}
  </div>`;
}

/**
 * @param {{caller?: Caller}} props
 * @returns {View}
 */
export function WhoAmI({ caller }) {
  const [isOpen, isSignedIn] = [useStore(isSigningIn), authorization() !== ""];
  const name = isSignedIn ? (caller?.subject ?? caller?.role) : caller && "Anonymous";
  const role = caller?.role !== name && caller?.role;
  const close = () => isSigningIn.set(false);
  return html`<div class="caller">
    ${name && html`<span aria-label="The caller" role="group"><b>${name}</b>${role && html` <small>as ${role}</small>`}</span>`}
    ${caller && html`<button type="button" onClick=${() => isSigningIn.set(true)}>${isSignedIn ? "Switch" : "Sign in"}</button>`}
    ${isSignedIn && html`<button type="button" title="Also erases what you have typed and not saved" onClick=${signOut}>Sign out</button>`}
    ${
      isOpen &&
      html`<${Dialog} title="Sign in" onClose=${close}>
        <${SignInForm} /><div class="toolbar"><span class="gap" /><button type="button" onClick=${close}>Cancel</button></div>
      <//>`
    }
  </div>`;
}
