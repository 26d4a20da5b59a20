import type { GatewayPresenceUpdateData, GatewaySendPayload } from "discord-api-types/v10";
import type { ConnectedShards } from "../../src/protocol/index.ts";
import type { GatewayFrame } from "../host.ts";
import type { Health } from "../metrics.ts";
import type { BridgeServices } from "../services.ts";
import { shardIdOf } from "../snowflakes.ts";
import { privilegedNames } from "./close-codes.ts";
import type { IdentifyLimiter } from "./identify.ts";
import { type Dispatch, type SavedSession, SESSION_KEY, Shard, type ShardOwner, type ShardSpec } from "./shard.ts";
import type { Skimmed } from "./skim.ts";

/** How long old sessions stay open after the new sessions are up, so that events still on their way can arrive. */
const OVERLAP_MS = 1000;
/** The minimum time between presence updates. Discord allows five in 20 seconds. */
const PRESENCE_MS = 4000;
/**
 * How long after Discord has refused new intents the bridge tries them again. It is long because each try uses one of
 * the day's identifies.
 */
const REFUSED_MS = 3_600_000;

const sameSpec = (a: ShardSpec, b: ShardSpec): boolean =>
  a.shardId === b.shardId && a.shardCount === b.shardCount && a.intents === b.intents;

export interface GatewayListener extends Pick<ShardOwner, "passOver" | "lost"> {
  dispatch(dispatch: Dispatch): void;
  /**
   * Called with each parsed event of every session. Unlike `dispatch`, it gets both copies of an event that two
   * overlapping sessions receive.
   */
  overhear(dispatch: Dispatch): void;
  /** Called when all the shards that this bridge is meant to run are connected. It may be called repeatedly. */
  up(shards: ConnectedShards): void;
  /** Called after the bridge has ended the session of a shard that it has stopped running. */
  dropped(shard: ShardSpec): void;
}

/**
 * Runs all of this bridge's shards. New intents or a new shard count need new sessions. The old sessions keep running
 * until the new sessions are up, in this bridge or in others, so that no event is missed.
 */
export class Gateway implements ShardOwner {
  readonly limiter: IdentifyLimiter;
  presence: GatewayPresenceUpdateData | undefined;
  readonly #services: BridgeServices;
  readonly #listener: GatewayListener;
  #shards: Shard[];
  /**
   * While old and new sessions overlap: for each event's payload, the number of times that each shard has received it.
   * It is used to forward only one copy of the event.
   */
  readonly #heard = new Map<string, Map<Shard, number>>();
  /** The shard count that Discord recommends. Until this or SHARD_COUNT is known, only saved sessions run. */
  #advisedCount: number | undefined;
  #intents: number | undefined;
  /** The shards that this bridge is meant to run. They are known once the intents and the shard count are. */
  #wanted: ConnectedShards | undefined;
  /** The latest shard count for which the bot scope has reported that all shards are connected. */
  #coveredCount: number | undefined;
  /** The latest payload that `send` could not send, keyed by guild id. It is sent when the guild's shard connects. */
  readonly #unsent = new Map<string, GatewaySendPayload>();
  #cancelRetirement = (): void => {};
  #isPresenceHeld = false;
  #refused: { intents: number; names: string[]; cancelRetry(): void } | undefined;

  constructor(services: BridgeServices, limiter: IdentifyLimiter, listener: GatewayListener) {
    this.#services = services;
    this.limiter = limiter;
    this.#listener = listener;
    // Saved sessions are resumed at once: they would expire while the bridge waited for a Worker that is down.
    this.#shards = services.journal.list<SavedSession>(SESSION_KEY).map((session) => {
      const { shardId, shardCount, intents } = session;
      return this.#start({ shardId, shardCount, intents }, session);
    });
  }

  /** The number of shards that the bot is meant to have. It is `undefined` until that and the intents are known. */
  get shardCount(): number | undefined {
    return this.#wanted?.count;
  }

  /** Sets the shard count that Discord recommends. Once the intents are known, it also starts any missing sessions. */
  advise(count: number): void {
    this.#advisedCount = count;
    if (this.#intents !== undefined) this.setIntents(this.#intents);
  }

  /**
   * Starts the sessions that these intents and the shard count need, and marks all other sessions as retiring, to be
   * ended once the new ones are up. It starts nothing while the shard count is unknown, or if Discord has refused these
   * very intents within `REFUSED_MS`.
   */
  setIntents(intents: number): void {
    if (intents === this.#refused?.intents) return;
    this.#refused?.cancelRetry();
    this.#refused = undefined;
    this.#intents = intents;
    const { shardCount = this.#advisedCount, shardIds } = this.#services.settings;
    if (!shardCount) return;
    const ids = shardIds ?? Array.from({ length: shardCount }, (_, id) => id);
    const isNewCount = shardCount !== this.shardCount;
    this.#wanted = { count: shardCount, ids };
    const specs = ids.map((shardId) => ({ shardId, shardCount, intents }));
    const wanted = (shard: Shard): boolean => specs.some((spec) => sameSpec(spec, shard.spec));
    // A shard that is already retiring may have stopped for good, so it is replaced even if it is wanted again.
    for (const shard of this.#shards) if (!wanted(shard)) shard.retiring = true;
    const running = this.#shards.filter((shard) => !shard.retiring);
    const missing = specs.filter((spec) => !running.some((shard) => sameSpec(spec, shard.spec)));
    if (missing.length > 0) this.#cancelRetirement();
    this.#shards.push(...missing.map((spec) => this.#start(spec)));
    if (isNewCount) this.#services.otherShards?.counted();
    this.connected();
  }

  /**
   * Starts a new session for a shard, and ends the old session once the new one is up. Does nothing until the intents
   * and the shard count are known.
   */
  renew(shard: Shard): void {
    if (this.#intents === undefined || !this.#wanted) return;
    shard.retiring = true;
    this.setIntents(this.#intents);
  }

  async reshard({ shardCount, intents }: ShardSpec): Promise<boolean> {
    const { settings, otherShards, act } = this.#services;
    // A higher shard count is already in force, so this shard is being replaced.
    if ((settings.shardCount ?? this.#advisedCount ?? 0) > shardCount) return true;
    if (settings.shardCount && !otherShards?.outgrown) return false;
    const { shards } = await this.limiter.gatewayInfo();
    this.#advisedCount = shards;
    if (shards <= shardCount) return false;
    if (otherShards?.outgrown) await otherShards.outgrown(shardCount);
    else act(() => this.setIntents(this.#intents ?? intents));
    return true;
  }

  /** Called when the bot scope reports that all shards of this count are connected, in this bridge or in others. */
  covered(count: number): void {
    this.#coveredCount = count;
    this.connected();
  }

  keepOldSessions({ intents }: ShardSpec): boolean {
    if (intents === this.#refused?.intents) return true;
    const old = this.#shards.filter((shard) => shard.retiring && shard.session && shard.spec.intents !== intents);
    const [first] = old;
    if (!first || intents !== this.#intents) return false;
    for (const shard of this.#shards) if (!old.includes(shard)) void shard.close({ endSession: true });
    for (const shard of old) shard.retiring = false;
    this.#shards = old;
    this.#heard.clear();
    // This starts any shard whose old session has ended meanwhile.
    this.setIntents(first.spec.intents);
    const { later, log } = this.#services;
    const names = privilegedNames(intents & ~first.spec.intents);
    const cancelRetry = later(REFUSED_MS, () => {
      this.#refused = undefined;
      this.setIntents(intents);
    });
    this.#refused = { intents, names, cancelRetry };
    log(
      "error",
      "intent-refused",
      `Discord refused a privileged intent (4014), so the bridge goes on with the intents that it had. On the Bot page of the Developer Portal, turn on: ${names.join(", ")}. The bridge tries again in an hour, or when it is restarted.`,
    );
    return true;
  }

  /** The names of the privileged intents that the bot needs, but that Discord has refused. */
  get refusedIntents(): string[] | undefined {
    return this.#refused?.names;
  }

  setPresence(presence: GatewayPresenceUpdateData): void {
    if (JSON.stringify(presence) === JSON.stringify(this.presence)) return;
    this.presence = presence;
    if (!this.#isPresenceHeld) this.#sendPresence();
  }

  /** Whether the guild is on one of this bridge's shards. It is true for any guild while the shard count is unknown. */
  serves(guildId: string): boolean {
    const { shardCount = this.#advisedCount, shardIds } = this.#services.settings;
    return !shardCount || !shardIds || shardIds.includes(shardIdOf(guildId, shardCount));
  }

  /** Returns the guild's connected shard, the newest if there are several, or `undefined` if none is connected. */
  shardOf(guildId: string): Shard | undefined {
    return this.#shards.findLast(
      ({ spec, connected }) => connected && spec.shardId === shardIdOf(guildId, spec.shardCount),
    );
  }

  /** Sends a payload on the guild's shard. While the shard is down, only the guild's latest payload is kept for it. */
  send(guildId: string, payload: GatewaySendPayload): void {
    const shard = this.shardOf(guildId);
    if (shard) this.#unsent.delete(guildId);
    else this.#unsent.set(guildId, payload);
    shard?.send(payload);
  }

  /** The fraction of the bot's shards that this bridge runs. */
  get share(): number {
    const [first] = this.#shards;
    const { count = first?.spec.shardCount ?? 1, ids = this.#shards } = this.#wanted ?? {};
    return Math.min(1, Math.max(1, ids.length) / count);
  }

  lost(session: SavedSession): void {
    this.#listener.lost(session);
  }

  dispatch(shard: Shard, dispatch: Dispatch): void {
    this.#listener.overhear(dispatch);
    // A disconnected old session may yet fail to resume, so it is reported as lost already. Fetching its missed
    // messages needs the new session's GUILD_CREATE events, which follow this READY and come only once.
    if (dispatch.type === "READY")
      for (const { retiring, connected, saved } of this.#shards) if (retiring && !connected && saved) this.lost(saved);
    if (this.#shards.some(({ retiring }) => retiring)) {
      // An event that overlapping sessions both receive is forwarded once. The key includes the shard count, because
      // sessions of different counts may be in different bridges, so only the scopes can remove their duplicates. A
      // scope must then get every duplicate, or it would mistake a later event with the same payload for the missing
      // copy.
      const key = `${shard.spec.shardCount} ${dispatch.type} ${JSON.stringify(dispatch.data)}`;
      const counts = this.#heard.get(key) ?? new Map<Shard, number>();
      const most = Math.max(0, ...counts.values());
      const count = (counts.get(shard) ?? 0) + 1;
      this.#heard.set(key, counts.set(shard, count));
      // Both sessions receive an event within moments of each other, so only the newest events are remembered.
      if (this.#heard.size > 10_000) this.#heard.delete(this.#heard.keys().next().value ?? "");
      if (count <= most) return;
    }
    this.#listener.dispatch(dispatch);
  }

  /**
   * Lets the listener handle an unwanted message without parsing it, and returns whether it did. While old and new
   * sessions overlap it returns false, because finding their duplicates needs the parsed payload.
   */
  passOver(message: Skimmed, frame: GatewayFrame, session: string): boolean {
    return !this.#shards.some(({ retiring }) => retiring) && this.#listener.passOver(message, frame, session);
  }

  /**
   * Called whenever a shard may have connected. Sends the payloads that waited for a connection. Once all of this
   * bridge's shards are up, it reports that, and schedules the end of the old sessions. An old session whose guilds may
   * have moved to another bridge stays until all of the bot's shards are connected.
   */
  connected(): void {
    for (const [guildId, payload] of [...this.#unsent]) this.send(guildId, payload);
    const wanted = this.#wanted;
    const running = this.#shards.filter((shard) => !shard.retiring && shard.connected);
    if (!wanted || running.length < wanted.ids.length) return;
    this.#listener.up(wanted);
    const isCovered = wanted.ids.length === wanted.count || this.#coveredCount === wanted.count;
    const isStillRun = ({ spec }: Shard): boolean =>
      spec.shardCount === wanted.count && wanted.ids.includes(spec.shardId);
    const old = this.#shards.filter((shard) => shard.retiring && (isCovered || isStillRun(shard)));
    if (old.length === 0) return;
    const retire = (): void => {
      // A session that is being resumed still has events to replay. Its resume or its loss calls `connected` again.
      const done = old.filter((shard) => shard.connected || !shard.session);
      for (const shard of done) {
        void shard.close({ endSession: true });
        shard.save();
        if (!isStillRun(shard)) this.#listener.dropped(shard.spec);
      }
      this.#shards = this.#shards.filter((shard) => !done.includes(shard));
      // A renewed session has the same journal key as its predecessor, whose entry was just deleted. Save it again.
      for (const shard of this.#shards) if (done.some(({ spec }) => sameSpec(spec, shard.spec))) shard.save(true);
      if (done.length === old.length) this.#heard.clear();
    };
    this.#cancelRetirement();
    this.#cancelRetirement = this.#services.later(OVERLAP_MS, retire);
  }

  save(): void {
    for (const shard of this.#shards) shard.save();
  }

  health(): Health["shards"] {
    return this.#shards
      .filter((shard) => !shard.retiring)
      .map(({ spec, connected, session }) => ({
        id: spec.shardId,
        of: spec.shardCount,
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
    this.#isPresenceHeld = true;
    this.#services.later(PRESENCE_MS, () => {
      this.#isPresenceHeld = false;
      if (this.presence !== sent) this.#sendPresence();
    });
  }
}
