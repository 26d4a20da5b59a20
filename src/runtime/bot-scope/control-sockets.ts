import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import { PRESENCE } from "../../context/index.ts";
import { interestOf } from "../../extensions/index.ts";
import {
  type BridgeFrame,
  CHANGES_HEADER,
  type ControlFrame,
  FLUSH_HEADER,
  type InterestDifference,
  PING,
  PONG,
  parseJson,
  type ScopeInterest,
  type ScopeName,
  type Subject,
  VOICE_HEADER,
} from "../../protocol/index.ts";
import { fingerprint, within } from "../../values/index.ts";
import { now } from "../platform/clock.ts";
import { wakeBridge } from "../platform/hosted.ts";
import { type Feature, provide } from "../scope/feature.ts";
import type { Scope } from "../scope/scope.ts";
import { InterestTable } from "./interest-table.ts";
import { LifecycleRuns } from "./lifecycle-runs.ts";
import { Registration } from "./registration.ts";
import { noteShards } from "./shard-coverage.ts";
import { addNotes, notesOf, send } from "./socket-notes.ts";

/**
 * A bridge that connects is sent all scopes' interests, in socket frames. A frame is sent once it has this many
 * characters.
 */
const FRAME_LENGTH = 256 * 1024;
/**
 * How long `flushBridges` waits for a bridge's answer before it returns without one. After an outage, a bridge takes up
 * to ten seconds to connect again, and then has its backlog to deliver.
 */
const FLUSH_MS = 20_000;
const ERASED = "~erased";
/**
 * The least time after an erasure for which each bridge that connects is told of it. By default, a bridge keeps nothing
 * for longer.
 */
const ERASED_MS = 7 * 86_400_000;
const CONFIRM_MS = 5000;
/** The minimum time between two wakings of a hosted bridge, in case it keeps crashing. */
const WAKE_MS = 5000;
/** A scope for which there is never an event, so that a bridge answers a `flush` for it at once. */
const NO_SCOPE = "user:0";
/**
 * The tag of a socket whose bridge can confirm that it has delivered what it had heard, by answering a `flush` frame.
 */
const FLUSHES = "flushes";

/** The bot scope's end of the control sockets. They hibernate, so an idle bot is not billed for them. */
export class ControlSockets implements Feature {
  static readonly calls = ["setPresence", "flushBridges", "confirmInterest"] as const;
  readonly services = [
    provide(
      PRESENCE,
      (run) => (presence) =>
        run.execution.remote({ what: "presence", digest: fingerprint(JSON.stringify(presence)), kind: "write" }, () =>
          run.call("bot", (there: Pick<ControlSockets, "setPresence">) => there.setPresence(presence)),
        ),
    ),
  ];
  readonly #scope: Scope;
  readonly #interests: InterestTable;
  readonly #flushes = new Map<number, { scope: ScopeName; done(): void }>();
  #wokeAt = 0;

  constructor(scope: Scope) {
    this.#scope = scope;
    this.#interests = new InterestTable(scope);
  }

  /** Accepts a bridge's control socket. The Worker has already checked the request's signature. */
  async fetch(request: Request): Promise<Response> {
    // Start-up work is done here too, because after a deploy the bridge reconnects sooner than the next cron tick
    // comes.
    this.#scope.feature(LifecycleRuns).startUp();
    this.#scope.changed();
    this.#scope.keepAlive(this.#scope.feature(Registration).sync());
    const flushes = request.headers.has(FLUSH_HEADER);
    const { 0: client, 1: socket } = new WebSocketPair();
    this.#scope.state.setWebSocketAutoResponse(new WebSocketRequestResponsePair(PING, PONG));
    this.#scope.state.acceptWebSocket(socket, flushes ? [FLUSHES] : []);
    addNotes(socket, {
      name: crypto.randomUUID(),
      takesChanges: request.headers.has(CHANGES_HEADER),
      knowsVoice: request.headers.has(VOICE_HEADER),
    });

    let scopes: [ScopeName, ScopeInterest][] = [];
    let length = 0;
    for (const entry of this.#interests.all()) {
      scopes.push(entry);
      length += JSON.stringify(entry).length;
      if (length < FRAME_LENGTH) continue;
      send(socket, { op: "scopes", scopes });
      [scopes, length] = [[], 0];
    }
    send(socket, { op: "scopes", scopes });
    this.#sendBotState(socket, "current");
    const erased = this.#scope.values.entries(ERASED, { sort: "id", limit: 10_000 });
    for (const [, json] of erased) send(socket, { op: "erase", ...JSON.parse(json) });
    for (const [id, { scope, done }] of this.#flushes) {
      if (flushes) send(socket, { op: "flush", scope, id });
      else done();
    }
    return new Response(null, { status: 101, webSocket: client });
  }

  sendInterest(scope: ScopeName, interest: ScopeInterest): void {
    this.#broadcast({ op: "scopes", scopes: [[scope, interest]] });
  }

  /**
   * Sends the bridges a change to a scope's interest. The change must be stored already, because a bridge of an earlier
   * release is sent the whole stored interest.
   */
  sendDifference(scope: ScopeName, difference: InterestDifference): void {
    const newer = this.open().filter((socket) => notesOf(socket).takesChanges);
    const older = this.open().filter((socket) => !notesOf(socket).takesChanges);
    this.#broadcast({ op: "change", scope, ...difference }, newer);
    if (older.length > 0) this.#broadcast({ op: "scopes", scopes: [[scope, this.#interests.read(scope)]] }, older);
  }

  /**
   * Waits, for `FLUSH_MS` at most, until a bridge says that it has delivered what it had heard for the scope. If no
   * bridge is connected, it waits for one. It returns at once if the connected bridges are too old to say so.
   */
  async flushBridges(scope: ScopeName): Promise<void> {
    if (this.open().length > 0 && this.open(FLUSHES).length === 0) return;
    const id = Math.random();
    const { promise, resolve: done } = Promise.withResolvers<void>();
    this.#flushes.set(id, { scope, done });
    this.#broadcast({ op: "flush", scope, id });
    await within(FLUSH_MS, promise);
    this.#flushes.delete(id);
  }

  /**
   * Waits until each bridge has read all that it was sent. A bridge that has not confirmed this within `CONFIRM_MS` is
   * disconnected, and then forwards everything. A bridge that is too old to confirm is not asked.
   */
  async confirmInterest(): Promise<void> {
    const confirm = async (socket: WebSocket): Promise<void> => {
      const id = Math.random();
      const { promise, resolve } = Promise.withResolvers<true>();
      this.#flushes.set(id, { scope: NO_SCOPE, done: () => resolve(true) });
      send(socket, { op: "flush", scope: NO_SCOPE, id });
      if (!(await within(CONFIRM_MS, promise))) socket.close(1011, "No answer.");
      this.#flushes.delete(id);
    };
    await Promise.all(this.open(FLUSHES).map(confirm));
  }

  socketMessage(message: string | ArrayBuffer): void {
    const frame = parseJson(String(message)) as BridgeFrame | undefined;
    if (frame?.op === "flushed") this.#flushes.get(frame.id)?.done();
    if (frame?.op === "shards") noteShards(this.open(), frame.socket, frame.shards);
  }

  /** Has the bridges erase what they keep of a user or a guild. A bridge that is away is told when it connects. */
  eraseInBridges(subject: Subject): void {
    // Each erasure gets a later time than the previous one, because a bridge uses the times to know which erasures it
    // has done.
    const at = Math.max(now(), (this.#scope.db.get<number>("erasedAt") ?? 0) + 1);
    this.#scope.db.set("erasedAt", at);
    this.#scope.values.write(ERASED, String(at), () => JSON.stringify({ subject, at, until: at + ERASED_MS }));
    this.#broadcast({ op: "erase", subject, at });
  }

  /**
   * Wakes a hosted bridge, since a closed socket may mean that it was reset, and its own alarm would come later. Does
   * nothing within `WAKE_MS` of the last waking.
   */
  socketClosed(): void {
    if (Date.now() < this.#wokeAt + WAKE_MS) return;
    this.#wokeAt = Date.now();
    this.#scope.keepAlive(wakeBridge(this.#scope.inventory.deployed, this.#scope.env));
  }

  /**
   * Sends the bridges the bot's interest and presence, if those have changed. A hibernating socket can outlive a
   * deploy, and its bridge would go on with the earlier code's interest.
   */
  async tick(): Promise<void> {
    await this.#scope.extensions.renew();
    this.sendBotInterest();
  }

  /** Sends the bot's interest and presence to each bridge that does not have the current ones. */
  sendBotInterest(): void {
    for (const socket of this.open()) this.#sendBotState(socket, "bot");
  }

  async setPresence(presence: GatewayPresenceUpdateData): Promise<void> {
    this.#scope.db.set("presence", presence);
    this.sendBotInterest();
  }

  /**
   * Returns the open control sockets, or those with this tag. One that is closing is left out, since its bridge is sent
   * everything when it comes back.
   */
  open(tag?: string): WebSocket[] {
    return this.#scope.state.getWebSockets(tag).filter(({ readyState }) => readyState === WebSocket.OPEN);
  }

  #sendBotState(socket: WebSocket, op: "bot" | "current"): void {
    const { inventory, registry, db } = this.#scope;
    const bot = interestOf(inventory, registry);
    const presence = db.get<GatewayPresenceUpdateData>("presence") ?? registry.presence;
    const told = fingerprint(JSON.stringify([bot, presence]));
    if (notesOf(socket).told === told) return;
    if (presence) send(socket, { op: "presence", presence });
    send(socket, op === "bot" ? { op, bot } : { op, bot, socket: notesOf(socket).name });
    addNotes(socket, { told });
  }

  #broadcast(frame: ControlFrame, sockets: WebSocket[] = this.open()): void {
    for (const socket of sockets) send(socket, frame);
  }
}
