import http from "node:http";
import https from "node:https";
import { parseJson } from "../../src/protocol/index.ts";
import type { HttpAnswer } from "../host.ts";

const TIMEOUT_MS = 30_000;
/**
 * Idle connections stay open for a minute, which saves the next batch a TLS handshake. Cloudflare's own limit is
 * longer.
 */
const KEPT = { keepAlive: true, timeout: 60_000 };
const agents = { http: new http.Agent(KEPT), https: new https.Agent(KEPT) };

/**
 * Makes a GET request, or a POST if there is a body. Redirects are not followed. It avoids `fetch`, which would cost
 * the bridge a fifth of its memory, and take several times as long for each batch.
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
