import { EdgecogError } from "../../errors/index.ts";
import type { Middleware } from "../types.ts";

/** What `logger` reports of a request. Headers and bodies are never in it. */
export interface RequestLog {
  method: string;
  /** With `***` for each value in the query, and for each part of the path of 16 characters or more. */
  url: string;
  /** Missing if the request failed. */
  status?: number;
  /** The `code` of the error, or its name. */
  error?: string;
  ms: number;
}

function hideSecrets(address: string): string {
  const { origin, pathname, search } = new URL(address);
  // A part of the query without "=" may be a bare key.
  const query = search.replace(/(?<=[?&])([^&=]*=)?[^&]*/g, "$1***");
  return origin + pathname.replace(/[^/]{16,}/g, "***") + query;
}

/**
 * Makes a middleware that reports each request, with its outcome and the time that it took. By default it writes a line
 * of JSON, which Workers Logs indexes. Pass `write` to send the entries somewhere else.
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
      report({ error: error instanceof EdgecogError ? error.code : error instanceof Error ? error.name : "unknown" });
      throw error;
    });
    report({ status: response.status });
    return response;
  };
}
