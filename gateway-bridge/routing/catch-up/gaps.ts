import type { GatewayReadyDispatchData } from "discord-api-types/v10";
import type { Journal } from "../../delivery/journal.ts";
import type { Bookmark } from "../../gateway/last-heard.ts";
import type { SavedSession, ShardSpec } from "../../gateway/shard.ts";
import { shardIdOf } from "../../snowflakes.ts";
import { Records } from "./records.ts";

/** Where a lost session ended. This is a stored format. */
interface SessionGap extends Bookmark, Omit<ShardSpec, "intents"> {
  sessionId: string;
  botId: string | undefined;
  /** The lost session's guilds that a new session's READY has listed, and whose GUILD_CREATE has yet to arrive. */
  guilds: string[];
  /** When new sessions had taken over all of the lost session's guilds. */
  replacedAt?: number;
}

/** Remembers where each lost session ended, until each of its guilds has arrived in a new session. */
export class Gaps {
  readonly #journal: Journal;
  readonly #records: Records<SessionGap>;

  constructor(journal: Journal) {
    this.#journal = journal;
    this.#records = new Records<SessionGap>(journal, "gap:", ({ sessionId }) => sessionId);
  }

  /** Whether a lost session has yet to be replaced. */
  get isOpen(): boolean {
    return [...this.#records.all].some(({ replacedAt }) => replacedAt === undefined);
  }

  get hasAwaited(): boolean {
    return [...this.#records.all].some(({ guilds }) => guilds.length > 0);
  }

  /** How many guilds of lost sessions a new session has listed in its READY, but not yet sent a GUILD_CREATE for. */
  get awaited(): number {
    return new Set([...this.#records.all].flatMap(({ guilds }) => guilds)).size;
  }

  open(session: SavedSession): void {
    const { sessionId, shardId, shardCount, at, lastHeard, botId = this.#journal.get<string>("botId") } = session;
    const known = [...this.#records.all].find((gap) => gap.sessionId === sessionId);
    if (known) delete known.replacedAt;
    this.#records.put(known ?? { sessionId, botId, shardId, shardCount, at, lastHeard, guilds: [] });
  }

  /**
   * Records which guilds of each lost session a new session's READY lists, and forgets the lost sessions of another
   * bot. Returns whether the new session takes over from a lost one.
   */
  ready(shard: ShardSpec, { user, guilds }: GatewayReadyDispatchData, now: number): boolean {
    let isAfterGap = false;
    for (const gap of this.#records.all) {
      if (gap.botId !== user.id) this.#records.delete(gap);
      if (gap.botId !== user.id || gap.replacedAt !== undefined) continue;
      const taken = guilds.map(({ id }) => id).filter((id) => shardIdOf(id, gap.shardCount) === gap.shardId);
      gap.guilds = [...new Set([...gap.guilds, ...taken])];
      if (gap.shardCount === shard.shardCount && gap.shardId === shard.shardId) gap.replacedAt = now;
      isAfterGap ||= taken.length > 0 || gap.replacedAt !== undefined;
      this.#update(gap);
    }
    return isAfterGap;
  }

  /** Marks every lost session as replaced. Call it once all shards are connected, when no further session will come. */
  close(now: number): void {
    for (const gap of this.#records.all)
      if (gap.replacedAt === undefined) this.#update(Object.assign(gap, { replacedAt: now }));
  }

  /**
   * Stops awaiting a guild that has arrived or that the bot has left. Returns where the earliest lost session that had
   * the guild ended, or `undefined` if the guild was not awaited.
   */
  take(guildId: string): Bookmark | undefined {
    const gaps = [...this.#records.all].filter(({ guilds }) => guilds.includes(guildId));
    for (const gap of gaps) this.#update(Object.assign(gap, { guilds: gap.guilds.filter((id) => id !== guildId) }));
    return gaps.sort((one, other) => one.at - other.at)[0];
  }

  /**
   * Forgets the lost sessions that were replaced before `time`, and so gives up on their guilds that have not arrived.
   */
  expire(time: number): void {
    for (const gap of this.#records.all) if ((gap.replacedAt ?? time) < time) this.#records.delete(gap);
  }

  save(): void {
    this.#records.save();
  }

  #update(gap: SessionGap): void {
    if (gap.replacedAt !== undefined && gap.guilds.length === 0) this.#records.delete(gap);
    else this.#records.put(gap);
  }
}
