import { createHmac } from "node:crypto";
import {
  type Acknowledgement,
  type BotInterest,
  CONTROL_HEADERS,
  isRecord,
  MAX_SKEW_SECONDS,
  PROTOCOL_VERSION,
  SIGNATURE_HEADER,
  TIMESTAMP_HEADER,
  type WorkerRefusal,
} from "../../src/protocol/index.ts";
import { Fatal } from "../fatal.ts";
import type { Socket, SocketListener, WorkerLink } from "../host.ts";
import type { NodeSettings } from "../settings.ts";
import { request } from "./http.ts";
import { connect } from "./socket.ts";

/** Makes the Node bridge's signed requests to the Worker. */
export class WorkerClient implements WorkerLink {
  readonly #url: string;
  readonly #secret: string;

  constructor(settings: NodeSettings) {
    this.#url = `${settings.workerUrl}/gateway`;
    this.#secret = settings.secret;
  }

  async interest(signal: AbortSignal): Promise<BotInterest> {
    const answer = await this.#request(signal);
    if (typeof answer.version !== "number") throw notOurs(200);
    if (answer.version !== PROTOCOL_VERSION) {
      throw new Fatal(
        `The Worker speaks protocol ${answer.version} and this bridge speaks ${PROTOCOL_VERSION}. Run the same release of edgecog on both.`,
      );
    }
    return answer as unknown as BotInterest;
  }

  async deliver(batch: string, signal: AbortSignal): Promise<Acknowledgement> {
    const answer = await this.#request(signal, batch);
    // Another server may answer 200 at this URL. That must not count as an acknowledgement, or events would be lost.
    if (!Array.isArray(answer.failed)) throw notOurs(200);
    return answer as unknown as Acknowledgement;
  }

  openControl(listener: SocketListener): Socket {
    const headers = { ...this.#sign(), ...CONTROL_HEADERS, "user-agent": "edgecog-bridge" };
    return connect(`${this.#url.replace(/^http/, "ws")}/control`, listener, { headers, handshakeTimeout: 10_000 });
  }

  async #request(signal: AbortSignal, text?: string): Promise<Record<string, unknown>> {
    const body = text === undefined ? undefined : Buffer.from(text);
    const headers = { ...this.#sign(body), "content-type": "application/json", "user-agent": "edgecog-bridge" };
    const { status, json } = await request(this.#url, headers, signal, body);
    if (!isRecord(json)) throw notOurs(status);
    if (status !== 200) throw explain(status, json as Partial<WorkerRefusal>);
    return json;
  }

  /** Signs as `Signer` does, but with `node:crypto`, because Web Crypto hands each signature to another thread. */
  #sign(body: Buffer | string = ""): Record<string, string> {
    const timestamp = String(Math.floor(Date.now() / 1000));
    const signature = createHmac("sha256", this.#secret).update(`${timestamp}.`).update(body).digest("hex");
    return { [TIMESTAMP_HEADER]: timestamp, [SIGNATURE_HEADER]: signature };
  }
}

function notOurs(status: number): Error {
  const hint = status < 500 ? ", not as an edgecog Worker does; check WORKER_URL and that the Worker is deployed" : "";
  return new Error(`it answered ${status}${hint}`);
}

function explain(status: number, { error, message }: Partial<WorkerRefusal>): Error {
  switch (error) {
    case "bad-signature":
      return new Fatal(
        "The Worker refused this bridge's BRIDGE_SECRET. Set the same value here and with `wrangler secret put BRIDGE_SECRET`.",
      );
    case "stale-signature":
      // Not fatal: a host that has just booted or woken sets its clock by itself.
      return new Error(`this machine's clock is more than ${MAX_SKEW_SECONDS} s from the Worker's; set it right`);
    case "missing-setting":
    case "protocol-version":
      return new Fatal(String(message));
    default:
      return error ? new Error(`it answered ${status}: ${message}`) : notOurs(status);
  }
}
