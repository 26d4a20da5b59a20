import { service } from "../context/index.ts";
import type { KeptArguments } from "./kept-arguments.ts";

/** What a command's run was let in with. This is a stored format. */
export interface Admission {
  args?: KeptArguments;
}

export const COMMANDS = service<{
  /** What an earlier pass was let in with. */
  admission(): Admission | undefined;
  /** The run is let in: with this, or else as it was before. */
  admit(admission?: Admission): void;
}>("commands");
