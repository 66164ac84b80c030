// Sends a POST so that a lost answer does not lead to a second row.

import { Problem } from "../api/request.js";
import { changeDraft, draftOf, drafts, newKey } from "./drafts.js";

/** @import {Index} from "../api/catalog.js" */

/**
 * The key stays with the draft until a write succeeds. A refused write stores nothing, so its key can be used again.
 * @param {Index} index
 * @param {string} screen
 * @param {(headers: Record<string, string>) => Promise<Response>} post
 * @returns {Promise<Response>}
 */
export async function postOnce(index, screen, post) {
  const { key, isUnconfirmed } = draftOf(screen);
  /** @type {typeof changeDraft} */
  const changeIfKept = (screen, changes) => (drafts.value.has(screen) ? changeDraft(screen, changes) : undefined);
  changeDraft(screen, { key, isUnconfirmed: true });
  try {
    const response = await post(index.takesIdempotencyKeys ? { "Idempotency-Key": key } : {});
    changeIfKept(screen, { key: newKey(), isUnconfirmed: false });
    return response;
  } catch (error) {
    if (!(error instanceof Problem) || error.isUnconfirmed) throw error;
    if (!error.code?.startsWith("idempotency_")) {
      changeIfKept(screen, { isUnconfirmed });
      throw error;
    }
    changeIfKept(screen, { key: newKey(), isUnconfirmed: false });
    const detail = "Your earlier try was stored after all, with the values that it had then. Sending this one would store a second.";
    throw new Problem(409, { code: "already_stored", detail });
  }
}
