// A history of format 1 has neither the kinds of its steps nor any facts. This file derives both from the steps' names
// and results.
import type { History } from "./history.ts";
import { type Entry, outcomeOf, type StartLine } from "./log-lines.ts";

const KINDS: [RegExp, Pick<StartLine, "kind" | "message">][] = [
  [/^(?:sleep$|wait |signal for )/, { kind: "wait" }],
  [
    /^(?:write \S+ ~|once http (?:GET|HEAD) |POST \/channels\/\d+\/typing|POST \/users\/@me\/channels)/,
    { kind: "effect" },
  ],
  [/^(?:acquire|release|outcome of|defer|choices) |^(?:spread|watch)$/, { kind: "effect" }],
  [/^(?:loop .* status|recordings \d+ (?:get|list))$/, { kind: "read" }],
  [
    /^(?:(?:POST|PATCH) \/channels\/\d+\/messages(?:\/\d+)?$|(?:reply|update|modal|edit answer) )/,
    { kind: "write", message: true },
  ],
  [
    /^(?:write|sql|once|POST|PUT|PATCH|DELETE|delete answer|manage|enable|emit|schedule|cancel|loop|recordings) /,
    { kind: "write" },
  ],
  [/^(?:set prefixes|presence)$/, { kind: "write" }],
];

export function classify(what: string): Pick<StartLine, "kind" | "message"> {
  return KINDS.find(([pattern]) => pattern.test(what))?.[1] ?? { kind: "read" };
}

const resultOf = (entry: Entry): unknown => outcomeOf(entry).value;

/**
 * Derives the clock readings and facts of a format 1 history. That format recorded the time and the random seed as
 * steps, and had no fact for a command's admission.
 */
export function factsOf(history: History): void {
  const { facts, clocks } = history.partOf();
  const outer = [...history.entries.values()].filter(({ parent }) => parent === undefined);
  const named = (pattern: RegExp): Entry[] => outer.filter(({ what }) => pattern.test(what));
  for (const entry of named(/^(?:now|clock)$/).reverse()) {
    const name = `${entry.what} ${entry.stretch}`;
    clocks.set(name, [[resultOf(entry) as number, 1], ...(clocks.get(name) ?? [])]);
  }
  const [seed] = named(/^seed$/);
  if (seed) facts.set("seed", { value: resultOf(seed), at: -1 });

  const wasRefused =
    named(/^decide admission$/).some(({ end }) => end?.line.includes('"error"')) ||
    named(/^acquire /).some((entry) => resultOf(entry) === "full") ||
    (named(/^read \S+ ~cooldown:/).length > 0 && named(/^write \S+ ~cooldown:/).length === 0) ||
    named(/^write \S+ ~cooldown:/).some(({ end }) => end?.line.includes('"error"'));
  const isQueued = named(/^signal for acquire /).length > 0 && !named(/^acquire /).some(resultOf);
  if (named(/^(?:sleep$|wait )/).length > 0 && !wasRefused && !isQueued && !facts.has("admitted"))
    facts.set("admitted", { value: {}, at: -1 });
}
