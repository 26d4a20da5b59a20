import { EdgecogError } from "../../errors/index.ts";
import type { Middleware } from "../types.ts";

/** The entry that `logger` writes for a request. It never contains headers or bodies. */
export interface RequestLog {
  method: string;
  /** The URL, with `***` for each value in the query and for each path segment of 16 characters or more. */
  url: string;
  /** The status of the response. Missing if the request failed without a response. */
  status?: number;
  /** If the request failed, the `code` of an edgecog error, or the name of any other error. */
  error?: string;
  /** How long the request took, in milliseconds. */
  ms: number;
}

function codeOrNameOf(error: unknown): string {
  if (error instanceof EdgecogError) return error.code;
  return error instanceof Error ? error.name : "unknown";
}

function hideSecrets(address: string): string {
  const { origin, pathname, search } = new URL(address);
  // Each value in the query is hidden. A part without "=" is hidden whole, because it may be an API key.
  const query = search.replace(/(?<=[?&])([^&=]*=)?[^&]*/g, "$1***");
  return origin + pathname.replace(/[^/]{16,}/g, "***") + query;
}

/**
 * Creates a middleware that logs each request, with its outcome and its duration. By default it writes a line of JSON,
 * which Workers Logs indexes. Pass `write` to send the entries somewhere else.
 *
 * ```ts
 * const api = createClient({ baseUrl: "https://api.example.com", middleware: [logger()] });
 * ```
 */
export function logger(
  write: (entry: RequestLog) => void = (entry) => console.log(JSON.stringify({ event: "http", ...entry })),
): Middleware {
  return async (request, next) => {
    const start = Date.now();
    const report = (outcome: Pick<RequestLog, "status" | "error">): void =>
      write({ method: request.method, url: hideSecrets(request.url), ...outcome, ms: Date.now() - start });
    const response = await next(request).catch((error: unknown) => {
      report({ error: codeOrNameOf(error) });
      throw error;
    });
    report({ status: response.status });
    return response;
  };
}
