import type { APIGatewayBotInfo, GatewayPresenceUpdateData } from "discord-api-types/v10";
import type { IdentifyGate } from "./identify.ts";
import type { Health } from "./metrics.ts";
import type { Services } from "./services.ts";
import { type Dispatch, type SavedSession, SESSION_KEY, Shard, type ShardOwner, type ShardSpec } from "./shard.ts";

/** How long old sessions outlive the start of the new ones, so that events still on their way arrive. */
const OVERLAP_MS = 1000;
/** Discord allows five presence updates in 20 seconds. */
const PRESENCE_MS = 4000;

const sameSpec = (a: ShardSpec, b: ShardSpec): boolean =>
  a.shardId === b.shardId && a.shardCount === b.shardCount && a.intents === b.intents;

const shardIdOf = (guildId: string, count: number): number => Number((BigInt(guildId) >> 22n) % BigInt(count));

/**
 * All of this bridge's shards. New intents or a new shard count need new sessions; the old ones run on until
 * those are up, so the change leaves no gap.
 */
export class Gateway implements ShardOwner {
  readonly gate: IdentifyGate;
  readonly info: APIGatewayBotInfo;
  presence: GatewayPresenceUpdateData | undefined;
  readonly #services: Services;
  readonly #route: (dispatch: Dispatch) => void;
  #shards: Shard[];
  /** While sessions overlap: who has heard each event, and how often. */
  readonly #heard = new Map<string, Map<Shard, number>>();
  #retirement: NodeJS.Timeout | undefined;
  #presenceTimer: NodeJS.Timeout | undefined;

  constructor(services: Services, gate: IdentifyGate, info: APIGatewayBotInfo, route: (dispatch: Dispatch) => void) {
    this.#services = services;
    this.gate = gate;
    this.info = info;
    this.#route = route;
    // Saved sessions are resumed at once: they would expire while the bridge waited for a Worker that is down.
    this.#shards = services.journal.list<SavedSession>(SESSION_KEY).map((session) => {
      const { shardId, shardCount, intents } = session;
      return this.#start({ shardId, shardCount, intents }, session);
    });
  }

  setIntents(intents: number): void {
    const { shardCount = this.info.shards, shardIds } = this.#services.settings;
    const ids = shardIds ?? Array.from({ length: shardCount }, (_, id) => id);
    const specs = ids.map((shardId) => ({ shardId, shardCount, intents }));
    const wanted = (shard: Shard): boolean => specs.some((spec) => sameSpec(spec, shard.spec));
    // One that was retiring may have stopped for good, so it is replaced even if it is wanted again.
    for (const shard of this.#shards) if (!wanted(shard)) shard.retiring = true;
    const running = this.#shards.filter((shard) => !shard.retiring);
    const missing = specs.filter((spec) => !running.some((shard) => sameSpec(spec, shard.spec)));
    if (missing.length > 0) clearTimeout(this.#retirement);
    this.#shards.push(...missing.map((spec) => this.#start(spec)));
    this.connected();
  }

  setPresence(presence: GatewayPresenceUpdateData): void {
    if (JSON.stringify(presence) === JSON.stringify(this.presence)) return;
    this.presence = presence;
    if (!this.#presenceTimer) this.#sendPresence();
  }

  serves(guildId: string): boolean {
    const { shardCount = 1, shardIds } = this.#services.settings;
    return shardIds?.includes(shardIdOf(guildId, shardCount)) ?? true;
  }

  /** The guild's shard, if it is connected. */
  shardOf(guildId: string): Shard | undefined {
    return this.#shards.findLast(
      ({ spec, connected }) => connected && spec.shardId === shardIdOf(guildId, spec.shardCount),
    );
  }

  dispatch(shard: Shard, dispatch: Dispatch): void {
    if (this.#shards.some(({ retiring }) => retiring)) {
      const key = dispatch.type + JSON.stringify(dispatch.data);
      const counts = this.#heard.get(key) ?? new Map<Shard, number>();
      const most = Math.max(0, ...counts.values());
      const count = (counts.get(shard) ?? 0) + 1;
      this.#heard.set(key, counts.set(shard, count));
      // The two sessions hear an event within moments of each other, so only the newest need remembering.
      if (this.#heard.size > 10_000) this.#heard.delete(this.#heard.keys().next().value ?? "");
      if (count <= most) return;
    }
    this.#route(dispatch);
  }

  connected(): void {
    const old = this.#shards.filter((shard) => shard.retiring);
    if (old.length === 0 || !this.#shards.every((shard) => shard.retiring || shard.connected)) return;
    const retire = (): void => {
      for (const shard of old) void shard.close({ endSession: true });
      for (const shard of old) shard.save();
      this.#shards = this.#shards.filter((shard) => !old.includes(shard));
      this.#heard.clear();
    };
    clearTimeout(this.#retirement);
    this.#retirement = setTimeout(() => this.#services.act(retire), OVERLAP_MS).unref();
  }

  save(): void {
    for (const shard of this.#shards) shard.save();
  }

  health(): Health["shards"] {
    return this.#shards
      .filter((shard) => !shard.retiring)
      .map(({ spec, connected, session }) => ({
        id: spec.shardId,
        connected,
        session: session?.sessionId,
        sequence: session?.sequence,
      }));
  }

  async close(): Promise<void> {
    await Promise.all(this.#shards.map((shard) => shard.close({ endSession: false })));
  }

  #start(spec: ShardSpec, session?: SavedSession): Shard {
    const shard = new Shard(this.#services, this, spec, session);
    shard.run().catch((error: Error) => error.name === "AbortError" || this.#services.fail(error));
    return shard;
  }

  #sendPresence(): void {
    const sent = this.presence;
    for (const shard of this.#shards) shard.sendPresence();
    this.#presenceTimer = setTimeout(() => {
      this.#presenceTimer = undefined;
      if (this.presence !== sent) this.#sendPresence();
    }, PRESENCE_MS).unref();
  }
}
