import { type Context, hostOf } from "../context/index.ts";
import { LimitError } from "../errors/index.ts";
import { checkSize, fingerprint, fromBase64, toBase64 } from "../values/index.ts";
import { labelOf } from "./errors.ts";
import { storableHeaders, toResponse } from "./response.ts";

/**
 * The maximum size in bytes of a response that is recorded as a step. A larger response throws a `LimitError`. The
 * maximum is the limit on a step's result, minus some space for the rest of its line in the history.
 */
const MAX_BYTES = 1024 * 1024 - 256;

/** A response as it is kept in a run's history. This is a stored format. */
interface RecordedResponse {
  status: number;
  statusText: string;
  headers: Record<string, string>;
  /** The URL to which redirects led. Its query is left out, because a server may have repeated a secret there. */
  movedTo?: string;
  text?: string;
  base64?: string;
}

/** The response that a rehearsal gets instead of sending a request. A GET or a HEAD counts as harmless, and is sent. */
const EMPTY: RecordedResponse = { status: 200, statusText: "OK", headers: {}, text: "{}" };

async function record(label: string, response: Response): Promise<RecordedResponse> {
  const what = `The response to ${label}, as a step's result,`;
  const fix = "Ask for less, or leave out ctx and make the request inside ctx.once, returning only what you need.";
  const body = await response.arrayBuffer();
  if (body.byteLength > MAX_BYTES)
    throw new LimitError(`${what} is ${body.byteLength} bytes, and the limit is ${MAX_BYTES}. ${fix}`, MAX_BYTES);
  const { status, statusText, redirected, url } = response;
  const recorded: RecordedResponse = { status, statusText, headers: storableHeaders(response) };
  if (redirected) recorded.movedTo = url.replace(/[?#].*/, "");
  try {
    recorded.text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(body);
  } catch {
    recorded.base64 = toBase64(body);
  }
  checkSize(JSON.stringify(recorded), MAX_BYTES, what, fix);
  return recorded;
}

/**
 * Makes the request as a step. Even the first pass rebuilds its response from the record, so that every pass sees the
 * same response.
 */
export async function asStep(
  ctx: Context,
  request: Request,
  body: BodyInit | undefined,
  send: () => Promise<Response>,
): Promise<Response> {
  const label = labelOf(request);
  const { pathname, search } = new URL(request.url);
  // A replay can match a step with a recorded step of the same name even if their digests differ. The query and a text
  // or form body go into the digest and not into the name, so a changed API key in them does not make a replay send the
  // request again.
  const digest = fingerprint(`${search} ${typeof body === "string" || body instanceof URLSearchParams ? body : ""}`);
  const name = `http ${label} ${fingerprint(pathname)}`;
  const options = { digest, isHarmless: request.method === "GET" || request.method === "HEAD", standIn: EMPTY };
  const { text, base64, movedTo, ...head } = await hostOf(ctx).steps.once(
    name,
    async () => record(label, await send()),
    options,
  );
  // The body is passed as bytes, because `Response` would add a content type for a string.
  const bytes = base64 === undefined ? new TextEncoder().encode(text) : fromBase64(base64);
  return toResponse(bytes, { ...head, url: movedTo ?? request.url, redirected: movedTo !== undefined });
}
