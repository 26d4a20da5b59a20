import { EdgecogError } from "../errors/index.ts";

/**
 * Returns a request's method and origin, to name it in an error message. The path and the query are left out, because
 * either can contain a secret.
 */
export function labelOf({ method, url }: Request): string {
  return `${method} ${new URL(url).origin}`;
}

/**
 * The base class of the client's errors. Their messages can name a request's method and origin, but never the path, the
 * query, a header or the body.
 */
export abstract class HttpError extends EdgecogError {}

/** The server answered with a status that `throwOnStatus` counts as a failure. */
export class HttpStatusError extends HttpError {
  readonly code = "http-status";
  readonly status: number;
  /** The response's headers, keyed by lower-case name, without `set-cookie`. */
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

/**
 * A request or a token's refresh took longer than its `timeout`, or the server was silent for longer than
 * `idleTimeout`. The server may have acted on the request.
 */
export class HttpTimeoutError extends HttpError {
  readonly code = "http-timeout";
  /** @internal Tells a loop to retry a run that has failed with this error. */
  readonly retryable = true;
}

/** The connection could not be made, or it broke. The server may have acted on the request. */
export class HttpNetworkError extends HttpError {
  readonly code = "http-network";
  /** @internal Tells a loop to retry a run that has failed with this error. */
  readonly retryable = true;
}

/** A response's body was larger than `maxBytes`, so the client stopped reading it. */
export class HttpSizeError extends HttpError {
  readonly code = "http-size";
  /** The `maxBytes` that the body exceeded. */
  readonly limit: number;

  constructor(label: string, limit: number) {
    super(`The response to ${label} was cut off at ${limit} bytes. Ask for less, or raise maxBytes.`);
    this.limit = limit;
  }
}

/**
 * A redirect was not followed: `redirect` is `"error"`, there were more than `maxRedirects`, or the request's body
 * could not safely be sent again.
 */
export class HttpRedirectError extends HttpError {
  readonly code = "http-redirect";
}

/**
 * A URL is malformed, is not HTTP, contains a user name or a password, lies outside `baseUrl`, or was refused by
 * `addressGuard`. Nothing was sent to it.
 */
export class HttpAddressError extends HttpError {
  readonly code = "http-address";
}

/** A response's body is not JSON, or does not match the schema. */
export class HttpJsonError extends HttpError {
  readonly code = "http-json";
  /** The issues that the schema reported, whose messages may quote the body. Empty if the body is not JSON. */
  readonly issues: { path: string; message: string }[];

  constructor(message: string, issues: HttpJsonError["issues"] = []) {
    super(message);
    this.issues = issues;
  }
}

/**
 * Converts an error of `fetch` to an `HttpNetworkError`. The original can quote the whole URL, which may hold a secret.
 * So its message is copied without any URL or path, and it is not attached as `cause`.
 */
export function toNetworkError(label: string, error: unknown): HttpNetworkError {
  const root = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const words = root instanceof Error ? root.message || String(Reflect.get(root, "code") ?? "") : "";
  const reason = words.replace(/\S*\/\S*/g, "…").slice(0, 200) || "no reason given";
  return new HttpNetworkError(`The connection for ${label} failed (${reason}). Check the address, or add retry().`);
}
