import { type Envelope, PLAYING_EVENT, RECORDING_EVENT, type RecordingBulletin } from "../../protocol/index.ts";
import type { DeliveryReceipt } from "../scope/calls.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

/**
 * Tells the bridge to stop recording or playing after a deploy has removed the last recorder or player, and with it the
 * feature that would answer.
 */
export class NoVoice implements Feature {
  static readonly calls = ["askRecordings"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  takeAll(events: Envelope[]): Promise<DeliveryReceipt> | undefined {
    if (events[0]?.type !== RECORDING_EVENT && events[0]?.type !== PLAYING_EVENT) return undefined;
    this.#scope.interest.changed();
    this.#scope.changed();
    return Promise.resolve({
      late: 0,
      withdrawn: [...new Set(events.map(({ data }) => (data as RecordingBulletin).id))],
    });
  }

  async askRecordings(): Promise<undefined> {}
}
