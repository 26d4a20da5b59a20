// The schemas, checks and updates behind a guest's calls on stores.
import * as v from "valibot";
import { inFrame, type Slot, STORES } from "../context/index.ts";
import { isScopeName, parseJson, type ScopeName } from "../protocol/index.ts";
import { Stores } from "../runtime/features/stores.ts";
import { fingerprint, MAX_DURATION } from "../values/index.ts";
import { read } from "./description.ts";
import type { GuestCaller } from "./session.ts";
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

/**
 * Returns `at` if it names one of the extension's own stores, and throws otherwise. With "or cooldown", the cooldown of
 * one of the extension's commands is allowed too.
 */
export function checkStore<StoreRef extends { store: string }>(
  { bounds }: GuestCaller,
  at: StoreRef,
  also?: "or cooldown",
): StoreRef {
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

/**
 * Updates a stored value with a function in the guest, and returns the new value as JSON. Calling the guest is async,
 * so the function cannot run inside the write's transaction.
 */
export function updateValue(caller: GuestCaller, at: Slot, intent: string, fn: Ref): Promise<string | null> {
  const change = async (seen: string | null): Promise<string> => read(json, await caller.back(fn, seen), "An update");
  return (at.scope === caller.run.scope.name ? updateHere : updateThere)(caller, at, intent, change);
}

type StoreUpdater = (
  caller: GuestCaller,
  at: Slot,
  intent: string,
  change: (seen: string | null) => Promise<string>,
) => Promise<string | null>;

/**
 * Updates a value in this scope. The run holds the storage gate from the read to the write, so another write can come
 * between them only after a crash. The update is then retried.
 */
const updateHere: StoreUpdater = async ({ run }, at, intent, change) => {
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

/**
 * Updates a value in another scope. That scope serves the writers from elsewhere one at a time, and asks each for the
 * new value.
 */
const updateThere: StoreUpdater = async ({ run }, at, intent, change) => {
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
  // The function may set the handler's variables, so a replay must call it too, with the value that it saw.
  if (last !== written.seen) await changeOnce(written.seen);
  return written.json;
};
