import type { ScopeAccess } from "../../context/index.ts";
import { fingerprint } from "../../values/index.ts";

const STORE = "~translation";
const KEPT_MS = 30 * 86_400_000;

/** This is a stored format. */
interface Cached {
  key: string;
  text: string;
  until: number;
}

/**
 * A scope's translations. Each has two of the `size` places that it may take, and drives out the older tenant. So the
 * bound needs no count and no sweep, and a hit writes nothing.
 */
export class TranslationCache {
  readonly #scope: ScopeAccess;
  readonly #size: number;

  constructor(scope: ScopeAccess, size: number) {
    this.#scope = scope;
    this.#size = size;
  }

  async get(key: string): Promise<string | undefined> {
    const found = (await this.#places(key)).find(({ cached }) => cached?.key === key)?.cached;
    return found && found.until > this.#scope.now() ? found.text : undefined;
  }

  async set(key: string, text: string): Promise<void> {
    const age = ({ cached }: { cached: Cached | null }): number => (cached?.key === key ? -1 : (cached?.until ?? 0));
    const [place] = (await this.#places(key)).sort((a, b) => age(a) - age(b));
    const cached: Cached = { key, text, until: this.#scope.now() + KEPT_MS };
    if (place) this.#scope.write(STORE, place.id, JSON.stringify(cached));
  }

  #places(key: string): Promise<{ id: string; cached: Cached | null }[]> {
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
