import { setTimeout as sleep } from "node:timers/promises";
import type { GatewayPresenceUpdateData } from "discord-api-types/v10";
import { WebSocket } from "ws";
import {
  type BotInterest,
  type BridgeFrame,
  type ControlFrame,
  PING,
  PONG,
  type ScopeInterest,
  type ScopeName,
} from "../../src/protocol/index.ts";
import { backoff } from "../backoff.ts";
import { Fatal, reasonOf } from "../fatal.ts";
import type { WorkerClient } from "../node/worker-client.ts";
import type { Services } from "../services.ts";

const PING_MS = 10_000;

export interface ControlListener {
  /** The Worker answered with what its code wants. */
  bot(interest: BotInterest): void;
  /** The socket is up, and this is all that the scopes want. */
  connected(bot: BotInterest, scopes: Map<ScopeName, ScopeInterest>): void;
  scope(scope: ScopeName, interest: ScopeInterest): void;
  presence(presence: GatewayPresenceUpdateData): void;
  flush(scope: ScopeName, done: () => void): void;
  disconnected(): void;
}

/** Keeps the control socket to the bot scope open. */
export class Control {
  reachable = false;
  readonly #services: Services;
  readonly #worker: WorkerClient;
  readonly #listener: ControlListener;

  constructor(services: Services, worker: WorkerClient, listener: ControlListener) {
    this.#services = services;
    this.#worker = worker;
    this.#listener = listener;
  }

  async run(): Promise<void> {
    const { stopped, log, act } = this.#services;
    let failures = 0;
    let reported = "";
    while (!stopped.aborted) {
      const started = Date.now();
      let event = "worker-unreachable";
      try {
        // A plain request first: unlike a refused upgrade, its refusal says why.
        const interest = await this.#worker.interest();
        this.reachable = true;
        act(() => this.#listener.bot(interest));
        event = "control-unreachable";
        await this.#listen();
        reported = "";
        // A socket that closes as soon as it opens must not be tried ten times a second.
        failures = Date.now() - started > 1000 ? 0 : Math.min(failures, 2);
      } catch (error) {
        if (error instanceof Fatal) throw error;
        this.reachable = event === "control-unreachable";
        const what = this.reachable
          ? "The control socket does not open, so all events are forwarded"
          : "The Worker does not answer";
        if (reported !== event && !stopped.aborted) log("warn", event, `${what} (${reasonOf(error)}). Retrying.`);
        reported = event;
      }
      await sleep(backoff(++failures, 100, 10_000), undefined, { signal: stopped }).catch(() => {});
    }
  }

  /** Resolves when a socket that worked has closed, and rejects if it never did. */
  async #listen(): Promise<void> {
    const { stopped, act } = this.#services;
    const { url, headers } = this.#worker.controlSocket();
    if (stopped.aborted) return;
    const socket = new WebSocket(url, { headers, handshakeTimeout: PING_MS });
    const close = (): void => socket.terminate();
    stopped.addEventListener("abort", close);

    let heard = true;
    const pinger = setInterval(() => {
      if (!heard) return close();
      heard = false;
      if (socket.readyState === WebSocket.OPEN) socket.send(PING);
    }, PING_MS);

    let snapshot: Map<ScopeName, ScopeInterest> | undefined = new Map();
    const apply = (frame: ControlFrame): void => {
      if (frame.op === "bot") this.#listener.bot(frame.bot);
      if (frame.op === "presence") this.#listener.presence(frame.presence);
      if (frame.op === "flush") {
        const answer: BridgeFrame = { op: "flushed", id: frame.id };
        this.#listener.flush(
          frame.scope,
          () => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(answer)),
        );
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
      }
    };
    socket.on("message", (data) => {
      heard = true;
      const text = String(data);
      if (text !== PONG) act(() => apply(JSON.parse(text)));
    });

    let failure: unknown = new Error("it closed at once");
    socket.on("error", (error) => {
      failure = error;
    });
    await new Promise((resolve) => socket.once("close", resolve));
    clearInterval(pinger);
    stopped.removeEventListener("abort", close);
    if (snapshot) throw failure;
    act(() => this.#listener.disconnected());
  }
}
