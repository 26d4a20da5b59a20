import { redact } from "../../src/protocol/index.ts";
import type { Log } from "../host.ts";

/** Writes one JSON object a line to standard error. */
export function jsonLog(secrets: readonly (string | undefined)[]): Log {
  return (level, event, message, fields) => {
    const line = { time: new Date().toISOString(), level, event, message: redact(message, secrets), ...fields };
    process.stderr.write(`${JSON.stringify(line)}\n`);
  };
}
