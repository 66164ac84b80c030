// Tells when a list may have changed.

import { send } from "./request.js";

/** A live query is silent about rows beyond its page, which change the count. And some lists, such as those with no key, cannot be live. */
const POLL_MS = 3000;

/**
 * @param {string | undefined} list Undefined for a list that can only be polled
 * @param {() => void} onChange
 * @returns {() => void} Stops watching
 */
export function watch(list, onChange) {
  /** @type {AbortController | undefined} */
  let stream;
  let isRefused = false;
  /** @type {(url: string, controller: AbortController) => Promise<void>} */
  const listen = async (url, controller) => {
    try {
      const response = await send(url, { headers: { Accept: "text/event-stream" }, signal: controller.signal });
      const reader = response.body?.getReader();
      while (reader && !(await reader.read()).done) onChange();
    } catch (error) {
      isRefused = [400, 406].includes(/** @type {{status: number}} */ (error).status);
    }
    if (stream === controller) stream = undefined;
  };
  // A browser has only six connections to a host over HTTP/1.1, so a hidden tab gives its own back.
  const tick = () => {
    if (document.hidden) {
      stream?.abort();
    } else if (list && !stream && !isRefused) {
      stream = new AbortController();
      listen(list, stream);
    } else {
      onChange();
    }
  };
  tick();
  const timer = setInterval(tick, POLL_MS);
  return () => {
    clearInterval(timer);
    stream?.abort();
  };
}
