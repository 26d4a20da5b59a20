import {
  GatewayCloseCodes,
  type GatewayDispatchPayload,
  GatewayOpcodes,
  type GatewayPresenceUpdateData,
  type GatewayReceivePayload,
  type GatewaySendPayload,
} from "discord-api-types/v10";
import { parseJson } from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import type { GatewayFrame } from "../host.ts";
import { type BridgeServices, sleep } from "../services.ts";
import { fatalClose } from "./close-codes.ts";
import { Connection, RESUMABLE } from "./connection.ts";
import type { IdentifyLimiter } from "./identify.ts";
import { type Bookmark, LastHeard } from "./last-heard.ts";
import { type Skimmed, skim } from "./skim.ts";

/** A connection that lasts this long resets the reconnection back-off. */
const STABLE_MS = 30_000;

export interface ShardSpec {
  shardId: number;
  shardCount: number;
  intents: number;
}

/** The state that the journal keeps to resume a shard's session. */
export interface SavedSession extends ShardSpec, Bookmark {
  sessionId: string;
  resumeURL: string;
  sequence: number;
  /** The id of the bot's user. It is absent in a session that an older release of the bridge saved. */
  botId?: string;
  /** When the session began. */
  began?: number;
}

/** A parsed gateway event, with the session that received it. */
export interface Dispatch {
  type: string;
  data: object;
  /** The unparsed payload. */
  frame: GatewayFrame;
  session: string;
  sequence: number;
  /** When the session was opened. */
  began: number | undefined;
  shard: ShardSpec;
  /** Whether the session is being replaced. */
  retiring?: boolean;
  /**
   * When the event happened. It is set only for an event that is routed late: a message that was fetched after a lost
   * session, or a live event that waited behind such messages.
   */
  at?: number;
}

export interface ShardOwner {
  limiter: IdentifyLimiter;
  presence: GatewayPresenceUpdateData | undefined;
  dispatch(shard: Shard, dispatch: Dispatch): void;
  /**
   * Handles a message without parsing it, if it is certain that the bot does not want it. Returns false if the message
   * must be parsed and dispatched.
   */
  passOver(message: Skimmed, frame: GatewayFrame, session: string): boolean;
  /** Called with a session that cannot be resumed, so that the messages that it missed can be fetched. */
  lost(session: SavedSession): void;
  /** Called when a shard has connected, or when a shard that is being replaced has lost its session. */
  connected(): void;
  /** Starts shards with a higher shard count than `old` has. Resolves to false if the count cannot be raised. */
  reshard(old: ShardSpec): Promise<boolean>;
  /**
   * Called when Discord has refused new intents. Goes on with the old sessions that were being replaced, and their
   * intents. Returns false if there are no such sessions.
   */
  keepOldSessions(refused: ShardSpec): boolean;
}

export const SESSION_KEY = "session:";

/** One shard's session, across connections. */
export class Shard {
  readonly spec: ShardSpec;
  session: SavedSession | undefined;
  /** Whether the shard is being replaced. A retiring shard may resume its session, but never starts a new session. */
  retiring = false;
  readonly #services: BridgeServices;
  readonly #owner: ShardOwner;
  readonly #closed = new AbortController();
  #connection: Connection | undefined;
  #presence: GatewayPresenceUpdateData | undefined;
  #lastHeard: LastHeard;
  #unsaved = false;
  /** Discord has said that the bot needs more shards. */
  #isOutgrown = false;
  /** The number of connections in a row that got no HELLO. From three on, the main gateway URL is used to resume. */
  #unanswered = 0;

  constructor(services: BridgeServices, owner: ShardOwner, spec: ShardSpec, session?: SavedSession) {
    this.#services = services;
    this.#owner = owner;
    this.spec = spec;
    this.session = session;
    this.#lastHeard = new LastHeard(session?.lastHeard);
  }

  get connected(): boolean {
    return this.#connection?.isReady ?? false;
  }

  /** The session as the journal stores it, with the ids of the last messages that it has seen. */
  get saved(): SavedSession | undefined {
    return this.session && { ...this.session, lastHeard: this.#lastHeard.toSaved() };
  }

  async run(): Promise<void> {
    const { signal } = this.#closed;
    const { clock } = this.#services;
    let failures = 0;
    while (!signal.aborted && (this.session || !this.retiring)) {
      if (!this.session) await this.#owner.limiter.allowance(this.spec.shardId, signal);
      const url = this.session?.resumeURL ?? this.#owner.limiter.info?.url;
      // The shard may have been replaced while it waited until it was allowed to start a session.
      const isReplaced = this.retiring && !this.session;
      if (signal.aborted || !url || isReplaced) return;
      const started = clock.now();
      await this.#connect(url);
      if (signal.aborted) return;
      // A session's resume host can disappear for good. The main gateway URL then resumes the session, or refuses to.
      const mainURL = this.#owner.limiter.info?.url;
      if (this.session && mainURL && this.#unanswered >= 3) this.session = { ...this.session, resumeURL: mainURL };
      if (clock.now() - started > STABLE_MS) failures = 0;
      this.#services.counters.reconnects++;
      await sleep(clock, backoff(++failures, 100, 20_000), signal);
    }
  }

  /**
   * Writes the state for resuming the session into the journal's open transaction, which holds the events received up
   * to that state. By default it does nothing if the state is unchanged.
   */
  save(isNeeded: boolean = this.#unsaved): void {
    const { intents, shardCount, shardId } = this.spec;
    if (isNeeded) this.#services.journal.set(`${SESSION_KEY}${intents}:${shardCount}:${shardId}`, this.saved);
    this.#unsaved = false;
  }

  sendPresence(): void {
    const { presence } = this.#owner;
    if (!presence || presence === this.#presence || !this.connected) return;
    this.#presence = presence;
    this.send({ op: GatewayOpcodes.PresenceUpdate, d: presence });
  }

  /** Sends a payload. It is lost if the shard is disconnected, so the caller must notice a missing answer. */
  send(payload: GatewaySendPayload): void {
    this.#connection?.send(payload);
  }

  /** Disconnects. Unless the session is ended too, the next bridge can resume it. */
  async close({ endSession }: { endSession: boolean }): Promise<void> {
    this.#closed.abort();
    if (endSession) this.#setSession(undefined);
    await this.#connection?.close(endSession ? 1000 : RESUMABLE);
  }

  /** Opens a connection to the gateway, and resolves when that connection is over. */
  #connect(url: string): Promise<unknown> {
    const connection: Connection = new Connection(this.#services, url, {
      message: (frame) => this.#receive(connection, frame),
      closed: (code, why) => this.#closedBy(code, why),
      sequence: () => this.session?.sequence ?? null,
    });
    this.#connection = connection;
    this.#unanswered++;
    return new Promise((resolve) => connection.over.addEventListener("abort", resolve));
  }

  #closedBy(code: number, why: string): void {
    const { log, fail } = this.#services;
    const fatal = fatalClose(code, why, this.spec.intents);
    if (code === GatewayCloseCodes.ShardingRequired) {
      // The session is given up only when this close code comes a second time. One resume is tried first, since a
      // session that lasts until the new shards are up misses no event.
      if (this.#isOutgrown) this.#lose("the bot needs more shards");
      this.#isOutgrown = this.retiring = true;
      return void this.#owner.reshard(this.spec).then((isDone) => isDone || fail(fatal), fail);
    }
    if (code === GatewayCloseCodes.DisallowedIntents && this.#owner.keepOldSessions(this.spec)) return;
    if (fatal) return fail(fatal);
    log("info", "disconnected", `Shard ${this.spec.shardId} lost its connection (${why}). Reconnecting.`);
    if (code === GatewayCloseCodes.InvalidSeq || code === GatewayCloseCodes.SessionTimedOut)
      this.#lose(`Discord closed with ${why}`);
  }

  #receive(connection: Connection, frame: GatewayFrame): void {
    const skimmed = this.session && skim(frame);
    if (skimmed && this.session) {
      const isRepeat = skimmed.sequence <= this.session.sequence;
      if (isRepeat || this.#owner.passOver(skimmed, frame, this.session.sessionId)) {
        this.#lastHeard.note(skimmed.channelId, skimmed.messageId);
        return this.#advance(skimmed.sequence);
      }
    }
    const payload = parseJson(String(frame)) as GatewayReceivePayload | undefined;
    switch (payload?.op) {
      case GatewayOpcodes.Dispatch:
        return this.#dispatch(connection, payload, frame);
      case GatewayOpcodes.Hello:
        this.#unanswered = 0;
        connection.hello(payload.d.heartbeat_interval);
        return this.#logIn(connection);
      case GatewayOpcodes.Heartbeat:
        return connection.beat();
      case GatewayOpcodes.HeartbeatAck:
        return connection.acknowledged();
      case GatewayOpcodes.InvalidSession:
        if (!payload.d) this.#lose("Discord refused to resume");
        return connection.leave("Discord called its session invalid");
      case GatewayOpcodes.Reconnect:
        return connection.leave("Discord asked it to reconnect");
    }
  }

  #logIn(connection: Connection): void {
    const { token } = this.#services.settings;
    const { shardId, shardCount, intents } = this.spec;
    if (this.session) {
      const { sessionId: session_id, sequence: seq } = this.session;
      return connection.logIn({ op: GatewayOpcodes.Resume, d: { token, session_id, seq } });
    }
    const identify = (): void => {
      this.#presence = this.#owner.presence;
      const properties = { os: "edgecog", browser: "edgecog", device: "edgecog" };
      const shard: [number, number] = [shardId, shardCount];
      connection.logIn({
        op: GatewayOpcodes.Identify,
        d: { token, properties, intents, shard, presence: this.#presence },
      });
    };
    this.#owner.limiter.turn(shardId, connection.over).then(identify, () => {});
  }

  #dispatch(
    connection: Connection,
    { t: type, d: data, s: sequence }: GatewayDispatchPayload,
    frame: GatewayFrame,
  ): void {
    if (type === "READY") {
      const { session_id: sessionId, resume_gateway_url: resumeURL, user } = data;
      const began = this.#services.clock.now();
      this.session = { ...this.spec, sessionId, resumeURL, botId: user.id, sequence: sequence - 1, at: 0, began };
      this.#lastHeard = new LastHeard();
    }
    if (type === "GUILD_CREATE") this.#lastHeard.noteGuild(data);
    if (type === "MESSAGE_CREATE" && data.guild_id) this.#lastHeard.note(data.channel_id, data.id);
    const { session } = this;
    if (session && sequence > session.sequence && type !== "RESUMED")
      this.#owner.dispatch(this, {
        type,
        data,
        frame,
        session: session.sessionId,
        sequence,
        began: session.began,
        shard: this.spec,
        retiring: this.retiring,
      });
    this.#advance(sequence);
    if (type !== "READY" && type !== "RESUMED") return;
    connection.ready();
    // A new session is committed at once. Losing it in a crash would cost an identify, and the events until then.
    if (type === "READY") this.#services.commit();
    const news = type === "READY" ? "is connected" : "resumed its session";
    this.#services.log("info", type.toLowerCase(), `Shard ${this.spec.shardId} ${news}.`, this.spec);
    this.sendPresence();
    this.#owner.connected();
  }

  #advance(sequence: number): void {
    if (!this.session || sequence <= this.session.sequence) return;
    this.session.sequence = sequence;
    this.session.at = this.#services.clock.now();
    this.#unsaved = true;
  }

  /** Gives up a session that cannot be resumed, and reports the gap so that the missed messages are fetched. */
  #lose(why: string): void {
    const session = this.saved;
    if (!session) return;
    const from = new Date(session.at).toISOString();
    this.#services.counters.gaps++;
    const news = `Gap on shard ${this.spec.shardId}: ${why}, so events since ${from} were missed.`;
    this.#services.log("warn", "gap", `${news} The next session fetches the messages of guilds.`, { from });
    this.#owner.lost(session);
    this.#setSession(undefined);
    if (this.retiring) this.#owner.connected();
  }

  #setSession(session: SavedSession | undefined): void {
    this.session = session;
    this.#unsaved = true;
  }
}
