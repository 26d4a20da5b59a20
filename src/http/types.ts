import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Context } from "../context/index.ts";
import type { Duration } from "../values/index.ts";

/** Passes a request on to the remaining middleware, and then to the network. */
export type Next = (request: Request) => Promise<Response>;

/**
 * A function that can inspect or change a request on its way out, and the response on its way back. It sees responses
 * of every status. Redirects are followed inside `next`.
 */
export type Middleware = (request: Request, next: Next) => Response | Promise<Response>;

type Field = string | number | boolean;

/** The fields of a query or a form. An array sends the name once for each item, and `undefined` omits the field. */
type Fields<Value> = Record<string, Value | readonly Value[] | undefined>;

/** The options that a client applies to all its requests. A request can override each of them. */
export interface HttpOptions {
  /** The URL to which a request's path is appended. With a `baseUrl`, a URL of another origin is refused. */
  baseUrl?: string | URL;
  /**
   * The headers to send. A request's headers are merged with the client's by name, and `undefined` removes a header.
   */
  headers?: Headers | Record<string, string | undefined>;
  /**
   * The query parameters. A request's parameters are merged with the client's by name, and replace parameters of the
   * same name in the URL.
   */
  query?: URLSearchParams | Fields<Field>;
  /** Sets the `Authorization` header, for bearer or basic authentication. `false` turns off the client's `auth`. */
  auth?: { bearer: string } | { username: string; password: string } | false;
  /**
   * The time limit for the whole call, including middleware, retries, redirects and the body. Then the call throws an
   * `HttpTimeoutError`. 30 seconds by default.
   */
  timeout?: Duration;
  /**
   * The longest wait for a response's headers, or for the next chunk of its body, before an `HttpTimeoutError`. By
   * default only `timeout` applies.
   */
  idleTimeout?: Duration;
  /**
   * The maximum size of a response's body in bytes, after decompression. A larger body throws an `HttpSizeError`. 10
   * MiB by default.
   */
  maxBytes?: number;
  /** Redirects are followed by default. `"manual"` returns the redirect response, and `"error"` throws. */
  redirect?: "follow" | "manual" | "error";
  /** The maximum number of redirects to follow, 10 by default. One more throws an `HttpRedirectError`. */
  maxRedirects?: number;
  /** Which statuses throw `HttpStatusError`. By default, 400 and above do. With `false`, no status does. */
  throwOnStatus?: boolean | ((status: number) => boolean);
  /** The middleware, which run in this order. A request's list replaces the client's list. */
  middleware?: readonly Middleware[];
  /** A function to use instead of the global `fetch`, such as a call of a service binding, or a fake in a test. */
  fetch?: (request: Request) => Response | Promise<Response>;
}

/** The options of one request. It takes at most one of `json`, `form`, `multipart` and `body`. */
export interface RequestOptions extends HttpOptions {
  /** Makes the request a step of this handler, so that a replayed run gets the recorded response. */
  ctx?: Context;
  /** A value to send as JSON. */
  json?: unknown;
  /** Fields to send as `application/x-www-form-urlencoded`. */
  form?: URLSearchParams | Fields<Field>;
  /** Fields to send as `multipart/form-data`. A `File` is sent with its file name. */
  multipart?: FormData | Fields<Field | Blob>;
  /** A body to send as it is. */
  body?: string | Blob | ArrayBuffer | ArrayBufferView | ReadableStream<Uint8Array>;
  /**
   * Returns the response as soon as its headers have arrived. Read the body to its end, or cancel it. A streamed
   * response cannot be recorded, so do not pass `ctx` too.
   */
  stream?: boolean;
  /** Aborts the request, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The options of a WebSocket's handshake. `timeout` limits only the handshake, and not the open socket. */
export interface WebSocketOptions
  extends Pick<
    RequestOptions,
    "baseUrl" | "headers" | "query" | "auth" | "timeout" | "middleware" | "fetch" | "signal"
  > {
  /** The subprotocols to offer to the server. */
  protocols?: readonly string[];
}

/** A promise of a response, with shortcuts that read its body. */
export interface PendingResponse extends Promise<Response> {
  /** Parses the body as JSON. Returns `undefined` for an empty body. */
  json(): Promise<unknown>;
  /**
   * Parses the body as JSON, validates it with a Standard Schema such as Zod's or Valibot's, and returns the schema's
   * output.
   */
  json<Schema extends StandardSchemaV1>(schema: Schema): Promise<StandardSchemaV1.InferOutput<Schema>>;
  /** Returns the body as text, decoded in the charset that the response names, or else as UTF-8. */
  text(): Promise<string>;
  bytes(): Promise<Uint8Array>;
}
