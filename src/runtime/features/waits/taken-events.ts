import { fingerprint } from "../../../values/index.ts";
import { sessionOf } from "../listeners/heard-events.ts";
import type { AnswerEvent } from "./answers.ts";

/**
 * Two events with the same payload from different gateway sessions count as one if they are less than this far apart.
 * Two bridges bring one reaction under two keys.
 */
const DUPLICATE_MS = 5000;

const printOf = ({ data }: AnswerEvent): string => fingerprint(JSON.stringify(data));

/** The events that one run's waits have taken. Each has a number, which counts up from 0. */
export class TakenEvents {
  readonly #byKey = new Map<string, number>();
  readonly #byData = new Map<string, { key: string; at: number; number: number }[]>();
  #count = 0;

  add(answer: AnswerEvent): void {
    const { key, at } = answer;
    const [number, print] = [this.#count++, printOf(answer)];
    const alike = this.#byData.get(print) ?? [];
    alike.push({ key, at, number });
    this.#byData.set(print, alike);
    if (!this.#byKey.has(key)) this.#byKey.set(key, number);
  }

  /** Returns a test of whether an event is one of those that have been taken by now. */
  soFar(): (answer: AnswerEvent) => boolean {
    const count = this.#count;
    return (answer) =>
      (this.#byKey.get(answer.key) ?? count) < count ||
      (this.#byData.get(printOf(answer)) ?? []).some(
        ({ key, at, number }) =>
          number < count && sessionOf(key) !== sessionOf(answer.key) && Math.abs(at - answer.at) < DUPLICATE_MS,
      );
  }
}
