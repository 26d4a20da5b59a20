import { service } from "../context/index.ts";
import type { KeptArguments } from "./kept-arguments.ts";

/** The record that a run has passed its checks and cooldown, with its arguments. This is a stored format. */
export interface Admission {
  args?: KeptArguments;
}

export const COMMANDS = service<{
  /** Returns the admission that an earlier pass recorded, if any. */
  admission(): Admission | undefined;
  /** Admits the run. Without an argument, the earlier pass's admission stands. */
  admit(admission?: Admission): void;
}>("commands");
