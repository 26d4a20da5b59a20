import type { ScopeName } from "../../../protocol/index.ts";
import { now } from "../../platform/clock.ts";
import type { CallsOf, Feature } from "../../scope/feature.ts";
import type { Scope } from "../../scope/scope.ts";

/**
 * A scope is behind once the number of its waiting runs and steps has stayed at `count` or more for `ms`. It has caught
 * up when that number is below `rest`.
 */
const BEHIND = { count: 100, ms: 2000, rest: 10 };
/** The bot scope's store of the scopes that are behind. */
const STORE = "~behind";
/**
 * The least time for which the bot scope remembers that a scope is behind, unless that scope says that it has caught
 * up.
 */
const NOTE_MS = 7 * 86_400_000;
/** How long a scope waits before it tells the bot scope again, after a call has been lost. */
const RETRY_MS = 5000;
/** The maximum number of scopes that `edgecog doctor` asks for the size of their backlog. */
const MAX_ASKED = 50;

/** The setting "behind", which says since when the scope has been behind. This is a stored format. */
interface Behind {
  since: number;
}

type BacklogStub = CallsOf<typeof Backlog>;

/** Says in the log when a scope falls behind and when it has caught up, and lets `edgecog doctor` find such scopes. */
export class Backlog implements Feature {
  static readonly calls = ["noteBacklog", "countBacklog"] as const;
  static readonly whenBlank = { countBacklog: 0 };
  readonly #scope: Scope;
  #crowdedSince: number | undefined;
  /** The earliest time at which to tell the bot scope that this scope is behind. It is infinite once that is done. */
  #tellFrom = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  changed(): void {
    const { db, runner } = this.#scope;
    const count = runner.backlog;
    if (count === undefined) return;
    const behind = db.get<Behind | null>("behind");
    this.#crowdedSince = count >= BEHIND.count ? (this.#crowdedSince ?? now()) : undefined;
    if (behind && count < BEHIND.rest) this.#caughtUp(behind);
    else if (behind && now() >= this.#tellFrom) this.#tell(true);
    else if (!behind && now() - (this.#crowdedSince ?? now()) >= BEHIND.ms) this.#fellBehind(count);
  }

  async noteBacklog(from: ScopeName, isBehind: boolean): Promise<void> {
    this.#scope.values.write(STORE, from, () => (isBehind ? JSON.stringify({ until: now() + NOTE_MS }) : null));
  }

  async countBacklog(): Promise<number> {
    const { db, runner } = this.#scope;
    return db.get("behind") ? (runner.backlog ?? BEHIND.count) : 0;
  }

  /** In the bot scope: returns the scopes that are behind, each with the size of its backlog. */
  async scopesBehind(): Promise<[scope: ScopeName, count: number][]> {
    const names = this.#scope.values
      .entries(STORE, { sort: "id", limit: MAX_ASKED })
      .map(([name]) => name as ScopeName);
    const ask = async (name: ScopeName): Promise<[ScopeName, number]> => [
      name,
      await this.#scope.at<BacklogStub>(name).countBacklog(),
    ];
    return (await Promise.all(names.map(ask))).filter(([, count]) => count > 0);
  }

  #fellBehind(count: number): void {
    this.#scope.db.set("behind", { since: this.#crowdedSince ?? now() } satisfies Behind);
    const news = `This scope has fallen behind: ${count} runs wait for a rate limit, for their turn or for room. Nothing is lost, and commands, clicks and timers go first. If this is common, have the busy handler call Discord less often.`;
    this.#scope.report("scope-behind", news, { level: "warn", waiting: count });
    this.#tell(true);
  }

  #caughtUp({ since }: Behind): void {
    const seconds = Math.round((now() - since) / 1000);
    this.#scope.db.set("behind", null);
    this.#scope.report("scope-caught-up", `This scope has caught up, after ${seconds} s.`, { level: "warn", seconds });
    this.#tell(false);
  }

  #tell(isBehind: boolean): void {
    this.#tellFrom = Number.POSITIVE_INFINITY;
    const telling = this.#scope.at<BacklogStub>("bot").noteBacklog(this.#scope.name, isBehind);
    // A lost call matters only while the scope is behind, since the bot scope asks each listed scope for its backlog.
    const tellLater = (): void => {
      this.#tellFrom = now() + RETRY_MS;
    };
    this.#scope.keepAlive(telling.catch(tellLater));
  }
}
