import { type Envelope, RECORDING_EVENT, type RecordingNotice } from "../../protocol/index.ts";
import type { Receipt } from "../scope/calls.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

/** Answers for recordings/, which a bot without a recorder does not bundle, after a deploy has taken the last one away. */
export class NoRecordings implements Feature {
  static readonly calls = ["askRecordings"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  takeAll(events: Envelope[]): Promise<Receipt> | undefined {
    if (events[0]?.type !== RECORDING_EVENT) return undefined;
    this.#scope.interest.changed();
    this.#scope.changed();
    return Promise.resolve({
      late: 0,
      withdrawn: [...new Set(events.map(({ data }) => (data as RecordingNotice).id))],
    });
  }

  async askRecordings(): Promise<undefined> {}
}
