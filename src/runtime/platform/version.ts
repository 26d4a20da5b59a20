import { machineTime, type Settings } from "../../context/index.ts";
import { UPLOAD_SETTING } from "../../protocol/index.ts";
import { fingerprint } from "../../values/index.ts";
import { secretsOf } from "./log.ts";

/**
 * `makeWay` does not reset an object that started less than this long ago, since such an object already runs the newest
 * version that has reached its machine.
 */
const MIN_AGE_MS = 10_000;

export const uploadOf = (env: Settings): string | undefined => (env as Record<string, string>)[UPLOAD_SETTING];

/**
 * Returns a fingerprint of the code and the secrets that the Worker or an object runs with. It reveals nothing of the
 * secrets.
 */
export function versionOf(env: Settings): string {
  return fingerprint(JSON.stringify([env.CF_VERSION_METADATA?.id, uploadOf(env), secretsOf(env)]));
}

/**
 * Moves a Durable Object to a new version. After a deploy, Cloudflare would leave a busy object on the earlier version
 * for up to five minutes.
 */
export class Succession {
  readonly #startedAt = machineTime();
  readonly #state: DurableObjectState;

  constructor(state: DurableObjectState) {
    this.#state = state;
  }

  /**
   * Resets the object, so that it starts again in the Worker's version. That fails the present call. Does nothing if
   * the object is younger than `MIN_AGE_MS`.
   */
  makeWay(): void {
    if (machineTime() - this.#startedAt >= MIN_AGE_MS) this.#state.abort("The object makes way for a new version.");
  }
}
