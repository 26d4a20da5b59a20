import type { Branch } from "../../context/index.ts";
import type { Entry } from "./log-lines.ts";
import type { StepSpec } from "./types.ts";

/** A step whose result the handler has yet to be given. */
export interface Pending {
  entry: Entry;
  spec: Omit<StepSpec, "kind">;
  branch: Branch;
  /** Whether this pass has carried it out, or called its `change`. */
  isFresh: boolean;
  seen?: string | null;
  /** Present when the step has just failed: the handler gets the error itself, and not a copy. */
  thrown?: { error: unknown };
  resolve(value: unknown): void;
  reject(error: unknown): void;
}
