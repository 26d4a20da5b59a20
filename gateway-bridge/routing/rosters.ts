import type { GatewayReadyDispatchData } from "discord-api-types/v10";
import type { Journal } from "../delivery/journal.ts";
import type { ShardSpec } from "../gateway/shard.ts";

/** The guilds of one shard. This is a stored format. */
interface SavedRoster {
  botId: string;
  shardCount: number;
  guilds: string[];
}

type Roster = Omit<SavedRoster, "guilds"> & { guilds: Set<string> };

/** Remembers the guilds of each shard, so that a new session can tell which guilds the bot joined or left meanwhile. */
export class Rosters {
  readonly #journal: Journal;
  readonly #rosters = new Map<number, Roster>();

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /**
   * Applies a READY event, and returns the guilds that the bot has left since the shard's last session. `note` later
   * reports the guilds that the bot has joined since. For a shard's first session, no guild counts as left or joined.
   */
  ready(shard: ShardSpec, { user, guilds }: GatewayReadyDispatchData): string[] {
    const now = new Set(guilds.map(({ id }) => id));
    const earlier = this.#rosterOf(shard);
    const known = earlier?.botId === user.id ? earlier.guilds : now;
    this.#save(shard, {
      botId: user.id,
      shardCount: shard.shardCount,
      guilds: new Set([...known].filter((id) => now.has(id))),
    });
    return [...known].filter((id) => !now.has(id));
  }

  /** Returns the ids of the guilds that the bot is in, on all the shards that this bridge's journal knows. */
  all(): string[] {
    return this.#journal.list<SavedRoster>("roster:").flatMap(({ guilds }) => guilds);
  }

  /**
   * Records whether the bot is in a guild, and returns whether that is a change. Does nothing, and returns false, if no
   * READY has been recorded for the shard.
   */
  note(shard: ShardSpec, guildId: string, isIn: boolean): boolean {
    const roster = this.#rosterOf(shard);
    if (!roster || roster.guilds.has(guildId) === isIn) return false;
    roster.guilds[isIn ? "add" : "delete"](guildId);
    this.#save(shard, roster);
    return true;
  }

  /**
   * Forgets the guilds of a shard that this bridge has stopped running. Otherwise, if it ran the shard again, the
   * guilds joined in between would be reported as new a second time.
   */
  forget(shard: ShardSpec): void {
    if (!this.#rosterOf(shard)) return;
    this.#rosters.delete(shard.shardId);
    this.#journal.set(`roster:${shard.shardId}`, undefined);
  }

  #rosterOf({ shardId, shardCount }: ShardSpec): Roster | undefined {
    const saved = !this.#rosters.has(shardId) && this.#journal.get<SavedRoster>(`roster:${shardId}`);
    if (saved) this.#rosters.set(shardId, { ...saved, guilds: new Set(saved.guilds) });
    const roster = this.#rosters.get(shardId);
    return roster?.shardCount === shardCount ? roster : undefined;
  }

  #save({ shardId }: ShardSpec, roster: Roster): void {
    this.#rosters.set(shardId, roster);
    this.#journal.set(`roster:${shardId}`, { ...roster, guilds: [...roster.guilds] } satisfies SavedRoster);
  }
}
