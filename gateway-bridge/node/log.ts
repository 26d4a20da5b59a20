import { redact } from "../../src/protocol/index.ts";
import type { Log } from "../host.ts";

/** Returns a log that writes each entry as a line of JSON to standard error, with `secrets` hidden in its message. */
export function jsonLog(secrets: readonly (string | undefined)[]): Log {
  return (level, event, message, fields) => {
    const line = { time: new Date().toISOString(), level, event, message: redact(message, secrets), ...fields };
    process.stderr.write(`${JSON.stringify(line)}\n`);
  };
}
