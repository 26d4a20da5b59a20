import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import {
  type BotInterest,
  type BridgeFrame,
  type ConnectedShards,
  type ControlFrame,
  type InterestDifference,
  type InVoice,
  PING,
  PONG,
  type ScopeInterest,
  type ScopeName,
  type Subject,
  type VoiceQuestion,
} from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import { type BridgeServices, sleep } from "../services.ts";

const PING_MS = 10_000;

/** Receives the bot scope's messages. `ControlFrame` describes them. */
export interface ControlListener {
  /** Called with the bot-wide part of the interest, before each attempt to open the socket and when it changes. */
  bot(interest: BotInterest): void;
  /** Called when a new socket has delivered the interest of every scope. */
  connected(bot: BotInterest, scopes: Map<ScopeName, ScopeInterest>): void;
  scope(scope: ScopeName, interest: ScopeInterest): void;
  change(scope: ScopeName, difference: InterestDifference): void;
  presence(presence: GatewayPresenceUpdateData): void;
  flush(scope: ScopeName, done: () => void): void;
  erase(subject: Subject, at: number): void;
  voice(question: VoiceQuestion): InVoice[] | undefined;
  /** Called when a bot with `count` shards has all of them connected, in this bridge or in others. */
  covered(count: number): void;
  disconnected(): void;
}

/** Keeps the control socket to the bot scope open. */
export class ControlSocket {
  reachable = false;
  readonly #services: BridgeServices;
  readonly #listener: ControlListener;
  #shards: ConnectedShards | undefined;
  /** Sends `#shards` to the bot scope. It is set only while a socket is up. */
  #sendShards: (() => void) | undefined;

  constructor(services: BridgeServices, listener: ControlListener) {
    this.#services = services;
    this.#listener = listener;
  }

  /** Tells the bot scope which shards are connected, unless that is unchanged. Each later socket repeats the report. */
  reportShards(shards: ConnectedShards): void {
    if (JSON.stringify(shards) === JSON.stringify(this.#shards)) return;
    this.#shards = shards;
    this.#sendShards?.();
  }

  async run(): Promise<void> {
    const { stopped, log, act, clock, worker } = this.#services;
    let failures = 0;
    let reported = "";
    while (!stopped.aborted) {
      const started = clock.now();
      let event = "worker-unreachable";
      try {
        // A plain request goes first, because its refusal says why, and a refused WebSocket upgrade does not.
        const interest = await worker.interest(stopped);
        this.reachable = true;
        act(() => this.#listener.bot(interest));
        event = "control-unreachable";
        await this.#listen();
        reported = "";
        // A socket that closes as soon as it opens must not be tried ten times a second.
        failures = clock.now() - started > 1000 ? 0 : Math.min(failures, 2);
      } catch (error) {
        if (error instanceof Fatal) throw error;
        this.reachable = event === "control-unreachable";
        const what = this.reachable
          ? "The control socket does not open, so all events are forwarded"
          : "The Worker does not answer";
        if (reported !== event && !stopped.aborted) log("warn", event, `${what} (${reasonOf(error)}). Retrying.`);
        reported = event;
      }
      await sleep(clock, backoff(++failures, 100, 10_000), stopped).catch(() => {});
    }
  }

  /**
   * Opens one control socket, and passes its messages to the listener. Resolves when the socket closes. Rejects instead
   * if it closes before the bot scope has sent the interest of every scope.
   */
  async #listen(): Promise<void> {
    const { stopped, act, later, worker } = this.#services;
    if (stopped.aborted) return;
    let heard = true;
    let snapshot: Map<ScopeName, ScopeInterest> | undefined = new Map();
    const send = (frame: BridgeFrame): void => socket.send(JSON.stringify(frame));
    const apply = (frame: ControlFrame): void => {
      if (frame.op === "bot") this.#listener.bot(frame.bot);
      if (frame.op === "presence") this.#listener.presence(frame.presence);
      if (frame.op === "change") this.#listener.change(frame.scope, frame);
      if (frame.op === "covered") this.#listener.covered(frame.count);
      if (frame.op === "erase") this.#listener.erase(frame.subject, frame.at);
      if (frame.op === "flush") this.#listener.flush(frame.scope, () => send({ op: "flushed", id: frame.id }));
      if (frame.op === "voice") {
        const states = this.#listener.voice(frame.question);
        if (states) send({ op: "voice", id: frame.id, states });
      }
      if (frame.op === "scopes") {
        for (const [scope, interest] of frame.scopes) {
          if (snapshot) snapshot.set(scope, interest);
          else this.#listener.scope(scope, interest);
        }
      }
      if (frame.op === "current" && snapshot) {
        this.#listener.connected(frame.bot, snapshot);
        snapshot = undefined;
        this.#sendShards = () => {
          if (frame.socket && this.#shards) send({ op: "shards", socket: frame.socket, shards: this.#shards });
        };
        this.#sendShards();
      }
    };
    const closed = Promise.withResolvers<unknown>();
    const socket = worker.openControl({
      message(frame) {
        heard = true;
        const text = String(frame);
        if (text !== PONG) act(() => apply(JSON.parse(text)));
      },
      closed: (_, cause) => closed.resolve(cause),
    });
    const cut = (): void => void socket.close();
    const ping = (): void => {
      if (!heard) return cut();
      heard = false;
      socket.send(PING);
      cancelPing = later(PING_MS, ping);
    };
    let cancelPing = later(PING_MS, ping);
    stopped.addEventListener("abort", cut);

    const failure = await closed.promise;
    this.#sendShards = undefined;
    cancelPing();
    stopped.removeEventListener("abort", cut);
    if (snapshot) throw failure ?? new Error("it closed at once");
    act(() => this.#listener.disconnected());
  }
}
