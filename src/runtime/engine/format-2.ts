// In a history of format 1 or 2, some traits of a step show only in its name. This file reads them from the name.
// A line does not state its format, so every stored start line is read this way. A line of format 3 has the same traits.
import type { StartLine } from "./log-lines.ts";

export function traitsOf(what: string): Pick<StartLine, "sleeps" | "outside" | "data"> | undefined {
  if (what === "sleep") return { sleeps: true };
  if (what.startsWith("once ")) return { outside: true };
  const [, verb, key] = /^(lock|unlock) (.*)/s.exec(what) ?? [];
  return verb === undefined ? undefined : { data: { [verb]: key } };
}
