import type { Surroundings } from "../../context/index.ts";
import type { DiscordClient, GuildCache } from "../../discord/index.ts";
import type { Inventory, Registry } from "../../extensions/index.ts";
import type { ScopeName } from "../../protocol/index.ts";
import type { Clicks } from "../features/interactions/clicks.ts";
import type { Exchanges } from "../features/interactions/exchanges.ts";
import type { Jobs } from "../features/jobs/table.ts";
import type { Locks } from "../features/locks/table.ts";
import type { Loops } from "../features/loops/schedules.ts";
import type { UserSql } from "../features/sql.ts";
import type { Waits } from "../features/waits/table.ts";
import type { RunInput } from "../inputs.ts";
import type { Values } from "../storage/values.ts";
import type { InForce } from "./active-extensions.ts";
import type { Bindings, ScopeCalls } from "./calls.ts";
import type { InterestPublisher } from "./interest.ts";

/** What a scope offers to the runs inside it. */
export interface ScopeServices {
  readonly name: ScopeName;
  readonly env: Bindings;
  readonly inventory: Inventory;
  /** What is in force here now. */
  readonly registry: Registry;
  readonly inForce: InForce;
  readonly jobs: Jobs;
  readonly loops: Loops;
  readonly botId: string;
  readonly discord: DiscordClient;
  readonly values: Values;
  readonly sql: UserSql;
  readonly waits: Waits;
  readonly locks: Locks;
  readonly exchanges: Exchanges;
  readonly clicks: Clicks;
  readonly surroundings: Surroundings;
  readonly interest: InterestPublisher;
  /** This scope's own cache is stored and kept up. One of any other guild starts empty. */
  cacheOf(guildId: string): GuildCache;
  /** Reads from Discord, without a step. */
  get(route: `/${string}`): Promise<unknown>;
  /** Another scope, or this one without the trip. */
  peer(name: ScopeName): Omit<ScopeCalls, "fetch">;
  /** The listeners that are in force and whose filters pass. */
  listenersFor(event: string, payload: unknown): ReturnType<Registry["listenersOf"]>;
  /** Stores a run, which starts in a moment. */
  enqueue(id: string, input: RunInput): void;
  /** The stored runs, waits or interest have changed. */
  changed(): void;
  report(event: string, error: unknown, fields?: object): void;
}
