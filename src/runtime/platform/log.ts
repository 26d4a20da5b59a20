import type { Settings } from "../../context/index.ts";
import { cleanToken, redact } from "../../protocol/index.ts";

/** Writes one JSON line, which Workers Logs indexes by field. `event` is a stable name to search for. */
export function logError(env: Settings, event: string, error: unknown, fields?: object): void {
  const secrets = allSecretsOf(env);
  const line = { level: "error", event, ...fields, error: describe(error, (text) => redact(text, secrets), 3) };
  console[line.level === "error" ? "error" : "warn"](JSON.stringify(line));
}

/** Returns an error's message, with no secret in it. */
export function messageOf(env: Settings, error: unknown): string {
  const { message, cause } = error instanceof Error ? error : { message: error, cause: undefined };
  const text = typeof message === "object" ? "A value that is no Error was thrown." : String(message);
  return redact(cause instanceof Error ? `${text} (${cause.message})` : text, allSecretsOf(env)).slice(0, 1000);
}

export const secretsOf = (env: Settings): string[] =>
  [cleanToken(env.DISCORD_TOKEN ?? ""), env.BRIDGE_SECRET?.trim() ?? ""].filter(Boolean);

/**
 * Matches the names of the variables whose values are hidden in the log. A Worker cannot tell its secrets from its
 * other variables in any other way.
 */
const SECRET_NAME = /(?:^|_)(?:SECRET|TOKEN|KEY|PASSWORD)(?:_|$)/i;
/**
 * The minimum length of a value that is hidden because its name matches `SECRET_NAME`. Hiding a shorter value would
 * garble the log.
 */
const MIN_SECRET_LENGTH = 8;

export function allSecretsOf(env: Settings): string[] {
  const own = Object.entries(env).flatMap(([name, value]) =>
    SECRET_NAME.test(name) && typeof value === "string" && value.length >= MIN_SECRET_LENGTH ? value : [],
  );
  return [...secretsOf(env), ...own, ...own.map(encodeURIComponent)];
}

/** The error's class and stack, with no secret in them. */
export function traceOf(env: Settings, error: unknown): { name?: string; stack?: string } {
  if (!(error instanceof Error)) return {};
  return { name: String(error.name), stack: redact(String(error.stack), allSecretsOf(env)).slice(0, 4000) };
}

/**
 * The call that Discord has refused, such as `PUT /guilds/1/bans/2`. Its query is left out, since that can hold users'
 * text.
 */
function callOf({ method, url }: Error & { method?: unknown; url?: unknown }): string | undefined {
  const path = typeof url === "string" && /\/v\d+(\/[^?]*)/.exec(url)?.[1];
  return typeof method === "string" && path ? `${method} ${path}` : undefined;
}

/**
 * Describes an error for the log. It picks fields by name, because other fields (a request's body and URL) can hold
 * users' text and tokens.
 */
function describe(error: unknown, hide: (text: string) => string, depth: number): object {
  if (!(error instanceof Error))
    return { message: hide(typeof error === "object" ? "A value that is no Error was thrown." : String(error)) };
  const { name, message, stack, cause, code, status } = error as Error & { code?: unknown; status?: unknown };
  const plain = (value: unknown): unknown => {
    if (typeof value === "string") return hide(value);
    return typeof value === "number" ? value : undefined;
  };
  return {
    name,
    message: plain(message),
    code: plain(code),
    status: plain(status),
    call: plain(callOf(error)),
    stack: plain(stack),
    cause: cause !== undefined && depth > 1 ? describe(cause, hide, depth - 1) : undefined,
  };
}
