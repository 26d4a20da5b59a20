// The clock, sockets and HTTP client that the bridge's core uses on workerd.
import { parseJson } from "../../src/protocol/index.ts";
import { RESUMABLE } from "../gateway/connection.ts";
import type { Clock, HttpAnswer, Socket, SocketListener } from "../host.ts";

const TIMEOUT_MS = 30_000;
/**
 * A timer of this length or more checks the bot's clock every second, so that it fires when a test or another local
 * tool moves that clock forward.
 */
const LONG_MS = 61_000;

export class HostedClock implements Clock {
  readonly now: () => number;
  readonly #cancels = new Set<() => void>();

  constructor(now: () => number) {
    this.now = now;
  }

  after(ms: number, work: () => void): () => void {
    const due = this.now() + ms;
    const cancel = (): void => {
      clearTimeout(timer);
      this.#cancels.delete(cancel);
    };
    const fire = (): void => {
      if (ms >= LONG_MS && this.now() < due) {
        timer = setTimeout(fire, 1000);
        return;
      }
      this.#cancels.delete(cancel);
      work();
    };
    let timer = setTimeout(fire, ms >= LONG_MS ? 1000 : ms);
    this.#cancels.add(cancel);
    return cancel;
  }

  soon(work: () => void): void {
    setTimeout(work, 0);
  }

  /** Cancels all timers. A pending timer would keep the Durable Object awake, and billed. */
  stop(): void {
    for (const cancel of this.#cancels) cancel();
  }
}

/** Wraps a WebSocket as a `Socket`. `opening` returns a WebSocket that is open or is already connecting. */
export function attach(opening: () => Promise<WebSocket> | WebSocket, listener: SocketListener): Socket {
  let socket: WebSocket | undefined;
  let isOver = false;
  const close = (code: number): void => {
    try {
      socket?.close(code);
    } catch {
      // The socket is already closed.
    }
  };
  const end = (code: number, cause?: unknown): void => {
    if (isOver) return;
    isOver = true;
    close(RESUMABLE);
    listener.closed(code, cause);
  };
  const listen = (opened: WebSocket): void => {
    socket = opened;
    if (isOver) return close(RESUMABLE);
    opened.addEventListener("message", ({ data }) => isOver || listener.message(data as string));
    opened.addEventListener("close", ({ code, reason }) => end(code, reason || undefined));
    opened.addEventListener("error", ({ error, message }) => end(1006, message || error));
  };
  Promise.resolve()
    .then(opening)
    .then(listen, (error) => end(1006, error));
  return {
    send: (text) => socket?.readyState === WebSocket.OPEN && socket.send(text),
    async close(code = RESUMABLE) {
      close(code);
      end(code);
    },
  };
}

export async function get(url: string, headers: Record<string, string>, stopped: AbortSignal): Promise<HttpAnswer> {
  const signal = AbortSignal.any([stopped, AbortSignal.timeout(TIMEOUT_MS)]);
  const response = await fetch(url, { headers, signal, redirect: "manual" });
  const retryAfter = response.headers.get("retry-after") ?? undefined;
  return { status: response.status, retryAfter, json: parseJson(await response.text()) };
}
