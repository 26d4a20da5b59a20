import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { Fatal, reasonOf } from "../fatal.ts";
import { type Health, prometheus } from "../metrics.ts";
import type { NodeSettings } from "../settings.ts";

export interface Monitor {
  url: string;
  close(): void;
}

/** Serves `/health` and `/metrics`. */
export async function startMonitor({ host, port }: NodeSettings, health: () => Health): Promise<Monitor> {
  const server = createServer((request, response) => {
    const send = (status: number, type: string, body: string): void =>
      void response.writeHead(status, { "content-type": type }).end(body);
    const path = request.url?.split("?")[0];
    if (path === "/metrics") return send(200, "text/plain; version=0.0.4", prometheus(health()));
    if (path !== "/health") return send(404, "text/plain", "Try /health or /metrics.\n");
    const report = health();
    send(report.ok ? 200 : 503, "application/json", JSON.stringify(report));
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new Fatal(`/health cannot be served (${reasonOf(error)}). Set another BRIDGE_PORT or BRIDGE_HOST.`);
  }
  return {
    url: `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
