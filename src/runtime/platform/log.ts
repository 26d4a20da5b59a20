import type { Settings } from "../../context/index.ts";
import { cleanToken, redact } from "../../protocol/index.ts";

/** Writes one JSON line, which Workers Logs indexes by field. `event` is a stable name to search for. */
export function logError(env: Settings, event: string, error: unknown, fields?: object): void {
  const secrets = [cleanToken(env.DISCORD_TOKEN ?? ""), env.BRIDGE_SECRET?.trim()];
  const line = { level: "error", event, ...fields, error: describe(error, (text) => redact(text, secrets), 3) };
  console[line.level === "error" ? "error" : "warn"](JSON.stringify(line));
}

/** Picks the fields by name, because others (a request's body and URL) can hold users' text and tokens. */
function describe(error: unknown, hide: (text: string) => string, depth: number): object {
  if (!(error instanceof Error))
    return { message: hide(typeof error === "object" ? "A value that is no Error was thrown." : String(error)) };
  const { name, message, stack, cause, code, status } = error as Error & { code?: unknown; status?: unknown };
  const plain = (value: unknown): unknown =>
    typeof value === "string" ? hide(value) : typeof value === "number" ? value : undefined;
  return {
    name,
    message: plain(message),
    code: plain(code),
    status: plain(status),
    stack: plain(stack),
    cause: cause !== undefined && depth > 1 ? describe(cause, hide, depth - 1) : undefined,
  };
}
