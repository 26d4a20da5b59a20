import { redact } from "../../protocol/index.ts";
import { workerOptionsOf } from "../build/worker-options.ts";
import type { Stack } from "../stack/stack.ts";

/**
 * The minimum length of a Worker's setting that the playground hides as a possible secret. A shorter value, such as
 * `true`, also occurs in ordinary text.
 */
const MIN_LENGTH = 8;

/** Hides secrets in what the playground shows, because the page ends up in screenshots. */
export class Secrets {
  readonly #stack: Stack;
  readonly #settings = new Set<string>();

  constructor(stack: Stack) {
    this.#stack = stack;
    this.reload();
  }

  /**
   * Adds the values of the Worker's settings to those that are hidden. Locally a secret cannot be told from other
   * settings, so every text of at least `MIN_LENGTH` characters is added.
   */
  reload(): void {
    const { bindings = {} } = workerOptionsOf(this.#stack.worker.build);
    for (const value of Object.values(bindings as object))
      if (typeof value === "string" && value.length >= MIN_LENGTH) this.#settings.add(value);
  }

  /**
   * Hides the secrets in `text`, and then truncates it to `max`. Truncating first could leave half a secret visible.
   */
  hide(text: string, max: number): string {
    const { discord, secret } = this.#stack;
    const settings = [...this.#settings].flatMap((value) => [value, JSON.stringify(value).slice(1, -1)]);
    const safe = redact(text, [discord.token, secret, ...settings, ...discord.interactions.exchanges.keys()]);
    return safe.length > max ? `${safe.slice(0, max)}…` : safe;
  }
}
