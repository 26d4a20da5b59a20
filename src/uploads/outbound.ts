import { unrecorded } from "../context/index.ts";
import { LimitError } from "../errors/index.ts";
import type { GuestBounds } from "./bounds.ts";

const MAX_FETCHES = 100;
const MAX_BYTES = 8 * 1024 * 1024;
const TIMEOUT_MS = 30_000;

export interface SentRequest {
  url: string;
  method: string;
  headers: [string, string][];
  body?: ArrayBuffer | undefined;
}

export interface SentResponse {
  status: number;
  statusText: string;
  headers: [string, string][];
  body: ArrayBuffer;
}

/**
 * Makes a request for a guest, which has no other network access. It follows no redirect: the guest does, so that the
 * host of every hop is checked here.
 */
export async function fetchFor(bounds: GuestBounds, { url, headers, ...init }: SentRequest): Promise<SentResponse> {
  const target = new URL(url);
  if (target.protocol !== "https:" || !bounds.version.description.manifest?.hosts?.includes(target.host))
    bounds.refuse(
      `reach ${target.protocol}//${target.host}`,
      "Use https, and name the host in its manifest's `hosts`.",
    );
  if (++bounds.fetches > MAX_FETCHES)
    throw new LimitError(`A pushed extension makes ${MAX_FETCHES} requests at most between two sleeps.`, MAX_FETCHES);
  const timeout = new AbortController();
  const abort = (): void =>
    timeout.abort(new DOMException(`It took over 30 s to fetch from ${target.host}.`, "TimeoutError"));
  const timer = unrecorded(() => setTimeout(abort, TIMEOUT_MS));
  try {
    const response = await fetch(target.href, {
      ...init,
      headers: headers.filter(([name]) => !/^(?:host|upgrade)$/i.test(name)),
      redirect: "manual",
      signal: timeout.signal,
    });
    const parts: Uint8Array[] = [];
    let size = 0;
    for await (const part of response.body ?? []) {
      size += part.length;
      if (size > MAX_BYTES) throw new LimitError(`${target.host} answers with over 8 MiB, the limit.`, MAX_BYTES);
      parts.push(part);
    }
    const { status, statusText } = response;
    return { status, statusText, headers: [...response.headers], body: await new Blob(parts).arrayBuffer() };
  } finally {
    clearTimeout(timer);
  }
}
