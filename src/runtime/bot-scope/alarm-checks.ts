import type { ScopeName } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import { type BotScopeCalls, SCOPES_AT_ONCE, type ScopeCalls } from "../scope/calls.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

/** How overdue a task must be before its alarm is taken for lost. */
const OVERDUE_MS = 30_000;

/** Has the cron trigger look in on the scopes whose tasks should have run by now, which mends an alarm that was lost. */
export class AlarmChecks implements Feature, Pick<BotScopeCalls, "watchTasks"> {
  static readonly calls = ["watchTasks"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** The row always changes, so that a check under way leaves it be. */
  async watchTasks(scope: ScopeName, due: number): Promise<void> {
    const sql =
      "INSERT INTO edgecog_watched VALUES (?, ?) ON CONFLICT (scope) DO UPDATE SET at = min(at - 1, excluded.at)";
    this.#scope.db.run(sql, scope, due + OVERDUE_MS);
  }

  async tick(): Promise<void> {
    const { db } = this.#scope;
    const sql = "SELECT scope, at FROM edgecog_watched WHERE at <= ? ORDER BY at LIMIT ?";
    const check = async ({ scope, at }: { scope: ScopeName; at: number }): Promise<void> => {
      const next = await this.#scope.at<ScopeCalls>(scope).wakeTasks().catch(now);
      const wasUnchanged = db.run("DELETE FROM edgecog_watched WHERE scope = ? AND at = ?", scope, at) > 0;
      if (wasUnchanged && next !== undefined) await this.watchTasks(scope, next);
    };
    await Promise.all(db.all<{ scope: ScopeName; at: number }>(sql, now(), SCOPES_AT_ONCE).map(check));
  }
}
