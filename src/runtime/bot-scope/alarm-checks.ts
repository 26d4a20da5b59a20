import type { ScopeName } from "../../protocol/index.ts";
import { now } from "../platform/clock.ts";
import { PAUSED_CHECK_MS } from "../scope/alarm.ts";
import { type BotScopeCalls, SCOPES_AT_ONCE, type ScopeCalls } from "../scope/calls.ts";
import type { Feature } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";

/** How long after a task's due time the cron trigger checks its scope, in case the scope's alarm was lost. */
const OVERDUE_MS = 30_000;

/**
 * Has the cron trigger check on the scopes whose tasks should have run by now, which makes up for an alarm that was
 * lost.
 */
export class AlarmChecks implements Feature, Pick<BotScopeCalls, "watchTasks"> {
  static readonly calls = ["watchTasks", "listWatched"] as const;
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /**
   * Has the cron trigger check `scope` shortly after `due`, unless an earlier check is set. `at - 1` makes every call
   * change the row, so that a `tick` under way does not delete it.
   */
  async watchTasks(scope: ScopeName, due: number): Promise<void> {
    const sql =
      "INSERT INTO edgecog_watched VALUES (?, ?) ON CONFLICT (scope) DO UPDATE SET at = min(at - 1, excluded.at)";
    this.#scope.db.run(sql, scope, due + OVERDUE_MS);
  }

  /** Returns the scopes that have a long sleep or a task, the latest due first. */
  async listWatched(limit: number): Promise<ScopeName[]> {
    const sql = "SELECT scope FROM edgecog_watched ORDER BY at DESC LIMIT ?";
    return this.#scope.db.all<{ scope: ScopeName }>(sql, limit).map(({ scope }) => scope);
  }

  async tick(): Promise<void> {
    const { db, env } = this.#scope;
    const version = env.CF_VERSION_METADATA?.id;
    // A scope whose job or run lacks its code is due to be checked within the hour. A new version may have brought that
    // code, so such scopes are checked at once.
    if (version !== undefined && version !== db.get("checkedVersion")) {
      db.run(
        "UPDATE edgecog_watched SET at = ?1 WHERE at > ?1 AND at <= ?2",
        now(),
        now() + PAUSED_CHECK_MS + OVERDUE_MS,
      );
      db.set("checkedVersion", version);
    }
    const sql = "SELECT scope, at FROM edgecog_watched WHERE at <= ? ORDER BY at LIMIT ?";
    const check = async ({ scope, at }: { scope: ScopeName; at: number }): Promise<void> => {
      const next = await this.#scope.at<ScopeCalls>(scope).wakeTasks().catch(now);
      const wasUnchanged = db.run("DELETE FROM edgecog_watched WHERE scope = ? AND at = ?", scope, at) > 0;
      if (wasUnchanged && next !== undefined) await this.watchTasks(scope, next);
    };
    await Promise.all(db.all<{ scope: ScopeName; at: number }>(sql, now(), SCOPES_AT_ONCE).map(check));
  }
}
