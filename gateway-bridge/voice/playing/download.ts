// Downloads tracks. Users choose the URLs, and the owner's machine fetches them. So the URL and each redirect are
// checked for private addresses, unless BRIDGE_PRIVATE_AUDIO is 1.
import { lookup } from "node:dns";
import { get as getPlainly, type IncomingMessage } from "node:http";
import { get as getSecurely } from "node:https";
import type { LookupFunction } from "node:net";
import { hostOf, isPublic } from "../../../src/protocol/addresses.ts";
import type { TrackOutcome } from "../../../src/protocol/index.ts";

const MAX_REDIRECTS = 5;

export class TrackFailure extends Error {
  readonly reason: TrackOutcome;

  constructor(reason: TrackOutcome, message: string) {
    super(message);
    this.reason = reason;
  }
}

export interface Download {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: AsyncIterable<Uint8Array>;
}

/** Makes one request, and follows no redirect. It must resolve a host's name only through `look`. */
export type Transport = (url: URL, look: LookupFunction, signal: AbortSignal) => Promise<Download>;

export const overNetwork: Transport = async (url, look, signal) => {
  const options = { lookup: look, signal, agent: false, headers: { "user-agent": "edgecog-bridge" } };
  const body = await new Promise<IncomingMessage>((resolve, reject) =>
    (url.protocol === "https:" ? getSecurely : getPlainly)(url, options, resolve).on("error", reject),
  );
  return { status: body.statusCode ?? 0, headers: body.headers, body };
};

const refusal = (host: string): TrackFailure =>
  new TrackFailure("private-address", `${host} is not public. To allow such addresses, set BRIDGE_PRIVATE_AUDIO=1`);

/**
 * Wraps a DNS lookup so that it refuses a name with any private address. The socket connects to the very addresses that
 * were checked, so a second DNS answer cannot get around the check.
 */
export const guarded =
  (look: LookupFunction): LookupFunction =>
  (name, options, answer) =>
    look(name, options, (error, found, family) => {
      const addresses = typeof found === "string" ? [found] : (found ?? []).map(({ address }) => address);
      const isPrivate = addresses.some((address) => !isPublic(address.includes(":") ? `[${address}]` : address));
      answer(error ?? (isPrivate ? refusal(name) : null), found, family);
    });

export async function download(
  address: string,
  { transport, allowsPrivate }: { transport: Transport; allowsPrivate: boolean },
  signal: AbortSignal,
): Promise<Download> {
  let url = URL.parse(address);
  for (let redirects = 0; redirects <= MAX_REDIRECTS && url && /^https?:$/.test(url.protocol); redirects++) {
    if (!allowsPrivate && !isPublic(hostOf(url))) throw refusal(url.host);
    const answer = await transport(url, allowsPrivate ? lookup : guarded(lookup), signal);
    const { status, headers } = answer;
    if (status >= 200 && status < 300) return answer;
    if (status >= 400 || !headers.location) throw new TrackFailure("unreachable", `${url.host} answered ${status}`);
    url = URL.parse(String(headers.location), url.href);
  }
  throw new TrackFailure("unreachable", `its redirects are over ${MAX_REDIRECTS}, or lead to no web address`);
}
