import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import { WORKER_URL } from "../sim/world/world.ts";

/** Passes a request on to the Worker. If it is a batch, the proxy keeps it, and `onBatch` decides what becomes of it. */
function pass(proxy, address, { method, headers: all, body }) {
  const headers = all.filter(([name]) => name.startsWith("x-"));
  const forward = () => fetch(address(), { method, headers, body });
  const batch = body && JSON.parse(String(body));
  if (batch) proxy.batches.push(batch);
  return batch && proxy.onBatch ? proxy.onBatch(forward, batch) : forward();
}

/** Like `startProxy`, on the simulator's network. It cannot hold back or cut the control socket. */
export function simulateProxy(world) {
  const proxy = { url: "http://127.0.0.1:3", batches: [], onBatch: undefined, close() {} };
  world.serve(proxy.url, "worker", async (request) => {
    const address = () => request.url.replace(proxy.url, WORKER_URL);
    if (request.headers.has("upgrade")) return fetch(address(), { headers: request.headers });
    const body = request.method === "POST" ? await request.text() : undefined;
    return pass(proxy, address, { method: request.method, headers: [...request.headers], body });
  });
  return proxy;
}

/** Stands between the bridge and the Worker, to watch batches and to be the faulty network. */
export async function startProxy(target) {
  const sockets = new Set();
  const proxy = {
    batches: [],
    /** `(forward, batch) => Response`. If it throws, the connection is cut. */
    onBatch: undefined,
    allowsControl: true,
    /** Holds back, or lets through again, what the control socket carries to the bridge. */
    pauseControl(paused) {
      for (const { upstream } of sockets) paused ? upstream.pause() : upstream.resume();
    },
    cutControl() {
      for (const { downstream } of sockets) downstream.destroy();
    },
    close() {
      proxy.cutControl();
      server.close().closeAllConnections();
    },
  };

  const server = createServer(async (request, response) => {
    try {
      const body = request.method === "POST" ? await buffer(request) : undefined;
      const headers = Object.entries(request.headers);
      const answer = await pass(proxy, () => target() + request.url, { method: request.method, headers, body });
      const text = await answer.text();
      response.writeHead(answer.status).end(text);
    } catch {
      response.destroy();
    }
  });
  server.on("upgrade", (request, downstream) => {
    if (!proxy.allowsControl) return downstream.destroy();
    const upstream = connect(Number(new URL(target()).port), "127.0.0.1");
    const pair = { upstream, downstream };
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`);
    sockets.add(pair);
    upstream.write(`GET ${request.url} HTTP/1.1\r\n${headers.join("")}\r\n`);
    upstream.on("data", (data) => downstream.write(data));
    downstream.on("data", (data) => upstream.write(data));
    for (const socket of [upstream, downstream]) {
      socket
        .on("error", () => {})
        .on("close", () => sockets.delete(pair) && [upstream.destroy(), downstream.destroy()]);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.address().port}` });
}
