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
  /** The guilds that new sessions have announced, and that have yet to arrive. */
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

  /** How many guilds have yet to arrive. */
  get awaited(): number {
    return new Set([...this.#records.all].flatMap(({ guilds }) => guilds)).size;
  }

  open(session: SavedSession): void {
    const { sessionId, shardId, shardCount, at, lastHeard, botId = this.#journal.get<string>("botId") } = session;
    const known = [...this.#records.all].find((gap) => gap.sessionId === sessionId);
    if (known) delete known.replacedAt;
    this.#records.put(known ?? { sessionId, botId, shardId, shardCount, at, lastHeard, guilds: [] });
  }

  /** Records the guilds that a new session announces, and returns whether that session follows a gap. */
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

  /** Stops awaiting a guild that has arrived or that the bot has left. Returns the earliest gap that awaited it. */
  take(guildId: string): Bookmark | undefined {
    const gaps = [...this.#records.all].filter(({ guilds }) => guilds.includes(guildId));
    for (const gap of gaps) this.#update(Object.assign(gap, { guilds: gap.guilds.filter((id) => id !== guildId) }));
    return gaps.sort((one, other) => one.at - other.at)[0];
  }

  /** Deletes the gaps whose sessions were replaced before `time`, and so gives up on their missing guilds. */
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
