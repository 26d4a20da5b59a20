import { GatewayOpcodes, type GatewaySendPayload } from "discord-api-types/v10";
import { redact } from "../../src/protocol/index.ts";
import { reasonOf } from "../fatal.ts";
import type { Frame, Socket } from "../host.ts";
import type { Services } from "../services.ts";

/** Closing with 1000 would end the session; this leaves it resumable. */
export const RESUMABLE = 4200;
const HELLO_MS = 60_000;
const READY_MS = 15_000;
/** Discord allows 120 payloads a minute. The rest are for heartbeats, an identify and a resume. */
const SENDS = { count: 114, ms: 60_000 };

export interface ConnectionListener {
  message(frame: Frame): void;
  /** The other side has closed it, or it has been given up. `why` is for the log. */
  closed(code: number, why: string): void;
  /** The last sequence number, for a heartbeat. */
  sequence(): number | null;
}

/** One socket to the gateway: its heartbeat, its time-outs and its limit on payloads. It never reconnects. */
export class Connection {
  /** Whether Discord has said that its session is ready or resumed. */
  isReady = false;
  readonly #services: Services;
  readonly #listener: ConnectionListener;
  readonly #socket: Socket;
  readonly #over = new AbortController();
  readonly #unsent: GatewaySendPayload[] = [];
  #sentAt: number[] = [];
  #isAcknowledged = true;
  #cancelTimeout: () => void;
  #cancelBeat = (): void => {};

  constructor(services: Services, url: string, listener: ConnectionListener) {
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

  /** Aborts when the connection is of no more use. A dead peer never finishes the closing handshake, so that is not waited for. */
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

  /** Sends an identify or a resume. A resume may take long, for all the events that it replays. */
  logIn(payload: GatewaySendPayload): void {
    if (payload.op === GatewayOpcodes.Identify)
      this.#cancelTimeout = this.#services.later(READY_MS, () => this.leave("the identify got no answer"));
    this.#write(payload);
  }

  ready(): void {
    this.#cancelTimeout();
    this.isReady = true;
  }

  /** Past Discord's limit it waits, and is lost if the connection ends meanwhile. */
  send(payload: GatewaySendPayload): void {
    if (this.#unsent.push(payload) === 1) this.#drain();
  }

  /** Gives the connection up, and leaves its session resumable. */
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
