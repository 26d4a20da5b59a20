import { GatewayOpcodes, type GatewaySendPayload } from "discord-api-types/v10";
import { redact } from "../../src/protocol/index.ts";
import { reasonOf } from "../fatal.ts";
import type { GatewayFrame, Socket } from "../host.ts";
import type { BridgeServices } from "../services.ts";

/** A close code that leaves the gateway session resumable. Closing with 1000 would end the session. */
export const RESUMABLE = 4200;
const HELLO_MS = 60_000;
const READY_MS = 15_000;
/**
 * The rate limit of `send`, beyond which payloads are queued. Discord allows 120 payloads a minute, and six are
 * reserved for heartbeats and logging in.
 */
const SENDS = { count: 114, ms: 60_000 };

export interface ConnectionListener {
  message(frame: GatewayFrame): void;
  /** Called when Discord has closed the socket, or the bridge has given up on it. `why` is for the log. */
  closed(code: number, why: string): void;
  /** Returns the session's last sequence number for a heartbeat, or `null` if there is no session yet. */
  sequence(): number | null;
}

/** One socket to the gateway: its heartbeat, its time-outs and its limit on payloads. It never reconnects. */
export class Connection {
  /** Whether Discord has sent READY or RESUMED on this connection, and the connection has not ended since. */
  isReady = false;
  readonly #services: BridgeServices;
  readonly #listener: ConnectionListener;
  readonly #socket: Socket;
  readonly #over = new AbortController();
  readonly #unsent: GatewaySendPayload[] = [];
  #sentAt: number[] = [];
  #isAcknowledged = true;
  #cancelTimeout: () => void;
  #cancelBeat = (): void => {};

  constructor(services: BridgeServices, url: string, listener: ConnectionListener) {
    this.#services = services;
    this.#listener = listener;
    this.#cancelTimeout = services.later(HELLO_MS, () => this.leave(`no hello came in ${HELLO_MS / 1000} s`));
    this.#socket = services.connect(`${url}?v=10&encoding=json`, {
      message: (frame) => this.over.aborted || services.act(() => listener.message(frame)),
      closed: (code, cause) => {
        if (this.over.aborted) return;
        this.#end();
        const why = cause ? `${code}: ${redact(reasonOf(cause), [services.settings.token])}` : String(code);
        services.act(() => listener.closed(code, why));
      },
    });
  }

  /**
   * Aborts as soon as the connection is unusable. It does not wait for the closing handshake, which a dead peer would
   * never finish.
   */
  get over(): AbortSignal {
    return this.#over.signal;
  }

  hello(heartbeatMs: number): void {
    this.#cancelTimeout();
    const beat = (): void => {
      if (!this.#isAcknowledged) return this.leave("a heartbeat got no answer");
      this.beat();
      this.#cancelBeat = this.#services.later(heartbeatMs, beat);
    };
    this.#cancelBeat = this.#services.later(heartbeatMs * Math.random(), beat);
  }

  beat(): void {
    this.#isAcknowledged = false;
    this.#write({ op: GatewayOpcodes.Heartbeat, d: this.#listener.sequence() });
  }

  acknowledged(): void {
    this.#isAcknowledged = true;
  }

  /**
   * Sends an identify or a resume. If an identify gets no READY within `READY_MS`, the connection is abandoned. A
   * resume has no timeout, because it may have many events to replay.
   */
  logIn(payload: GatewaySendPayload): void {
    if (payload.op === GatewayOpcodes.Identify)
      this.#cancelTimeout = this.#services.later(READY_MS, () => this.leave("the identify got no answer"));
    this.#write(payload);
  }

  ready(): void {
    this.#cancelTimeout();
    this.isReady = true;
  }

  /** Sends a payload, or queues it if the send limit is reached. A queued payload is lost if the connection ends. */
  send(payload: GatewaySendPayload): void {
    if (this.#unsent.push(payload) === 1) this.#drain();
  }

  /** Closes the socket so that its session stays resumable, and at once tells the listener that it has closed. */
  leave(why: string): void {
    void this.close();
    this.#listener.closed(RESUMABLE, why);
  }

  close(code: number = RESUMABLE): Promise<void> {
    this.#end();
    return this.#socket.close(code);
  }

  #drain(): void {
    const now = this.#services.clock.now();
    this.#sentAt = this.#sentAt.filter((at) => at > now - SENDS.ms);
    for (const payload of this.#unsent.splice(0, SENDS.count - this.#sentAt.length)) {
      this.#sentAt.push(now);
      this.#write(payload);
    }
    if (this.#unsent.length > 0 && !this.over.aborted)
      this.#services.later((this.#sentAt[0] ?? now) + SENDS.ms - now, () => this.#drain());
  }

  #write(payload: GatewaySendPayload): void {
    this.#socket.send(JSON.stringify(payload));
  }

  #end(): void {
    this.isReady = false;
    this.#cancelTimeout();
    this.#cancelBeat();
    this.#over.abort();
  }
}
