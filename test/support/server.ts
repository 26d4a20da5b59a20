import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { WebSocketServer } from "ws";

/**
 * A loopback server for one test. `answer(seen, response)` gives text, a `[status, headers, body]`, or nothing if it
 * writes the response itself. A WebSocket is greeted with its Authorization, and then echoed.
 */
export async function serve(answer = (_seen, _response) => "ok") {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const seen = { method, url, headers, body: String(await buffer(request)), closed: false };
    response.on("close", () => Object.assign(seen, { closed: true }));
    requests.push(seen);
    const given = await answer(seen, response);
    if (typeof given === "string") response.end(given);
    else if (Array.isArray(given)) response.writeHead(given[0], given[1]).end(given[2]);
  });
  const sockets = new WebSocketServer({ server, path: "/socket" }).on("connection", (socket, { headers }) => {
    socket.send(`hello ${headers.authorization}`);
    socket.on("message", (data, binary) => socket.send(data, { binary }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets.clients) socket.terminate();
    server.close().closeAllConnections();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, requests, paths: () => requests.map(({ url }) => url) };
}

/** Writes a piece every few milliseconds, until the client goes away. */
export function pour(response, piece) {
  const timer = setInterval(() => response.write(piece), 2);
  response.on("close", () => clearInterval(timer));
}

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It did not fail.")),
    (error) => error,
  );
