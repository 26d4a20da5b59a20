import type { Settings } from "../../context/index.ts";

const HINTS = ["enam", "wnam", "sam", "weur", "eeur", "apac", "apac-ne", "apac-se", "oc", "afr", "me"] as const;

/** Returns the location hint. The default is eastern North America, where Discord's servers are. */
const hintOf = (env: Settings): string =>
  String(env.LOCATION_HINT ?? "")
    .trim()
    .toLowerCase() || "enam";

export function faultOfPlacement(env: Settings): string | undefined {
  if (HINTS.some((hint) => hint === hintOf(env))) return undefined;
  return `LOCATION_HINT is ${JSON.stringify(env.LOCATION_HINT)}. Delete it, or give one of Cloudflare's hints: ${HINTS.join(", ")}.`;
}

/**
 * Returns the options for getting a Durable Object. Without them, the object would start near its first caller and stay
 * there for good.
 */
export function placementOf(env: Settings): { locationHint: DurableObjectLocationHint } {
  const fault = faultOfPlacement(env);
  if (fault) throw new Error(fault);
  return { locationHint: hintOf(env) as DurableObjectLocationHint };
}
