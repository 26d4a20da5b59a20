import { type Context, hostOf } from "../context/index.ts";
import { LimitError } from "../errors/index.ts";
import { checkSize, fingerprint, fromBase64, toBase64 } from "../values/index.ts";
import { labelOf } from "./errors.ts";
import { storableHeaders, toResponse } from "./response.ts";

/** The limit on a step's result, less room for the line that holds it. */
const MAX_BYTES = 1024 * 1024 - 256;

/** This is a stored format. */
interface Recorded {
  status: number;
  statusText: string;
  headers: Record<string, string>;
  /** Where redirects led, without the query, in which a server may have repeated a key. */
  movedTo?: string;
  text?: string;
  base64?: string;
}

const EMPTY: Recorded = { status: 200, statusText: "OK", headers: {}, text: "{}" };

async function record(label: string, response: Response): Promise<Recorded> {
  const what = `The response to ${label}, as a step's result,`;
  const fix = "Ask for less, or leave out ctx and make the request inside ctx.once, returning only what you need.";
  const body = await response.arrayBuffer();
  if (body.byteLength > MAX_BYTES)
    throw new LimitError(`${what} is ${body.byteLength} bytes, and the limit is ${MAX_BYTES}. ${fix}`, MAX_BYTES);
  const { status, statusText, redirected, url } = response;
  const recorded: Recorded = { status, statusText, headers: storableHeaders(response) };
  if (redirected) recorded.movedTo = url.replace(/[?#].*/, "");
  try {
    recorded.text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(body);
  } catch {
    recorded.base64 = toBase64(body);
  }
  checkSize(JSON.stringify(recorded), MAX_BYTES, what, fix);
  return recorded;
}

/** The first pass, too, gets its response from the record, so that no pass can tell itself from another. */
export async function asStep(
  ctx: Context,
  request: Request,
  body: BodyInit | undefined,
  send: () => Promise<Response>,
): Promise<Response> {
  const label = labelOf(request);
  const { pathname, search } = new URL(request.url);
  // The query and the body only tell steps of one name apart, so a key that is changed in them repeats no request.
  const digest = fingerprint(`${search} ${typeof body === "string" || body instanceof URLSearchParams ? body : ""}`);
  const name = `http ${label} ${fingerprint(pathname)}`;
  const options = { digest, isHarmless: request.method === "GET" || request.method === "HEAD", standIn: EMPTY };
  const { text, base64, movedTo, ...head } = await hostOf(ctx).steps.once(
    name,
    async () => record(label, await send()),
    options,
  );
  // As bytes, since a string would be given a content type.
  const bytes = base64 === undefined ? new TextEncoder().encode(text) : fromBase64(base64);
  return toResponse(bytes, { ...head, url: movedTo ?? request.url, redirected: movedTo !== undefined });
}
