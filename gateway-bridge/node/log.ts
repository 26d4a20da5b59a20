import { redact } from "../../src/protocol/index.ts";

/** `event` is a stable name to search for; `message` is for people. */
export type Log = (level: "info" | "warn" | "error", event: string, message: string, fields?: object) => void;

/** Writes one JSON object a line to standard error. */
export function jsonLog(secrets: readonly (string | undefined)[]): Log {
  return (level, event, message, fields) => {
    const line = { time: new Date().toISOString(), level, event, message: redact(message, secrets), ...fields };
    process.stderr.write(`${JSON.stringify(line)}\n`);
  };
}
