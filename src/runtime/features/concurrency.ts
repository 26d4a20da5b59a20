import { CONCURRENCY, type PermitClaim } from "../../context/index.ts";
import { now } from "../platform/clock.ts";
import type { RunAddress } from "../scope/calls.ts";
import { type CallsOf, type Feature, provide } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { type Signals, untilSignalled } from "./waits/signals.ts";

const MAX_QUEUE = 100;

interface PermitRow extends RunAddress {
  /** Whether the run had to queue (1 or 0), and so must be woken when it gets its permit. */
  queued: number;
}

type ConcurrencyStub = CallsOf<typeof Concurrency>;

/**
 * Hands out the permits of `maxConcurrency`, and of locks that have a bucket. Each key has a line of runs: the first
 * `limit` runs hold a permit, and the others queue. Joining and leaving can both be repeated without harm. A run that
 * ends without leaving is found out when another run wants its permit.
 */
export class Concurrency implements Feature {
  static readonly calls = ["joinPlace", "leavePlace"] as const;
  readonly services = [
    provide(CONCURRENCY, (run) => ({
      async acquire(claim, until = Number.POSITIVE_INFINITY) {
        const standing = await untilSignalled(run, `acquire ${claim.key}`, async () => {
          const answer = await run.call(claim.scope, (there: ConcurrencyStub) => there.joinPlace(claim, run.address));
          return answer === "queued" && now() < until ? undefined : answer;
        });
        return standing === "held";
      },
      release: (claim) =>
        run.execution.remote({ what: `release ${claim.key}`, kind: "effect" }, () =>
          run.call(claim.scope, (there: ConcurrencyStub) => there.leavePlace(claim, run.address)),
        ),
    })),
  ];
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  leavePlace(claim: PermitClaim, holder: RunAddress): Promise<void> {
    return this.#leave(claim, [holder]);
  }

  async joinPlace(claim: PermitClaim, { scope, run }: RunAddress): Promise<"held" | "queued" | "full"> {
    const { key, limit, wait, maxQueue = MAX_QUEUE } = claim;
    const indexIn = (line: PermitRow[]): number => line.findIndex((row) => row.scope === scope && row.run === run);
    const before = this.#line(key);
    // The run joins the line before anything is awaited, so that runs are served in the order in which they came.
    if (indexIn(before) < 0) {
      if (before.length >= limit + maxQueue) return "full";
      const next = "SELECT coalesce(max(place), 0) + 1 FROM edgecog_places WHERE key = ?1";
      this.#scope.db.run(
        `INSERT INTO edgecog_places VALUES (?1, (${next}), ?2, ?3, ?4)`,
        key,
        scope,
        run,
        Number(wait && before.length >= limit),
      );
    }
    const holds = (): boolean => indexIn(this.#line(key, limit)) >= 0;
    while (!holds()) {
      const holders = this.#line(key, limit);
      const open = await Promise.all(
        holders.map((holder) => this.#scope.at<Signals>(holder.scope).isRunOpen(holder.run)),
      );
      if (open.every(Boolean)) break;
      await this.#leave(
        claim,
        holders.filter((_, index) => !open[index]),
      );
    }
    if (holds()) return "held";
    if (wait) return "queued";
    this.#remove(key, { scope, run });
    return "full";
  }

  async #leave({ key, limit }: PermitClaim, leaving: RunAddress[]): Promise<void> {
    for (const address of leaving) this.#remove(key, address);
    const next = this.#line(key, limit).filter(({ queued }) => queued);
    await Promise.all(next.map(({ scope, run }) => this.#scope.at<Signals>(scope).signal(run)));
  }

  #line(key: string, length = -1): PermitRow[] {
    const sql = "SELECT scope, run, queued FROM edgecog_places WHERE key = ? ORDER BY place LIMIT ?";
    return this.#scope.db.all(sql, key, length);
  }

  #remove(key: string, { scope, run }: RunAddress): void {
    this.#scope.db.run("DELETE FROM edgecog_places WHERE key = ? AND scope = ? AND run = ?", key, scope, run);
  }
}
