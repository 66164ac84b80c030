// Asks before a delete, and says what will go with the row.

import { useState } from "preact/hooks";
import { pathOfSet } from "../api/catalog.js";
import { surveyDependants } from "../api/dependants.js";
import { Problem } from "../api/request.js";
import { nameOf } from "../api/rows.js";
import { counted } from "../api/values.js";
import { remove } from "../api/write.js";
import { Dialog } from "../parts/dialog.js";
import { Failure } from "../parts/failure.js";
import { Button, html } from "../parts/html.js";
import { message, track, writing } from "../state/activity.js";
import { discardDraft } from "../state/drafts.js";
import { useLoad } from "../state/load.js";
import { decoded, href, hrefBack, replaceRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { hrefOfForm } from "./form.js";

/**
 * @import {ComponentChildren as View} from "preact"
 * @import {EntitySet, Index} from "../api/catalog.js"
 * @import {Fate} from "../api/dependants.js"
 * @import {Stored} from "../api/rows.js"
 */

/** @type {[Fate, string][]} */
const FATES = [
  ["cascade", "These will be deleted with it:"],
  ["restrict", "These depend on it, so it can be deleted only together with them:"],
  ["keep", "These will stay, and will no longer lead to it:"],
];

/** @type {(error: unknown) => boolean} */
const isBrokenReference = (error) => error instanceof Problem && error.code === "broken_reference";

/**
 * @param {{index: Index, set: EntitySet, path: string, stored: Stored, onClose: () => void}} props
 * @returns {View}
 */
export function DeleteDialog({ index, set, path, stored, onClose }) {
  const survey = useLoad((signal) => surveyDependants(index, set, stored.row, signal), [stored]);
  const [outcome, setOutcome] = useState(/** @type {{differing: string[], error?: Error}} */ ({ differing: [] }));
  const screen = href(path);
  const isBusy = useStore(writing).includes(screen);
  const groups = survey.value?.groups ?? [];
  const isRefused = isBrokenReference(outcome.error);
  const isBlocked = groups.some((it) => it.fate === "restrict");
  const cascade = isBlocked || (isRefused && !survey.value?.isComplete);
  const isAllAnnounced = !cascade && survey.value?.isComplete && groups.some((it) => it.fate === "cascade");

  /** @type {() => Promise<void>} */
  const confirm = async () => {
    const start = location.href;
    try {
      const differing = await track(screen, async () => {
        // A cascade must not take rows that have come since the user was told.
        const now = survey.value && (await surveyDependants(index, set, stored.row, new AbortController().signal));
        if (now && JSON.stringify(now) !== JSON.stringify(survey.value)) {
          throw new Problem(412, { detail: "The rows that depend on it have changed, so nothing was deleted. Check them again." });
        }
        const ignored = outcome.differing;
        const differing = await remove(set, path, stored, { cascade, ignored }).catch((error) => {
          if (!(isBrokenReference(error) && isAllAnnounced)) throw error;
          // The gateway may cascade by default, which is then what the user has been told.
          return remove(set, path, stored, { ignored });
        });
        if (differing.length === 0 && location.href === start) replaceRoute(hrefBack(pathOfSet(set)));
        return differing;
      });
      if (differing.length > 0) {
        setOutcome({ differing: [...outcome.differing, ...differing] });
        throw new Problem(412, { detail: `Nothing was deleted, because these have new values: ${differing.join(", ")}.` });
      }
      discardDraft(hrefOfForm(path, false));
      message.set({ text: `${decoded(path)} is deleted.` });
    } catch (caught) {
      const error = /** @type {Error} */ (caught);
      setOutcome((before) => ({ ...before, error }));
      if (!document.querySelector("dialog[open]")) message.set({ text: `Deleting ${decoded(path)} has failed.`, error });
    }
  };
  const lists = FATES.map(([fate, sentence]) => {
    const items = groups.filter((it) => it.fate === fate).map((it) => html`<li>${counted(it.count, "row")} of <b>${it.set}</b></li>`);
    return items.length > 0 && html`<div><p>${sentence}</p><ul>${items}</ul></div>`;
  });
  const isUnsure = survey.error || survey.value?.isComplete === false;
  return html`<${Dialog} title=${`Delete ${decoded(path)}?`} onClose=${onClose}>
    <p>${nameOf(set, stored.row).slice(0, 200)}</p>
    ${survey.isBusy ? html`<p class="quiet loading" role="status">Looking for rows that depend on it…</p>` : lists}
    ${isUnsure && html`<p>Further rows may depend on it, which could not be counted.</p>`}
    ${!survey.isBusy && !isUnsure && groups.length === 0 && html`<p class="quiet">No row that you can see depends on it.</p>`}
    ${outcome.error && !isBusy && html`<${Failure} error=${outcome.error} />`}
    <div class="toolbar">
      <span class="gap" />
      <button type="button" onClick=${onClose}>${isBusy ? "Close" : "Cancel"}</button>
      <${Button} class="primary danger" isBusy=${isBusy || survey.isBusy} aria-busy=${isBusy} onClick=${confirm}>${cascade ? "Delete all of them" : "Delete"}<//>
    </div>
  <//>`;
}
