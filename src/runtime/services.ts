import type { DiscordClient, GuildCache } from "../discord/index.ts";
import type { Registry } from "../extensions/index.ts";
import type { ScopeName } from "../protocol/index.ts";
import type { Clicks } from "./clicks.ts";
import type { Exchanges } from "./exchanges.ts";
import type { Bindings, ScopeCalls } from "./peers.ts";
import type { InterestPublisher } from "./publisher.ts";
import type { UserSql } from "./storage/user-sql.ts";
import type { Values } from "./storage/values.ts";
import type { Waits } from "./storage/waits.ts";

/** What a scope offers to the runs inside it. */
export interface ScopeServices {
  readonly name: ScopeName;
  readonly env: Bindings;
  readonly registry: Registry;
  readonly botId: string;
  readonly discord: DiscordClient;
  readonly values: Values;
  readonly sql: UserSql;
  readonly waits: Waits;
  readonly exchanges: Exchanges;
  readonly clicks: Clicks;
  readonly interest: InterestPublisher;
  /** This scope's own cache is stored and kept up. One of any other guild starts empty. */
  cacheOf(guildId: string): GuildCache;
  /** Another scope, or this one without the trip. */
  peer(name: ScopeName): Omit<ScopeCalls, "fetch">;
  /** The stored runs, waits or interest have changed. */
  changed(): void;
  report(event: string, error: unknown, fields?: object): void;
}
