import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { BODY_TIMEOUT_MS, MAX_SKEW_SECONDS, type WorkerRefusal } from "../../protocol/index.ts";
import { within } from "../../values/index.ts";
import { logError } from "../platform/log.ts";
import { faultOfPlacement } from "../platform/placement.ts";
import type { Bindings } from "../scope/calls.ts";

export type WorkerEnv = { Bindings: Bindings };

const STATUS = {
  "bad-signature": 401,
  "stale-signature": 401,
  replayed: 401,
  malformed: 400,
  "protocol-version": 400,
  stalled: 408,
  "too-large": 413,
  "missing-setting": 503,
} as const;

const BINDINGS: Record<string, string> = {
  SCOPE: "bind the Scope class as SCOPE in wrangler.toml",
  CF_VERSION_METADATA: 'add [version_metadata] with binding = "CF_VERSION_METADATA" to wrangler.toml',
};

export function refuse(c: Context, error: WorkerRefusal["error"], message: string): Response {
  return c.json({ error, message } satisfies WorkerRefusal, STATUS[error]);
}

export function refuseStale(c: Context): Response {
  return refuse(c, "stale-signature", `The timestamp is more than ${MAX_SKEW_SECONDS} s from now.`);
}

/** Reads the body within limits of size and time. Afterwards, `c.req.text()` returns the cached body. */
export function limitBody(maxSize: number): MiddlewareHandler {
  const limit = bodyLimit({
    maxSize,
    onError: (c) => refuse(c, "too-large", `The body is over the limit of ${maxSize} bytes.`),
  });
  return async (c, next) => {
    // The caller gets a second more for each 100 KB that it has announced, since a bridge may be on a slow line.
    const ms = BODY_TIMEOUT_MS + (Number(c.req.header("content-length")) || 0) / 100;
    const read = await within(
      ms,
      limit(c, async () => void (await c.req.text())).then((refusal) => ({ refusal })),
    );
    return read ? (read.refusal ?? next()) : refuse(c, "stalled", "The body did not arrive in time.");
  };
}

/** Logs, and returns, a line that names the settings that are missing or wrong. */
export function findMissing(env: Bindings, names: readonly (keyof Bindings)[]): string | undefined {
  const missing = names.filter((name) => !String(env[name] ?? "").trim());
  const fix = (name: string): string => BINDINGS[name] ?? `run \`wrangler secret put ${name}\``;
  const lack = `The Worker has no ${missing.join(" and no ")}. To mend it, ${missing.map(fix).join(" and ")}.`;
  const message = missing.length > 0 ? lack : faultOfPlacement(env);
  if (message) logError(env, "missing-setting", message, { missing });
  return message;
}

export function requireSettings(...names: (keyof Bindings)[]): MiddlewareHandler<WorkerEnv> {
  return async (c, next) => {
    const message = findMissing(c.env, names);
    return message ? refuse(c, "missing-setting", message) : next();
  };
}
