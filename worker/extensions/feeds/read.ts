import { CommandError } from "edgecog";
import { addressGuard, createClient, HttpError, HttpStatusError } from "edgecog/http";
import { decode } from "./decode.ts";
import { type Feed, toFeed } from "./parse.ts";

const web = createClient({
  headers: {
    accept: "application/atom+xml, application/rss+xml, application/xml;q=0.9, */*;q=0.5",
    "user-agent": "edgecog-feeds",
  },
  timeout: "15s",
  maxBytes: 4 * 1024 * 1024,
  maxRedirects: 5,
  middleware: [addressGuard()],
});

const REASONS: Record<string, string> = {
  "http-address": "I read only public http and https addresses, without a password in them.",
  "http-timeout": "That site took too long to answer.",
  "http-size": "That page is larger than 4 MiB.",
  "http-redirect": "That address redirects too often.",
};

/** The headers that ask a server for a feed only if it has changed. */
export type Conditions = Record<string, string | undefined>;

/**
 * Fetches a feed, or returns `undefined` if it is unchanged. A failure is thrown as a `CommandError` that users can
 * read.
 */
export async function readFeed(
  url: string,
  headers: Conditions = {},
): Promise<(Feed & { conditions: Conditions }) | undefined> {
  const response = await web.get(url, { headers }).catch((error: unknown) => {
    if (error instanceof HttpStatusError) throw new CommandError(`That site answered with the status ${error.status}.`);
    throw error instanceof HttpError ? new CommandError(REASONS[error.code] ?? "I could not reach that site.") : error;
  });
  if (response.status === 304) return undefined;
  const text = decode(new Uint8Array(await response.arrayBuffer()), response.headers.get("content-type"));
  const conditions = {
    "if-none-match": response.headers.get("etag") ?? undefined,
    "if-modified-since": response.headers.get("last-modified") ?? undefined,
  };
  return { ...toFeed(text, response.url), conditions };
}
