import { formatDuration } from "../values/index.ts";
import { abortAfter, type Deadline, unlessAborted } from "./deadline.ts";
import { HttpError, HttpSizeError, HttpTimeoutError, labelOf, toNetworkError } from "./errors.ts";
import { isRedirect } from "./redirects.ts";
import { discard, toResponse } from "./response.ts";

export interface TransportOptions {
  fetch(request: Request): Response | Promise<Response>;
  deadline: Deadline;
  idleMs: number | undefined;
  maxBytes: number;
  stream: boolean;
  /** Whether redirects are returned to the caller. Otherwise the body of a redirect is discarded unread. */
  manual: boolean;
}

/**
 * Sends one request and returns its response, within the limits on time and size. The body is read whole first, unless
 * `transport.stream` is set. No redirect is followed, and `redirected` only sets that property of the response.
 */
export async function exchange(request: Request, redirected: boolean, transport: TransportOptions): Promise<Response> {
  const { fetch, deadline, idleMs, maxBytes } = transport;
  const label = labelOf(request);
  const controller = new AbortController();
  // The request aborts on the deadline's signal as well as its own, because a middleware may have made a new request
  // without the deadline's signal.
  const signal = AbortSignal.any([deadline.signal, request.signal, controller.signal]);
  const silent = (): Error =>
    new HttpTimeoutError(
      `${label} was silent for ${formatDuration(idleMs ?? 0)}. If the server needs longer, raise idleTimeout.`,
    );
  const wait = async <T>(work: () => T | Promise<T>): Promise<T> => {
    try {
      return await deadline.race(() => abortAfter(idleMs, controller, silent, () => unlessAborted(signal, work)));
    } catch (error) {
      signal.throwIfAborted();
      throw error instanceof HttpError ? error : toNetworkError(label, error);
    }
  };

  const outgoing = new Request(request, { redirect: "manual", signal });
  const response = await wait(() => fetch(outgoing));
  const { status, statusText, headers } = response;
  // Builds the response to return. Its use of `outgoing.url` also keeps `outgoing` alive meanwhile, because Node stops
  // passing on the aborts of a request that has been garbage-collected.
  const finish = (body: BodyInit | null): Response =>
    toResponse(body, { status, statusText, headers, redirected, url: outgoing.url });
  if (!response.body || (isRedirect(response) && !transport.manual)) {
    discard(response);
    return finish(null);
  }

  const reader: ReadableStreamDefaultReader<Uint8Array> = response.body.getReader();
  const cancel = (): Promise<void> => reader.cancel().catch(() => {});
  let size = 0;
  const read = async (): Promise<Uint8Array | undefined> => {
    try {
      const { value } = await wait(() => reader.read());
      size += value?.length ?? 0;
      if (size > maxBytes) throw new HttpSizeError(label, maxBytes);
      return value;
    } catch (error) {
      void cancel();
      controller.abort(error);
      throw error;
    }
  };

  if (transport.stream) {
    const pull = async (out: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await read();
      if (chunk) out.enqueue(chunk);
      else out.close();
    };
    return finish(new ReadableStream({ pull, cancel }, { highWaterMark: 0 }));
  }
  const chunks: Uint8Array[] = [];
  for (let chunk = await read(); chunk; chunk = await read()) chunks.push(chunk);
  return finish(await new Blob(chunks).arrayBuffer());
}
