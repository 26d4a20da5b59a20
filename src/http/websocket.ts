import { toResponse } from "./response.ts";
import type { HttpOptions } from "./types.ts";

type NodeWebSocket = new (url: string, init: { protocols: string[]; headers: Record<string, string> }) => WebSocket;

/**
 * Opens one WebSocket, and holds it until `take`. `send` has the shape of `fetch`, so the handshake passes through the
 * client's middleware too.
 */
export class Handshake {
  readonly #protocols: string[];
  readonly #fetch: HttpOptions["fetch"];
  #socket: WebSocket | undefined;
  #needsAccept = false;

  constructor(protocols: readonly string[], custom: HttpOptions["fetch"]) {
    this.#protocols = [...protocols];
    // On workerd the socket is opened with `fetch`, because workerd's `WebSocket` takes no headers. Node's `fetch`
    // cannot upgrade, so there this stays `undefined`, and `new WebSocket` is used.
    this.#fetch = custom ?? ("WebSocketPair" in globalThis ? (request) => fetch(request) : undefined);
  }

  async send(request: Request): Promise<Response> {
    this.abandon();
    const fetch = this.#fetch;
    if (!fetch) return this.#construct(request);
    request.headers.set("upgrade", "websocket");
    if (this.#protocols.length > 0) request.headers.set("sec-websocket-protocol", this.#protocols.join(", "));
    const response = await fetch(request);
    this.#socket = response.webSocket ?? undefined;
    this.#needsAccept = true;
    // The subprotocol that the server chose is copied to `socket.protocol`, which workerd sets only on a socket that
    // was made with `new WebSocket`.
    const protocol = response.headers.get("sec-websocket-protocol");
    if (this.#socket && protocol) Object.defineProperty(this.#socket, "protocol", { value: protocol });
    return response;
  }

  /**
   * Returns the socket and gives up holding it, or returns `undefined` if none was opened. Messages start to arrive at
   * once, so call this last, when the caller is about to listen.
   */
  take(): WebSocket | undefined {
    const socket = this.#socket;
    this.#socket = undefined;
    if (socket) socket.binaryType = "arraybuffer";
    if (this.#needsAccept) socket?.accept();
    return socket;
  }

  abandon(): void {
    this.take()?.close();
  }

  #construct({ url, headers }: Request): Promise<Response> {
    const init = { protocols: this.#protocols, headers: Object.fromEntries(headers) };
    const socket = new (WebSocket as unknown as NodeWebSocket)(url.replace(/^http/, "ws"), init);
    this.#socket = socket;
    const head = { status: 101, statusText: "", headers: {}, url, redirected: false };
    return new Promise((resolve, reject) => {
      socket.addEventListener("open", () => resolve(toResponse(null, head)));
      socket.addEventListener("error", () => reject(new Error("no WebSocket was opened")));
    });
  }
}
