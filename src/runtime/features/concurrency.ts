import type { PlaceClaim } from "../../context/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import type { RunAddress, ScopeCalls } from "../scope/calls.ts";
import type { Database } from "../storage/database.ts";

const MAX_QUEUE = 100;

interface Place extends RunAddress {
  /** Whether it had to queue, and so needs a signal when its turn comes. */
  queued: number;
}

/**
 * The lines of `maxConcurrency`: the first `limit` runs of each hold a place, and the others queue. Joining and
 * leaving can both be repeated without harm. A run that ends without leaving is found out when its place is wanted.
 */
export class Places {
  readonly #db: Database;
  readonly #peer: (scope: ScopeName) => Pick<ScopeCalls, "isRunOpen" | "signal">;

  constructor(db: Database, peer: (scope: ScopeName) => Pick<ScopeCalls, "isRunOpen" | "signal">) {
    this.#db = db;
    this.#peer = peer;
  }

  async join(claim: PlaceClaim, { scope, run }: RunAddress): Promise<"held" | "queued" | "full"> {
    const { key, limit, wait } = claim;
    const indexIn = (line: Place[]): number => line.findIndex((place) => place.scope === scope && place.run === run);
    const before = this.#line(key);
    // The place in line is taken before anything is awaited, so that runs are served in the order they came.
    if (indexIn(before) < 0) {
      if (before.length >= limit + MAX_QUEUE) return "full";
      const next = "SELECT coalesce(max(place), 0) + 1 FROM edgecog_places WHERE key = ?1";
      this.#db.run(
        `INSERT INTO edgecog_places VALUES (?1, (${next}), ?2, ?3, ?4)`,
        key,
        scope,
        run,
        Number(wait && before.length >= limit),
      );
    }
    const holds = (): boolean => indexIn(this.#line(key).slice(0, limit)) >= 0;
    while (!holds()) {
      const holders = this.#line(key).slice(0, limit);
      const open = await Promise.all(holders.map((holder) => this.#peer(holder.scope).isRunOpen(holder.run)));
      if (open.every(Boolean)) break;
      await this.leave(
        claim,
        holders.filter((_, index) => !open[index]),
      );
    }
    if (holds()) return "held";
    if (wait) return "queued";
    this.#remove(key, { scope, run });
    return "full";
  }

  async leave({ key, limit }: PlaceClaim, leaving: RunAddress[]): Promise<void> {
    for (const address of leaving) this.#remove(key, address);
    const next = this.#line(key)
      .slice(0, limit)
      .filter(({ queued }) => queued);
    await Promise.all(next.map(({ scope, run }) => this.#peer(scope).signal(run)));
  }

  #line(key: string): Place[] {
    return this.#db.all("SELECT scope, run, queued FROM edgecog_places WHERE key = ? ORDER BY place", key);
  }

  #remove(key: string, { scope, run }: RunAddress): void {
    this.#db.run("DELETE FROM edgecog_places WHERE key = ? AND scope = ? AND run = ?", key, scope, run);
  }
}
