// What a guest's calls on stores need.
import * as v from "valibot";
import { inFrame, type Slot, STORES } from "../context/index.ts";
import { isScopeName, parseJson, type ScopeName } from "../protocol/index.ts";
import { Stores } from "../runtime/features/stores.ts";
import { fingerprint, MAX_DURATION } from "../values/index.ts";
import { read } from "./description.ts";
import type { Caller } from "./session.ts";
import type { Ref } from "./wire.ts";

const name = v.pipe(v.string(), v.maxBytes(256));
const CONFLICT = "The value has changed meanwhile.";

export const scopeName = v.custom<ScopeName>(isScopeName);
export const json = v.pipe(
  v.string(),
  v.maxBytes(128 * 1024),
  v.check((text) => parseJson(text) !== undefined),
);
export const storeOf = v.object({
  scope: scopeName,
  store: name,
  ttl: v.optional(v.pipe(v.number(), v.minValue(0), v.maxValue(MAX_DURATION))),
});
export const slot = v.object({ ...storeOf.entries, id: name });
export const order = v.object({
  sort: v.picklist(["id", "highest", "lowest"]),
  by: v.optional(name),
  otherwise: v.optional(json),
});

/** Gives back a place in one of the extension's own stores, or if that is allowed in the cooldown of one of its commands. */
export function checkStore<Place extends { store: string }>(
  { bounds }: Caller,
  at: Place,
  also?: "or cooldown",
): Place {
  const [, kind, store = ""] = /^(guild|channel|member|user|bot|~cooldown):(.*)$/.exec(at.store) ?? [];
  const { description } = bounds.version;
  const { commands } = bounds.version.registry();
  const isAllowed =
    kind === "~cooldown"
      ? also && [...commands.all(), ...commands.menus.values()].some(({ fullName }) => fullName === store)
      : description.stores.some((one) => one.per === kind && one.name === store);
  if (isAllowed) return at;
  return bounds.refuse(
    `use the store "${store || at.store}"`,
    `Declare its own outside the handlers, with names that start with "${bounds.name}.".`,
  );
}

/** An update whose function is in the guest, and so cannot run inside a commit. */
export function updateValue(caller: Caller, at: Slot, intent: string, fn: Ref): Promise<string | null> {
  const change = async (seen: string | null): Promise<string> => read(json, await caller.back(fn, seen), "An update");
  return (at.scope === caller.run.scope.name ? updateHere : updateThere)(caller, at, intent, change);
}

type Update = (
  caller: Caller,
  at: Slot,
  intent: string,
  change: (seen: string | null) => Promise<string>,
) => Promise<string | null>;

/** The run keeps the scope's storage from the read to the write, so only a crash can have another come between. */
const updateHere: Update = async ({ run }, at, intent, change) => {
  for (;;) {
    const seen = await run.use(STORES).read(at);
    const next = await change(seen);
    const swap = (value: string | null): string => {
      if (value !== seen) throw new Error(CONFLICT);
      return next;
    };
    try {
      return await run.use(STORES).write(at, intent, swap);
    } catch (error) {
      if ((error as Error).message !== CONFLICT) throw error;
    }
  }
};

/** The other scope takes its writers one after another, and asks each for the new value. */
const updateThere: Update = async ({ run }, at, intent, change) => {
  const { scope, store, id } = at;
  const aside = { ...run.execution.frame, world: undefined };
  let last: string | null | undefined;
  const changeOnce = (seen: string | null): Promise<string> => {
    last = seen;
    return inFrame(aside, () => change(seen));
  };
  const spec = { what: `write ${scope} ${store} ${id}`, digest: fingerprint(intent), kind: "write" } as const;
  const written = await run.execution.remote({ ...spec, standIn: () => ({ json: null, seen: null }) }, (attempt) =>
    run.scope.feature(Stores).writeThere(run, at, attempt, changeOnce),
  );
  // The function may set the handler's own variables, which a replay must find as they were.
  if (last !== written.seen) await changeOnce(written.seen);
  return written.json;
};
