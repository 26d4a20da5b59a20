import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type BotInterest,
  type ControlFrame,
  PING,
  PONG,
  type ScopeInterest,
  type ScopeName,
} from "../protocol/index.ts";
import type { Database } from "./storage/database.ts";

/** A frame of the snapshot is closed once it is this long. */
const FRAME_LENGTH = 256 * 1024;

/** The bot scope's end of the control sockets. They hibernate, so an idle bot is not billed for them. */
export class ControlHub {
  readonly #state: DurableObjectState;
  readonly #db: Database;

  constructor(state: DurableObjectState, db: Database) {
    this.#state = state;
    this.#db = db;
  }

  accept(bot: BotInterest, defaultPresence: GatewayPresenceUpdateData | undefined): Response {
    const { 0: client, 1: socket } = new WebSocketPair();
    this.#state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.#state.acceptWebSocket(socket);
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
