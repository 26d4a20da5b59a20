import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Context } from "../context/index.ts";
import type { Duration } from "../values/index.ts";

/** Passes a request on to the rest of the list, and then to the network. */
export type Next = (request: Request) => Promise<Response>;

/** Sees a request on its way out, and its response, of any status, on the way back. Redirects happen within `next`. */
export type Middleware = (request: Request, next: Next) => Response | Promise<Response>;

type Field = string | number | boolean;

/** A list repeats its name, and `undefined` leaves it out. */
type Fields<Value> = Record<string, Value | readonly Value[] | undefined>;

/** What a client sets for all its requests. A request can set each for itself. */
export interface HttpOptions {
  /** Paths are put after it, and a URL of another origin is refused. */
  baseUrl?: string | URL;
  /** Merged by name. `undefined` removes one. */
  headers?: Headers | Record<string, string | undefined>;
  /** Merged by name, and put in place of the same names in the URL. */
  query?: URLSearchParams | Fields<Field>;
  /** Sets `Authorization`. `false` takes back the client's. */
  auth?: { bearer: string } | { username: string; password: string } | false;
  /** For all of it: middleware, retries, redirects and the body. 30 seconds by default. */
  timeout?: Duration;
  /** The longest wait for a response's headers, or for the next piece of its body. */
  idleTimeout?: Duration;
  /** The most bytes in a response's body, once decompressed. 10 MiB by default. */
  maxBytes?: number;
  /** `"manual"` gives the redirect as the response, and `"error"` throws. */
  redirect?: "follow" | "manual" | "error";
  /** 10 by default. */
  maxRedirects?: number;
  /** Which statuses throw `HttpStatusError`. By default, 400 and above. */
  throwOnStatus?: boolean | ((status: number) => boolean);
  /** Run in this order. A request's list replaces the client's. */
  middleware?: readonly Middleware[];
  /** Sends in place of the global `fetch`: a service binding, or a fake in a test. */
  fetch?: (request: Request) => Response | Promise<Response>;
}

/** The options of one request. It takes at most one of `json`, `form`, `multipart` and `body`. */
export interface RequestOptions extends HttpOptions {
  /** Makes the request a step of this handler, so that a replayed run gets the recorded response. */
  ctx?: Context;
  json?: unknown;
  /** Sent as `application/x-www-form-urlencoded`. */
  form?: URLSearchParams | Fields<Field>;
  /** Sent as `multipart/form-data`. A `File` gives its name. */
  multipart?: FormData | Fields<Field | Blob>;
  body?: string | Blob | ArrayBuffer | ArrayBufferView | ReadableStream<Uint8Array>;
  /** Gives the response once its headers are in. Read its body to the end, or cancel it. */
  stream?: boolean;
  signal?: AbortSignal;
}

/** The options of a WebSocket's handshake. `timeout` ends with the handshake. */
export interface WebSocketOptions
  extends Pick<
    RequestOptions,
    "baseUrl" | "headers" | "query" | "auth" | "timeout" | "middleware" | "fetch" | "signal"
  > {
  protocols?: readonly string[];
}

/** A response to come, with short ways to its body. */
export interface PendingResponse extends Promise<Response> {
  /** An empty body gives `undefined`. */
  json(): Promise<unknown>;
  /** Checks the body with a Standard Schema, such as one of Zod or Valibot, and gives the schema's output. */
  json<Schema extends StandardSchemaV1>(schema: Schema): Promise<StandardSchemaV1.InferOutput<Schema>>;
  text(): Promise<string>;
  bytes(): Promise<Uint8Array>;
}
