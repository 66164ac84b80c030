// A hook that loads data for a component.

import { useEffect, useState } from "preact/hooks";

/**
 * The last value stays while the next value loads. The result of a load is dropped if a newer load has started.
 * @template T
 * @param {() => Promise<T>} load
 * @param {unknown[]} inputs
 * @returns {{value?: T, error?: Error, isBusy: boolean, retry: () => void}}
 */
export function useLoad(load, inputs) {
  const [attempt, setAttempt] = useState(0);
  const [outcome, setOutcome] = useState(/** @type {{value?: T, error?: Error, of?: unknown[]}} */ ({}));
  const of = [...inputs, attempt];
  useEffect(() => {
    let isWanted = true;
    load().then(
      (value) => isWanted && setOutcome({ value, of }),
      (error) => isWanted && setOutcome({ error, of }),
    );
    return () => {
      isWanted = false;
    };
  }, of);
  const isBusy = of.some((input, place) => input !== outcome.of?.[place]);
  return { value: outcome.value, error: outcome.error, isBusy, retry: () => setAttempt(attempt + 1) };
}
