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
   * Records that the run has passed its checks and cooldown, so that later passes skip them. Without an argument, the
   * record of an earlier pass is kept.
   */
  admit(admission?: Admission): void;
}>("commands");
