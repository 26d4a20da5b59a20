import type { Branch } from "../../context/index.ts";
import type { Entry } from "./log-lines.ts";
import type { StepSpec } from "./types.ts";

/** A step whose result the handler has yet to be given. */
export interface Pending {
  entry: Entry;
  spec: Omit<StepSpec, "kind">;
  branch: Branch;
  /**
   * Whether this pass carries the step out, or has called its `change`. If not, a recorded update is checked before the
   * handler gets its result.
   */
  isFresh: boolean;
  /** For an update of a store: the old value that `spec.change` was given. */
  seen?: string | null;
  /**
   * Present if the step has failed in this pass. The handler then gets the error itself, and not a copy from the log.
   */
  thrown?: { error: unknown };
  resolve(value: unknown): void;
  reject(error: unknown): void;
}
