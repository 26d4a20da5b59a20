import { type ClientOptions, WebSocket } from "ws";
import { USER_AGENT } from "../gateway/rest.ts";
import type { Socket, SocketListener } from "../host.ts";

export function connect(url: string, listener: SocketListener, options?: ClientOptions): Socket {
  const headers = { "user-agent": USER_AGENT, ...options?.headers };
  const socket = new WebSocket(url, { handshakeTimeout: 30_000, ...options, headers });
  const closed = Promise.withResolvers<void>();
  let failure: unknown;
  socket.on("message", (frame: Buffer) => listener.message(frame));
  socket.on("error", (error) => {
    failure = error;
  });
  socket.on("close", (code, reason) => {
    listener.closed(code, String(reason) || failure);
    closed.resolve();
  });
  return {
    send: (text) => socket.readyState === WebSocket.OPEN && socket.send(text),
    close(code) {
      if (code && socket.readyState === WebSocket.OPEN) socket.close(code);
      else if (socket.readyState !== WebSocket.CLOSING || !code) socket.terminate();
      return closed.promise;
    },
  };
}
