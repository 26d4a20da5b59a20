import { EdgecogError } from "../errors/index.ts";

/** What a message says of a request. A path or a query can hold a key, so neither is in it. */
export function labelOf({ method, url }: { method: string; url: string }): string {
  return `${method} ${new URL(url).origin}`;
}

/** The root of the client's errors. Their messages name a method and an origin, and no path, query, header or body. */
export abstract class HttpError extends EdgecogError {}

/** The server answered with a status that `throwOnStatus` takes for a failure. */
export class HttpStatusError extends HttpError {
  readonly code = "http-status";
  readonly status: number;
  /** By lower-case name, without `set-cookie`. */
  readonly headers: Record<string, string>;
  /** The first 4 KiB of the body, as text. */
  readonly body: string;

  constructor(label: string, { status, headers, body }: Pick<HttpStatusError, "status" | "headers" | "body">) {
    super(`${label} was answered with ${status}. See the error's body, or take the response with throwOnStatus.`);
    this.status = status;
    this.headers = headers;
    this.body = body;
  }
}

/** A request took longer than its `timeout`, or was silent for its `idleTimeout`. The server may have acted on it. */
export class HttpTimeoutError extends HttpError {
  readonly code = "http-timeout";
  /** A loop tries its run again after such an error. */
  /** @internal A loop tries again after it. */
  readonly retryable = true;
}

/** No connection was made, or it broke. The server may have acted on the request. */
export class HttpNetworkError extends HttpError {
  readonly code = "http-network";
  /** A loop tries its run again after such an error. */
  /** @internal A loop tries again after it. */
  readonly retryable = true;
}

/** A response's body was larger than `maxBytes`, and was cut off. */
export class HttpSizeError extends HttpError {
  readonly code = "http-size";
  readonly limit: number;

  constructor(label: string, limit: number) {
    super(`The response to ${label} was cut off at ${limit} bytes. Ask for less, or raise maxBytes.`);
    this.limit = limit;
  }
}

/** A redirect was not followed. */
export class HttpRedirectError extends HttpError {
  readonly code = "http-redirect";
}

/** A URL is malformed, is not HTTP, lies outside `baseUrl`, or was refused by the guard. Nothing was sent to it. */
export class HttpAddressError extends HttpError {
  readonly code = "http-address";
}

/** A body is not JSON, or does not fit the schema. */
export class HttpJsonError extends HttpError {
  readonly code = "http-json";
  /** What the schema found, in its own words, which may quote the body. Empty if the body is not JSON. */
  readonly issues: { path: string; message: string }[];

  constructor(message: string, issues: HttpJsonError["issues"] = []) {
    super(message);
    this.issues = issues;
  }
}

/** The runtime's error can quote the whole URL, so its words are kept without that, and it is not made the cause. */
export function toNetworkError(label: string, error: unknown): HttpNetworkError {
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const words = root instanceof Error ? root.message || String(Reflect.get(root, "code") ?? "") : "";
  const reason = words.replace(/\S*\/\S*/g, "…").slice(0, 200) || "no reason given";
  return new HttpNetworkError(`The connection for ${label} failed (${reason}). Check the address, or add retry().`);
}
