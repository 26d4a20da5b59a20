import type { Server } from "node:http";
import {
  type APIGatewayBotInfo,
  GatewayCloseCodes as Close,
  type GatewayIdentifyData,
  type GatewayPresenceUpdateData,
  type GatewayResumeData,
  type GatewaySendPayload,
  GatewayOpcodes as Op,
} from "discord-api-types/v10";
import { type WebSocket, WebSocketServer } from "ws";
import { parseJson } from "../../protocol/index.ts";
import { GatewaySession } from "./gateway-session.ts";
import { ALL_INTENTS, PRIVILEGED_INTENTS } from "./intents.ts";
import type { LocalVoice } from "./voice/voice.ts";
import type { World } from "./world.ts";

export interface GatewayOptions {
  token: string;
  /** The number of shards that Discord recommends. */
  shards: number;
  /** The privileged intents that are turned on in the Developer Portal. */
  privileged: number;
  heartbeatMs: number;
  rateLimits: boolean;
}

const MAX_CONCURRENCY = 16;

/** The local Discord's gateway, which serves bridges' sockets and keeps their sessions. */
export class LocalGateway {
  readonly sessions = new Map<string, GatewaySession>();
  /** The real time of each attempt to connect, including those that were refused, in Unix milliseconds. */
  readonly connections: number[] = [];
  identifies = 0;
  resumes = 0;
  /** The number of heartbeats since the newest connection was made. */
  heartbeats = 0;
  identifiesLeft = 1000;
  presence: GatewayPresenceUpdateData | undefined;
  /** Whether new connections are accepted. If not, they are cut at once. */
  accepts = true;
  url = "";
  /** Where new sessions are told to resume, if not at `url`. */
  resumeUrl: string | undefined;
  readonly #world: World;
  readonly #voice: LocalVoice;
  readonly #options: GatewayOptions;
  readonly #sockets = new Set<WebSocket>();
  readonly #deaf = new WeakSet<WebSocket>();
  readonly #identifiedAt = new Map<number, number>();
  readonly #unsupported: (what: string) => void;
  /**
   * During an outage, the sockets that wait for its end, each with the address that it was opened to. At other times it
   * is `undefined`.
   */
  #waiting: Map<WebSocket, string> | undefined;

  constructor(
    world: World,
    voice: LocalVoice,
    server: Server,
    options: GatewayOptions,
    unsupported: (what: string) => void,
  ) {
    this.#world = world;
    this.#voice = voice;
    this.#options = options;
    this.#unsupported = unsupported;
    const upgrader = new WebSocketServer({ noServer: true, clientTracking: false });
    server.on("upgrade", (request, stream, head) => {
      if (!this.admits()) return void stream.destroy();
      upgrader.handleUpgrade(request, stream, head, (socket) => this.accept(socket, request.url ?? ""));
    });
    world.on("dispatch", (type, data) => this.offer(type, data));
  }

  /** Sends an event to the sessions that may see it. */
  offer(type: string, data: object): void {
    for (const session of this.sessions.values()) session.offer(type, data);
  }

  info(): APIGatewayBotInfo {
    const limit = {
      total: 1000,
      remaining: this.identifiesLeft,
      reset_after: 86_400_000,
      max_concurrency: MAX_CONCURRENCY,
    };
    return {
      url: this.url,
      shards: Math.max(this.#options.shards, Math.ceil(this.#world.guilds.size / 2500)),
      session_start_limit: limit,
    };
  }

  /**
   * Closes every socket with `code`. Without a code, cuts them as a failing network would. The sessions can be resumed,
   * unless `code` is one that ends a session: 1000, 1001 or 4009.
   */
  drop(code?: number): void {
    for (const socket of this.#sockets) code ? socket.close(code) : socket.terminate();
  }

  /** Whether an outage has begun and has not ended. */
  get isDown(): boolean {
    return this.#waiting !== undefined;
  }

  /**
   * Cuts every socket and forgets every session. A new socket receives nothing until `endOutage`. New sockets are not
   * refused, because their client would then back off for longer and longer.
   */
  beginOutage(): void {
    this.#waiting ??= new Map();
    this.drop();
    for (const id of this.sessions.keys()) this.#voice.sessionEnded(id);
    this.sessions.clear();
  }

  endOutage(): void {
    const waiting = this.#waiting ?? [];
    this.#waiting = undefined;
    for (const [socket, address] of waiting) if (this.#sockets.has(socket)) this.#serve(socket, address);
  }

  /** Makes the open connections look dead: their heartbeats get no answer. */
  deafen(): void {
    for (const socket of this.#sockets) this.#deaf.add(socket);
  }

  askToReconnect(): void {
    for (const socket of this.#sockets) send(socket, Op.Reconnect, null);
  }

  /** Notes an attempt to connect, and says whether it may go ahead. */
  admits(): boolean {
    this.connections.push(Date.now());
    return this.accepts;
  }

  /** Begins to serve a socket that a client has opened to `address`. */
  accept(socket: WebSocket, address: string): void {
    this.#sockets.add(socket);
    socket.on("error", () => {}).on("close", () => this.#sockets.delete(socket));
    if (this.#waiting) this.#waiting.set(socket, address);
    else this.#serve(socket, address);
  }

  #serve(socket: WebSocket, address: string): void {
    const query = new URL(address, this.url).searchParams;
    if (query.get("v") !== "10") return socket.close(Close.InvalidAPIVersion, "Invalid API version.");
    if (query.get("encoding") !== "json" || query.has("compress"))
      return this.#lack(socket, `the gateway with ${query}`);
    const { heartbeatMs, rateLimits } = this.#options;
    // Each heartbeat creates a new timer, because `refresh` upsets the order of the simulator's fake timers.
    const watchSilence = (): NodeJS.Timeout =>
      setTimeout(() => socket.close(Close.SessionTimedOut, "Session timed out."), heartbeatMs * 2 + 10_000).unref();
    let silence = watchSilence();
    let session: GatewaySession | undefined;
    let sent: number[] = [];
    this.heartbeats = 0;

    socket.on("message", (data: Buffer) => {
      const payload = data.length > 4096 ? undefined : (parseJson(String(data)) as GatewaySendPayload | undefined);
      if (typeof payload?.op !== "number") return socket.close(Close.DecodeError, "Error while decoding payload.");
      sent = [...sent.filter((at) => at > Date.now() - 60_000), Date.now()];
      if (rateLimits && sent.length > 120) return socket.close(Close.RateLimited, "Rate limited.");
      if (payload.op === Op.Heartbeat) {
        clearTimeout(silence);
        silence = watchSilence();
        this.heartbeats++;
        if (!this.#deaf.has(socket)) send(socket, Op.HeartbeatAck, null);
      } else if (payload.op === Op.Identify || payload.op === Op.Resume) {
        if (session) return socket.close(Close.AlreadyAuthenticated, "Already authenticated.");
        if (payload.d?.token?.replace(/^Bot /, "") !== this.#options.token)
          return socket.close(Close.AuthenticationFailed, "Authentication failed.");
        session = payload.op === Op.Identify ? this.#identify(socket, payload.d) : this.#resume(socket, payload.d);
      } else if (!session) {
        socket.close(Close.NotAuthenticated, "Not authenticated.");
      } else if (payload.op === Op.PresenceUpdate) {
        this.presence = payload.d;
      } else if (payload.op === Op.VoiceStateUpdate) {
        void this.#voice.request(session, payload.d);
      } else if (payload.op === Op.RequestGuildMembers) {
        session.listMembers(payload.d, rateLimits);
      } else if (payload.op in Op) {
        this.#lack(socket, `the gateway's opcode ${payload.op}`);
      } else {
        socket.close(Close.UnknownOpcode, "Unknown opcode.");
      }
    });
    socket.on("close", (code) => {
      clearTimeout(silence);
      if (session?.socket !== socket) return;
      session.socket = undefined;
      if (code !== 1000 && code !== 1001 && code !== Close.SessionTimedOut) return;
      this.sessions.delete(session.id);
      this.#voice.sessionEnded(session.id);
    });
    send(socket, Op.Hello, { heartbeat_interval: heartbeatMs });
  }

  #identify(socket: WebSocket, { intents, shard = [0, 1], presence }: GatewayIdentifyData): GatewaySession | undefined {
    const [id, count] = shard;
    this.identifies++;
    this.identifiesLeft--;
    if (!Number.isInteger(intents) || intents & ~ALL_INTENTS)
      return void socket.close(Close.InvalidIntents, "Invalid intent(s).");
    if (intents & PRIVILEGED_INTENTS & ~this.#options.privileged)
      return void socket.close(Close.DisallowedIntents, "Disallowed intent(s).");
    if (!(id >= 0 && id < count)) return void socket.close(Close.InvalidShard, "Invalid shard.");
    if (this.#world.guilds.size > 2500 * count) return void socket.close(Close.ShardingRequired, "Sharding required.");
    const tooSoon = Date.now() - (this.#identifiedAt.get(id % MAX_CONCURRENCY) ?? 0) < 5000;
    if (this.#options.rateLimits && tooSoon) return void send(socket, Op.InvalidSession, false);
    this.#identifiedAt.set(id % MAX_CONCURRENCY, Date.now());

    const session = new GatewaySession(this.#world, intents, [id, count]);
    session.socket = socket;
    this.sessions.set(session.id, session);
    this.presence = presence ?? undefined;
    session.start(this.resumeUrl ?? this.url);
    return session;
  }

  #resume(socket: WebSocket, { session_id, seq }: GatewayResumeData): GatewaySession | undefined {
    const session = this.sessions.get(session_id);
    if (session && !(seq >= 0 && seq <= session.sequence)) return void socket.close(Close.InvalidSeq, "Invalid seq.");
    const missed = session?.since(seq);
    if (!session || !missed) return void send(socket, Op.InvalidSession, false);
    this.resumes++;
    session.socket?.terminate();
    session.socket = socket;
    for (const frame of missed) socket.send(frame);
    session.dispatch("RESUMED", {});
    return session;
  }

  #lack(socket: WebSocket, what: string): void {
    this.#unsupported(what);
    socket.close(Close.UnknownOpcode, "The local Discord lacks this.");
  }
}

function send(socket: WebSocket, op: Op, d: unknown): void {
  socket.send(JSON.stringify({ t: null, s: null, op, d }));
}
