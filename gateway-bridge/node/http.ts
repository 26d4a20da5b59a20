import http from "node:http";
import https from "node:https";
import { parseJson } from "../../src/protocol/index.ts";
import type { HttpAnswer } from "../host.ts";

const TIMEOUT_MS = 30_000;
/** Cloudflare keeps an idle connection for longer, and a command that finds one open saves a TLS handshake. */
const KEPT = { keepAlive: true, timeout: 60_000 };
const agents = { http: new http.Agent(KEPT), https: new https.Agent(KEPT) };

/**
 * A GET, or with a body a POST. Redirects are not followed. This is not `fetch`, which
 * costs the bridge a fifth of its memory and several times the time for each batch.
 */
export function request(
  url: string,
  headers: Record<string, string>,
  signal: AbortSignal,
  body?: Buffer,
): Promise<HttpAnswer> {
  return new Promise((resolve, reject) => {
    const [client, agent] = url.startsWith("https:") ? [https, agents.https] : [http, agents.http];
    const sent = client.request(url, { method: body ? "POST" : "GET", headers, agent, signal }, (response) => {
      const parts: Buffer[] = [];
      response.on("data", (part) => parts.push(part)).on("error", reject);
      response.on("end", () =>
        resolve({
          status: response.statusCode ?? 0,
          retryAfter: response.headers["retry-after"],
          json: parseJson(String(Buffer.concat(parts))),
        }),
      );
    });
    const timer = setTimeout(() => sent.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    sent.on("close", () => clearTimeout(timer));
    sent.on("error", reject);
    sent.end(body);
  });
}
