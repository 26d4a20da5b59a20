import { setTimeout as sleep } from "node:timers/promises";
import {
  DefaultWebSocketManagerOptions,
  type SessionInfo,
  WebSocketShard,
  WebSocketShardEvents,
  WebSocketShardStatus,
} from "@discordjs/ws";
import {
  type APIGatewayBotInfo,
  GatewayCloseCodes,
  GatewayOpcodes,
  type GatewayPresenceUpdateData,
  type GatewayReceivePayload,
  type GatewaySendPayload,
} from "discord-api-types/v10";
import type { WebSocket } from "ws";
import { parseJson } from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import type { Services } from "../services.ts";
import { fatalClose } from "./close-codes.ts";
import type { IdentifyGate } from "./identify.ts";
import { type Skimmed, skim } from "./skim.ts";

/** Closing with 1000 would end the session; this leaves it resumable. */
const RESUMABLE = 4200;
/** A connection that lasts this long wipes the record of failures. */
const STABLE_MS = 30_000;

export interface ShardSpec {
  shardId: number;
  shardCount: number;
  intents: number;
}

/** What the journal keeps to resume a shard. */
export interface SavedSession extends SessionInfo, ShardSpec {
  /** When its last event came. */
  at: number;
  /** When Discord opened it. */
  began?: number;
}

export interface Dispatch {
  type: string;
  data: object;
  /** As it came. */
  frame: Buffer;
  session: string;
  sequence: number;
  /** When the session was opened. */
  began: number | undefined;
}

export interface ShardOwner {
  gate: IdentifyGate;
  info: APIGatewayBotInfo;
  presence: GatewayPresenceUpdateData | undefined;
  dispatch(shard: Shard, dispatch: Dispatch): void;
  /** Takes a message that is certain to be chatter, and gives false for any other. */
  passOver(message: Skimmed, frame: Buffer, session: string): boolean;
  connected(): void;
  /** Starts as many shards as Discord now recommends. False if those are no more than before. */
  reshard(old: ShardSpec): Promise<boolean>;
}

export const SESSION_KEY = "session:";

/**
 * One shard's session, across connections. Each connection is a fresh `WebSocketShard`, whose own recovery is not
 * used: it has no back-off, it forgets a good session after a network error, and it counts an event as received
 * before anyone has seen it.
 */
export class Shard {
  readonly spec: ShardSpec;
  session: SavedSession | undefined;
  /** A shard that is being replaced resumes its session, and never starts one. */
  retiring = false;
  readonly #services: Services;
  readonly #owner: ShardOwner;
  readonly #closed = new AbortController();
  #socket: WebSocketShard | undefined;
  #presence: GatewayPresenceUpdateData | undefined;
  #unsaved = false;
  /** Connections in a row that got no hello. */
  #unanswered = 0;

  constructor(services: Services, owner: ShardOwner, spec: ShardSpec, session?: SavedSession) {
    this.#services = services;
    this.#owner = owner;
    this.spec = spec;
    this.session = session;
  }

  get connected(): boolean {
    return this.#socket?.status === WebSocketShardStatus.Ready;
  }

  async run(): Promise<void> {
    const { signal } = this.#closed;
    let failures = 0;
    let identifies = 0;
    while (!signal.aborted && (this.session || !this.retiring)) {
      if (!this.session) {
        if (identifies++ > 1) await sleep(backoff(identifies - 2, 5000, 600_000), undefined, { signal });
        await this.#owner.gate.allowance();
      }
      const started = Date.now();
      if (!signal.aborted) await this.#connect();
      if (signal.aborted) return;
      // The host of a session can go away for good. The main address resumes it, or says that it is lost.
      if (this.session && this.#unanswered >= 3) this.session = { ...this.session, resumeURL: this.#owner.info.url };
      if (Date.now() - started > STABLE_MS) failures = identifies = 0;
      this.#services.counters.reconnects++;
      await sleep(backoff(++failures, 100, 20_000), undefined, { signal });
    }
  }

  /** Writes the resume state into the transaction that holds the events received up to it. */
  save(): void {
    const { intents, shardCount, shardId } = this.spec;
    if (this.#unsaved) this.#services.journal.set(`${SESSION_KEY}${intents}:${shardCount}:${shardId}`, this.session);
    this.#unsaved = false;
  }

  sendPresence(): void {
    const { presence } = this.#owner;
    if (!presence || presence === this.#presence || !this.connected) return;
    this.#presence = presence;
    this.#socket?.send({ op: GatewayOpcodes.PresenceUpdate, d: presence }).catch(() => {
      this.#presence = undefined;
    });
  }

  /** What cannot be sent is lost, so it must be something whose answer is waited for. */
  send(payload: GatewaySendPayload): void {
    this.#socket?.send(payload).catch(() => {});
  }

  /** Disconnects. Unless the session is ended too, the next bridge can resume it. */
  async close({ endSession }: { endSession: boolean }): Promise<void> {
    this.#closed.abort();
    if (endSession) this.#setSession(undefined);
    await this.#socket?.destroy({ code: endSession ? 1000 : RESUMABLE });
  }

  /** Resolves when the connection is over. */
  #connect(): Promise<void> {
    const { settings, log, act, fail } = this.#services;
    const { shardId, shardCount, intents } = this.spec;
    const over = Promise.withResolvers<void>();
    const never = new Promise<never>(() => {});
    const { presence, info, gate } = this.#owner;
    if (!this.session) this.#presence = presence;
    let ended = false;

    const socket = new WebSocketShard(
      {
        options: {
          ...DefaultWebSocketManagerOptions,
          token: settings.token,
          intents,
          shardCount,
          gatewayInformation: info,
          initialPresence: presence ?? null,
        },
        // The library asks for this before it reconnects by itself, so never answering retires it.
        retrieveSessionInfo: () => (ended ? never : (this.session ?? null)),
        updateSessionInfo: () => {},
        waitForIdentify: async (id, signal) => {
          await gate.turn(id, signal).catch(() => never);
          if (ended) await never;
        },
      },
      shardId,
    );

    const destroy = socket.destroy.bind(socket);
    socket.destroy = async ({ code, reason } = {}) => {
      if (ended) return;
      ended = true;
      if (reason === "Invalid session") act(() => this.#lose("Discord refused to resume"));
      if (this.#socket === socket) this.#socket = undefined;
      over.resolve();
      // The library abandons a socket that is still opening, whose later error would have no listener.
      const { connection } = socket as unknown as { connection: WebSocket | null };
      connection?.on("error", () => {});
      // A dead peer never finishes the closing handshake, so the next connection does not wait for it.
      await destroy({ code: this.#closed.signal.aborted ? code : RESUMABLE });
      connection?.terminate();
    };
    socket.on(WebSocketShardEvents.Closed, (code) => {
      if (ended) return;
      const fatal = fatalClose(code, intents);
      if (code === GatewayCloseCodes.ShardingRequired && !settings.shardCount) {
        act(() => this.#lose("the bot needs more shards"));
        this.retiring = true;
        this.#owner.reshard(this.spec).then((isDone) => isDone || fail(fatal), fail);
        return void socket.destroy();
      }
      if (fatal) return fail(fatal);
      log("info", "disconnected", `Shard ${shardId} lost its connection (${code}). Reconnecting.`);
      if (code === GatewayCloseCodes.InvalidSeq || code === GatewayCloseCodes.SessionTimedOut) {
        act(() => this.#lose(`Discord closed with ${code}`));
      }
      void socket.destroy();
    });
    socket.on(WebSocketShardEvents.Error, () => {}); // Each comes with a close code, which says more.
    this.#unanswered++;
    socket.on(WebSocketShardEvents.Hello, () => {
      this.#unanswered = 0;
    });
    this.#listen(socket);
    this.#socket = socket;
    socket.connect().catch(() => {});
    return over.promise;
  }

  #listen(socket: WebSocketShard): void {
    const { act, log } = this.#services;
    const { shardId } = this.spec;
    // Events are taken ahead of the library, which spends several turns on each, and more on some, so that those of one
    // read can come out of order. It gets only what changes the connection's state.
    socket.once(WebSocketShardEvents.Hello, () => {
      const inner = socket as unknown as { connection: WebSocket; onMessage(text: string, isBinary: false): unknown };
      inner.connection.onmessage = null;
      inner.connection.on("message", (frame: Buffer) => {
        if (this.#socket === socket) act(() => this.#receive(frame) || inner.onMessage(String(frame), false));
      });
    });
    const up = (event: string, message: string) => (): void => {
      log("info", event, `Shard ${shardId} ${message}.`, this.spec);
      this.sendPresence();
      this.#owner.connected();
    };
    socket.on(WebSocketShardEvents.Ready, up("ready", "is connected"));
    socket.on(WebSocketShardEvents.Resumed, up("resumed", "resumed its session"));
  }

  /** False if the library must see it too. */
  #receive(frame: Buffer): boolean {
    const skimmed = this.session && skim(frame);
    if (skimmed && this.session) {
      const isRepeat = skimmed.sequence <= this.session.sequence;
      if (isRepeat || this.#owner.passOver(skimmed, frame, this.session.sessionId))
        return this.#advance(skimmed.sequence);
    }
    const payload = parseJson(String(frame)) as GatewayReceivePayload | undefined;
    if (payload?.op !== GatewayOpcodes.Dispatch) return false;
    const { t: type, d: data, s: sequence } = payload;
    if (type === "READY") {
      const { session_id: sessionId, resume_gateway_url: resumeURL } = data;
      this.session = { ...this.spec, sessionId, resumeURL, sequence: 0, at: 0, began: Date.now() };
    }
    if (this.session && sequence > this.session.sequence && type !== "RESUMED")
      this.#owner.dispatch(this, {
        type,
        data,
        frame,
        session: this.session.sessionId,
        sequence,
        began: this.session.began,
      });
    return this.#advance(sequence) && type !== "READY" && type !== "RESUMED";
  }

  #advance(sequence: number): true {
    if (!this.session || sequence <= this.session.sequence) return true;
    this.session.sequence = sequence;
    this.session.at = Date.now();
    this.#unsaved = true;
    return true;
  }

  #lose(why: string): void {
    if (!this.session) return;
    const from = new Date(this.session.at).toISOString();
    this.#services.counters.gaps++;
    this.#services.log("warn", "gap", `Gap on shard ${this.spec.shardId}: ${why}, so events since ${from} are lost.`, {
      from,
    });
    this.#setSession(undefined);
  }

  #setSession(session: SavedSession | undefined): void {
    this.session = session;
    this.#unsaved = true;
  }
}
