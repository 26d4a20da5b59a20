import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type BotInterest,
  type BridgeFrame,
  type ControlFrame,
  PING,
  PONG,
  parseJson,
  type ScopeInterest,
  type ScopeName,
} from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import type { Database } from "../storage/database.ts";

/** A frame of the snapshot is closed once it is this long. */
const FRAME_LENGTH = 256 * 1024;
/** After an outage, a bridge takes up to ten seconds to connect again, and then has its backlog to deliver. */
const FLUSH_MS = 20_000;
/** The tag of a socket whose bridge answers a `flush`. */
const FLUSHES = "flushes";

/** The bot scope's end of the control sockets. They hibernate, so an idle bot is not billed for them. */
export class ControlHub {
  readonly #state: DurableObjectState;
  readonly #db: Database;
  readonly #flushes = new Map<number, { scope: ScopeName; done(): void }>();

  constructor(state: DurableObjectState, db: Database) {
    this.#state = state;
    this.#db = db;
  }

  accept(bot: BotInterest, defaultPresence: GatewayPresenceUpdateData | undefined, flushes: boolean): Response {
    const { 0: client, 1: socket } = new WebSocketPair();
    this.#state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.#state.acceptWebSocket(socket, flushes ? [FLUSHES] : []);
    const send = (frame: ControlFrame): void => socket.send(JSON.stringify(frame));

    let scopes: [ScopeName, ScopeInterest][] = [];
    let length = 0;
    const sql = "SELECT scope, interest FROM edgecog_interests WHERE interest IS NOT NULL";
    for (const { scope, interest } of this.#db.all<{ scope: ScopeName; interest: string }>(sql)) {
      scopes.push([scope, JSON.parse(interest)]);
      length += interest.length;
      if (length < FRAME_LENGTH) continue;
      send({ op: "scopes", scopes });
      [scopes, length] = [[], 0];
    }
    send({ op: "scopes", scopes });
    const presence = this.#db.get<GatewayPresenceUpdateData>("presence") ?? defaultPresence;
    if (presence) send({ op: "presence", presence });
    send({ op: "current", bot });
    for (const [id, { scope, done }] of this.#flushes) {
      if (flushes) send({ op: "flush", scope, id });
      else done();
    }
    return new Response(null, { status: 101, webSocket: client });
  }

  publish(scope: ScopeName, revision: number, interest: ScopeInterest): void {
    const isEmpty = !interest.prefixes && !interest.recording && interest.waits.length === 0;
    const written = this.#db.run(
      `INSERT INTO edgecog_interests VALUES (?1, ?2, ?3)
       ON CONFLICT DO UPDATE SET revision = ?2, interest = ?3 WHERE revision <= ?2`,
      scope,
      revision,
      isEmpty ? null : JSON.stringify(interest),
    );
    if (written > 0) this.#broadcast({ op: "scopes", scopes: [[scope, interest]] });
  }

  /** Waits for a bridge to say that it has delivered what it had heard for the scope, and first for one to connect. */
  async flush(scope: ScopeName): Promise<void> {
    const open = (tag?: string): number =>
      this.#state.getWebSockets(tag).filter(({ readyState }) => readyState === WebSocket.OPEN).length;
    if (open() > 0 && open(FLUSHES) === 0) return;
    const id = Math.random();
    const { promise, resolve: done } = Promise.withResolvers<void>();
    this.#flushes.set(id, { scope, done });
    this.#broadcast({ op: "flush", scope, id });
    await within(FLUSH_MS, promise);
    this.#flushes.delete(id);
  }

  receive(message: string | ArrayBuffer): void {
    const frame = parseJson(String(message)) as BridgeFrame | undefined;
    if (frame?.op === "flushed") this.#flushes.get(frame.id)?.done();
  }

  has(scope: ScopeName): boolean {
    return this.#db.first("SELECT 1 FROM edgecog_interests WHERE scope = ?", scope) !== undefined;
  }

  setInterest(bot: BotInterest): void {
    this.#broadcast({ op: "bot", bot });
  }

  setPresence(presence: GatewayPresenceUpdateData): void {
    this.#db.set("presence", presence);
    this.#broadcast({ op: "presence", presence });
  }

  #broadcast(frame: ControlFrame): void {
    // A socket that is closing needs nothing: its bridge gets a whole snapshot when it comes back.
    for (const socket of this.#state.getWebSockets()) {
      if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
    }
  }
}
