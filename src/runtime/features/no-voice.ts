import { type Envelope, PLAYING_EVENT, RECORDING_EVENT, type RecordingNotice } from "../../protocol/index.ts";
import type { Receipt } from "../scope/calls.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

/** Answers the bridge after a deploy has taken the last recorder or player away, and with it the feature that would. */
export class NoVoice implements Feature {
  static readonly calls = ["askRecordings"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  takeAll(events: Envelope[]): Promise<Receipt> | undefined {
    if (events[0]?.type !== RECORDING_EVENT && events[0]?.type !== PLAYING_EVENT) return undefined;
    this.#scope.interest.changed();
    this.#scope.changed();
    return Promise.resolve({
      late: 0,
      withdrawn: [...new Set(events.map(({ data }) => (data as RecordingNotice).id))],
    });
  }

  async askRecordings(): Promise<undefined> {}
}
