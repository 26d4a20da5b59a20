import type { ScopeAccess } from "../../context/index.ts";
import { fingerprint } from "../../values/index.ts";

const STORE = "~translation";
const KEPT_MS = 30 * 86_400_000;

/** One cached translation. This is a stored format. */
interface Cached {
  key: string;
  text: string;
  until: number;
}

/**
 * A scope's cache of translations, with `size` slots. A key can be in either of two slots, and replaces the older of
 * their entries. So the bound needs no counting and no sweep, and a hit writes nothing.
 */
export class TranslationCache {
  readonly #scope: ScopeAccess;
  readonly #size: number;

  constructor(scope: ScopeAccess, size: number) {
    this.#scope = scope;
    this.#size = size;
  }

  async get(key: string): Promise<string | undefined> {
    const found = (await this.#slots(key)).find(({ cached }) => cached?.key === key)?.cached;
    return found && found.until > this.#scope.now() ? found.text : undefined;
  }

  async set(key: string, text: string): Promise<void> {
    const age = ({ cached }: { cached: Cached | null }): number => (cached?.key === key ? -1 : (cached?.until ?? 0));
    const [slot] = (await this.#slots(key)).sort((a, b) => age(a) - age(b));
    const cached: Cached = { key, text, until: this.#scope.now() + KEPT_MS };
    if (slot) this.#scope.write(STORE, slot.id, JSON.stringify(cached));
  }

  #slots(key: string): Promise<{ id: string; cached: Cached | null }[]> {
    const print = fingerprint(key);
    const halves = this.#size > 0 ? [print.slice(0, 7), print.slice(7)] : [];
    return Promise.all(
      halves.map(async (half) => {
        const id = String(Number.parseInt(half, 36) % this.#size);
        return {
          id,
          cached: JSON.parse((await this.#scope.read({ scope: this.#scope.name, store: STORE, id })) ?? "null"),
        };
      }),
    );
  }
}
