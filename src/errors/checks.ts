import { type Phrase, phrase } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** A check refused. Throw one from a check of your own to say why. */
export class CheckError extends CommandError {
  override readonly code: string = "check-failed";

  constructor(message: string | Phrase, options?: ErrorOptions) {
    super(message, options);
  }
}

/** The command, or a store that it uses, needs a guild. */
export class GuildOnlyError extends CheckError {
  override readonly code = "guild-only";

  constructor() {
    super(phrase("error.guild-only"));
  }
}
