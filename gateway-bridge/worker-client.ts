import {
  type Acknowledgement,
  type BotInterest,
  isRecord,
  MAX_SKEW_SECONDS,
  PROTOCOL_VERSION,
  type Refusal,
  Signer,
} from "../src/protocol/index.ts";
import { Fatal } from "./fatal.ts";
import type { Settings } from "./settings.ts";

const TIMEOUT_MS = 30_000;

/** Signed requests to the Worker. It throws `Fatal` where trying again cannot help. */
export class WorkerClient {
  readonly #url: string;
  readonly #signer: Signer;
  readonly #stopped: AbortSignal;

  constructor(settings: Settings, stopped: AbortSignal) {
    this.#url = `${settings.workerUrl}/gateway`;
    this.#signer = new Signer(settings.secret);
    this.#stopped = stopped;
  }

  async interest(): Promise<BotInterest> {
    const answer = await this.#request();
    if (typeof answer.version !== "number") throw notOurs(200);
    if (answer.version !== PROTOCOL_VERSION) {
      throw new Fatal(
        `The Worker speaks protocol ${answer.version} and this bridge speaks ${PROTOCOL_VERSION}. Run the same release of edgecog on both.`,
      );
    }
    return answer as unknown as BotInterest;
  }

  async deliver(batch: string): Promise<Acknowledgement> {
    const answer = await this.#request(batch);
    // Whatever else answers 200 at this address must not count as having taken the events.
    if (!Array.isArray(answer.failed)) throw notOurs(200);
    return answer as unknown as Acknowledgement;
  }

  async controlSocket(): Promise<{ url: string; headers: Record<string, string> }> {
    return { url: `${this.#url.replace(/^http/, "ws")}/control`, headers: await this.#signer.headers("") };
  }

  async #request(body?: string): Promise<Record<string, unknown>> {
    const headers = { ...(await this.#signer.headers(body ?? "")), "content-type": "application/json" };
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    const abort = (): void => timeout.abort();
    this.#stopped.addEventListener("abort", abort);
    try {
      const method = body === undefined ? "GET" : "POST";
      const response = await fetch(this.#url, { method, headers, body, redirect: "manual", signal: timeout.signal });
      const answer: unknown = await response.json().catch(() => undefined);
      if (!isRecord(answer)) throw notOurs(response.status);
      if (!response.ok) throw explain(response.status, answer as Partial<Refusal>);
      return answer;
    } finally {
      clearTimeout(timer);
      this.#stopped.removeEventListener("abort", abort);
    }
  }
}

function notOurs(status: number): Error {
  const hint = status < 500 ? ", not as an edgecog Worker does; check WORKER_URL and that the Worker is deployed" : "";
  return new Error(`it answered ${status}${hint}`);
}

function explain(status: number, { error, message }: Partial<Refusal>): Error {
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
