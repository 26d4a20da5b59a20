import { currentFrame } from "../../context/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import type { SentRequest, SentResponse } from "../outbound.ts";
import { FunctionCall } from "./pass.ts";

const MAX_REDIRECTS = 20;
const BODILESS = [101, 204, 205, 304];

/** Returns the request that follows a redirect, by the rules that a browser uses. */
function follow({ url, method, headers, body }: SentRequest, status: number, location: string): SentRequest {
  const next = new URL(location, url);
  const becomesGet = status === 303 ? method !== "HEAD" : status < 303 && method === "POST";
  const isDropped = (name: string): boolean =>
    (becomesGet && name.startsWith("content-")) ||
    (next.origin !== new URL(url).origin && ["authorization", "cookie"].includes(name));
  const kept = headers.filter(([name]) => !isDropped(name));
  return { url: next.href, headers: kept, ...(becomesGet ? { method: "GET" } : { method, body }) };
}

async function fetchThroughScope(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  const invocation = currentFrame()?.run;
  if (!(invocation instanceof FunctionCall))
    throw new DefinitionError("A pushed extension can fetch only inside one of its handlers.");
  const request = new Request(input as RequestInfo, init);
  const { url, method, signal, redirect } = request;
  let sent: SentRequest = { url, method, headers: [...request.headers] };
  if (request.body) sent.body = await request.arrayBuffer();
  for (let hops = 0; hops <= MAX_REDIRECTS; hops++) {
    signal.throwIfAborted();
    const { body, ...head } = await new Promise<SentResponse>((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      invocation.pass.call<SentResponse>("fetch", sent).then(resolve, reject);
    });
    const response = new Response(BODILESS.includes(head.status) ? null : body, head);
    const location = [301, 302, 303, 307, 308].includes(head.status) && response.headers.get("location");
    if (!location || redirect === "manual")
      return Object.defineProperties(response, { url: { value: sent.url }, redirected: { value: hops > 0 } });
    sent = follow(sent, head.status, location);
  }
  throw new TypeError("Too many redirects.");
}

/** Replaces the global `fetch` with one that goes through the scope, because the guest has no network access. */
export function routeFetch(): void {
  globalThis.fetch = fetchThroughScope as typeof fetch;
}
