import {
  CHOICES_SLOT,
  type Choices,
  type LifecycleRequest,
  readChoices,
  readStarted,
  STARTED_SLOT,
} from "../../extensions/index.ts";
import { type ScopeName, TICK_NOTE_MS } from "../../protocol/index.ts";
import { fingerprint } from "../../values/index.ts";
import { OUTCOMES, type Outcome } from "../inputs.ts";
import { now } from "../platform/clock.ts";
import type { Lease } from "../scope/active-extensions.ts";
import type { RunAddress } from "../scope/calls.ts";
import type { ScopeCore } from "../scope/scope.ts";

/** The longer it is, the rarer a scope's visit, and the more scopes a change has to reach. */
const LEASE_MS = 7 * 86_400_000;
/** Scopes that are called in one invocation, which Cloudflare bounds. */
const PAGE = 200;
/** How overdue a task must be before its alarm is taken for lost. */
const OVERDUE_MS = 30_000;

/** What the bot scope does for all the others: it holds the owner's choices, runs the lifecycle, and watches their tasks. */
export class BotDuties {
  readonly #core: ScopeCore;

  constructor(core: ScopeCore) {
    this.#core = core;
  }

  get choices(): Choices {
    return readChoices(this.#core.values.read(CHOICES_SLOT.store, CHOICES_SLOT.id));
  }

  /** How long ago the cron trigger was last noted. */
  get tickAge(): number | undefined {
    const at = this.#core.db.get<number>("tickedAt");
    return at && now() - at;
  }

  noteTick(): void {
    if ((this.tickAge ?? TICK_NOTE_MS) >= TICK_NOTE_MS) this.#core.db.set("tickedAt", now());
  }

  subscribe(scope: ScopeName): Lease {
    const until = now() + LEASE_MS;
    // The bot scope keeps its side a little longer, since clocks differ.
    this.#core.db.run("INSERT OR REPLACE INTO edgecog_leases VALUES (?, ?)", scope, until + 60_000);
    return { choices: this.choices, until };
  }

  /** Tells one page of the scopes with a lease. Gives the last of them, or nothing when all have been told. */
  async spread(after: string): Promise<string | undefined> {
    const { db } = this.#core;
    const { choices } = this;
    if (!after) db.run("DELETE FROM edgecog_leases WHERE until < ?", now());
    const scopes = db.all<{ scope: ScopeName }>(
      "SELECT scope FROM edgecog_leases WHERE scope > ? ORDER BY scope LIMIT ?",
      after,
      PAGE,
    );
    await Promise.all(scopes.map(({ scope }) => this.#core.peer(scope).adoptChoices(choices)));
    return scopes.length === PAGE ? scopes.at(-1)?.scope : undefined;
  }

  /** Starts the request's run if it has not been, and gives its outcome once it has one. */
  async perform(request: LifecycleRequest, caller: RunAddress, key: string): Promise<Outcome | undefined> {
    const { runner, values } = this.#core;
    const id = `lifecycle ${fingerprint(JSON.stringify([caller, key]))}`;
    const outcome = values.read(OUTCOMES, id);
    if (outcome) return JSON.parse(outcome);
    if (runner.knows(id))
      return runner.isOpen(id)
        ? undefined
        : { until: 0, error: { thrown: "The run that loads extensions was given up. The log says why." } };
    runner.enqueue(id, { kind: "lifecycle", request, caller });
    await runner.catchUp();
    return undefined;
  }

  /** Queues the hooks that a deploy has made due: `onLoad` of new extensions, and `onStart`. */
  startUp(): void {
    const { inventory, runner, values, env } = this.#core;
    const { choices } = this;
    const started = readStarted(values.read(STARTED_SLOT.store, STARTED_SLOT.id));
    const loaded = inventory.loaded(choices);
    const version = env.CF_VERSION_METADATA?.id;
    const unsettled = inventory.entries.filter((entry) => {
      const { name, onLoad, onUnload } = entry.extension;
      const isSettled = loaded.includes(entry) === started.names.includes(name) || started.failed.includes(name);
      return (onLoad || onUnload) && !isSettled;
    });
    const isNew = version !== undefined && version !== started.version;
    const awaitsDeploy = started.failed.length > 0 || loaded.some(({ extension }) => extension.onStart);
    if (unsettled.length === 0 && !(isNew && awaitsDeploy)) return;
    const id = `lifecycle ${fingerprint(JSON.stringify([choices.revision, started, version, unsettled.map(({ name }) => name), Math.floor(now() / 60_000)]))}`;
    if (!runner.knows(id)) runner.enqueue(id, { kind: "lifecycle", request: { op: "start", version } });
  }

  /** Another scope has a task that is due then. The row always changes, so that a check under way leaves it be. */
  watch(scope: ScopeName, due: number): void {
    this.#core.db.run(
      "INSERT INTO edgecog_watched VALUES (?, ?) ON CONFLICT (scope) DO UPDATE SET at = min(at - 1, excluded.at)",
      scope,
      due + OVERDUE_MS,
    );
  }

  /** Looks in on the scopes whose tasks should have run by now, which mends an alarm that was lost. */
  async checkWatched(): Promise<void> {
    const due = this.#core.db.all<{ scope: ScopeName; at: number }>(
      "SELECT scope, at FROM edgecog_watched WHERE at <= ? ORDER BY at LIMIT ?",
      now(),
      PAGE,
    );
    await Promise.all(
      due.map(async ({ scope, at }) => {
        const next = await this.#core
          .peer(scope)
          .wakeTasks()
          .catch(() => now());
        const wasUnchanged = this.#core.db.run("DELETE FROM edgecog_watched WHERE scope = ? AND at = ?", scope, at) > 0;
        if (wasUnchanged && next !== undefined) this.watch(scope, next);
      }),
    );
  }
}
