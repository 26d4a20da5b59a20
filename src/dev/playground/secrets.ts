import { redact } from "../../protocol/index.ts";
import { workerOptionsOf } from "../build/worker-options.ts";
import type { Stack } from "../stack/stack.ts";

/** A shorter setting, such as `true` or `en`, would be found all over ordinary text. */
const MIN_LENGTH = 8;

/** Makes what the bot did fit to be shown, since a playground ends up in screenshots. */
export class Secrets {
  readonly #stack: Stack;
  readonly #settings = new Set<string>();

  constructor(stack: Stack) {
    this.#stack = stack;
    this.reload();
  }

  /** Locally a secret is a setting like any other, so all of them count. */
  reload(): void {
    const { bindings = {} } = workerOptionsOf(this.#stack.worker.build);
    for (const value of Object.values(bindings as object))
      if (typeof value === "string" && value.length >= MIN_LENGTH) this.#settings.add(value);
  }

  /** Cuts only afterwards, or half a secret would be left. */
  hide(text: string, max: number): string {
    const { discord, secret } = this.#stack;
    const settings = [...this.#settings].flatMap((value) => [value, JSON.stringify(value).slice(1, -1)]);
    const safe = redact(text, [discord.token, secret, ...settings, ...discord.interactions.exchanges.keys()]);
    return safe.length > max ? `${safe.slice(0, max)}…` : safe;
  }
}
