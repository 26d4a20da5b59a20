import { now } from "../platform/clock.ts";
import { StorageGate } from "./storage-gate.ts";
import type { RunStore } from "./types.ts";

/**
 * Returns a `RunStore` that saves nothing, for a pass that only examines a run's log and must leave the run as it is.
 */
export function unkeptStore(own: Pick<RunStore, "secret" | "ended" | "found">): RunStore {
  return {
    ...own,
    gate: new StorageGate(),
    now,
    transaction: (work) => work(),
    custody: "bridged",
    append() {},
    commit() {},
    commitThen: (work) => work(),
  };
}
