import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { Refusal } from "../../protocol/index.ts";
import { logError } from "../platform/log.ts";
import type { Bindings } from "../scope/calls.ts";

export type WorkerEnv = { Bindings: Bindings };

const STATUS = {
  "bad-signature": 401,
  "stale-signature": 401,
  malformed: 400,
  "protocol-version": 400,
  "too-large": 413,
  "missing-setting": 503,
} as const;

const BINDINGS: Record<string, string> = {
  SCOPE: "bind the Scope class as SCOPE in wrangler.toml",
  CF_VERSION_METADATA: 'add [version_metadata] with binding = "CF_VERSION_METADATA" to wrangler.toml',
};

export function refuse(c: Context, error: Refusal["error"], message: string): Response {
  return c.json({ error, message } satisfies Refusal, STATUS[error]);
}

export function limitBody(maxSize: number): MiddlewareHandler {
  return bodyLimit({
    maxSize,
    onError: (c) => refuse(c, "too-large", `The body is over the limit of ${maxSize} bytes.`),
  });
}

/** Logs, and returns, a line that names the settings that are missing. */
export function findMissing(env: Bindings, names: readonly (keyof Bindings)[]): string | undefined {
  const missing = names.filter((name) => !String(env[name] ?? "").trim());
  if (missing.length === 0) return undefined;
  const fix = (name: string): string => BINDINGS[name] ?? `run \`wrangler secret put ${name}\``;
  const message = `The Worker has no ${missing.join(" and no ")}. To mend it, ${missing.map(fix).join(" and ")}.`;
  logError(env, "missing-setting", message, { missing });
  return message;
}

export function requireSettings(...names: (keyof Bindings)[]): MiddlewareHandler<WorkerEnv> {
  return async (c, next) => {
    const message = findMissing(c.env, names);
    return message ? refuse(c, "missing-setting", message) : next();
  };
}
