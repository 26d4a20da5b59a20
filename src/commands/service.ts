import { service } from "../context/index.ts";
import type { KeptArguments } from "./kept-arguments.ts";

/** The record that a run has passed its checks and cooldown, with its arguments. This is a stored format. */
export interface Admission {
  args?: KeptArguments;
}

export const COMMANDS = service<{
  /** Returns the admission that an earlier pass recorded, if any. */
  admission(): Admission | undefined;
  /**
   * Records that the run has passed its checks and cooldown, so that later passes skip them. A later pass calls this
   * without an argument, which tells the replay to skip the steps before the record.
   */
  admit(admission?: Admission): void;
}>("commands");
