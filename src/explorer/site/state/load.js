// A hook that loads data for a component.

import { useEffect, useRef, useState } from "preact/hooks";

/**
 * @template T
 * @typedef {object} Loading
 * @property {T} [value] The last value, which stays while the next one loads
 * @property {Error} [error]
 * @property {boolean} isBusy
 * @property {() => void} retry
 * @property {() => void} refresh Loads again with no sign of it, once the load that is under way has ended
 */

/**
 * A load is cancelled when its inputs change or its component goes, and the gateway then cancels its statement.
 * @template T
 * @param {(signal: AbortSignal) => Promise<T>} load
 * @param {unknown[]} inputs
 * @returns {Loading<T>}
 */
export function useLoad(load, inputs) {
  const [attempt, setAttempt] = useState(0);
  const [outcome, setOutcome] = useState(/** @type {{value?: T, error?: Error, of?: unknown[]}} */ ({}));
  const refresh = useRef(() => {});
  const of = [...inputs, attempt];
  useEffect(() => {
    const controller = new AbortController();
    let [isRunning, isWanted] = [false, false];
    refresh.current = async () => {
      isWanted = true;
      while (isWanted && !isRunning && !controller.signal.aborted) {
        [isRunning, isWanted] = [true, false];
        const next = await load(controller.signal).then(
          (value) => ({ value, of }),
          (error) => ({ error, of }),
        );
        if (!controller.signal.aborted) setOutcome(next);
        isRunning = false;
      }
    };
    refresh.current();
    return () => controller.abort();
  }, of);
  const isBusy = of.some((input, place) => input !== outcome.of?.[place]);
  const error = isBusy ? undefined : outcome.error;
  return { value: outcome.value, error, isBusy, retry: () => setAttempt(attempt + 1), refresh: () => refresh.current() };
}
