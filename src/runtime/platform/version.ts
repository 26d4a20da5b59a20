import { machineTime, type Settings } from "../../context/index.ts";
import { UPLOAD_SETTING } from "../../protocol/index.ts";
import { fingerprint } from "../../values/index.ts";
import { secretsOf } from "./log.ts";

/** An object that has started less than this long ago has the newest version that has reached its machine. */
const MIN_AGE_MS = 10_000;

export const uploadOf = (env: Settings): string | undefined => (env as Record<string, string>)[UPLOAD_SETTING];

/** A name for the code and the secrets that the Worker or an object runs with. It gives nothing of them away. */
export function versionOf(env: Settings): string {
  return fingerprint(JSON.stringify([env.CF_VERSION_METADATA?.id, uploadOf(env), secretsOf(env)]));
}

/** After a deploy, Cloudflare leaves a busy Durable Object on the earlier version for up to five minutes. This ends that. */
export class Succession {
  readonly #startedAt = machineTime();
  readonly #state: DurableObjectState;

  constructor(state: DurableObjectState) {
    this.#state = state;
  }

  /** The Worker runs another version than this object. This resets the object, which fails the call, unless it is new. */
  makeWay(): void {
    if (machineTime() - this.#startedAt >= MIN_AGE_MS) this.#state.abort("The object makes way for a new version.");
  }
}
