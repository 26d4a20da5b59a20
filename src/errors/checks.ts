import type { PermissionName } from "../discord/permissions.ts";
import { escapeMarkdown, list, type Phrase, phrase } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** A check refused. Throw one from a check of your own to say why. */
export class CheckError extends CommandError {
  override readonly code: string = "check-failed";

  constructor(message: string | Phrase = phrase("error.check-failed"), options?: ErrorOptions) {
    super(message, options);
  }
}

/** The command, or a store that it uses, needs a guild. */
export class GuildOnlyError extends CheckError {
  override readonly code = "guild-only";

  /** With `isBotAbsent`, there is a guild, in which only a user has installed the app. */
  constructor(isBotAbsent = false) {
    super(phrase(isBotAbsent ? "error.bot-absent" : "error.guild-only"));
  }
}

/** From `dmOnly`. */
export class DmOnlyError extends CheckError {
  override readonly code = "dm-only";

  constructor() {
    super(phrase("error.dm-only"));
  }
}

/** From `isOwner`. */
export class NotOwnerError extends CheckError {
  override readonly code = "not-owner";

  constructor() {
    super(phrase("error.not-owner"));
  }
}

/** From `isNsfw`. */
export class NotNsfwError extends CheckError {
  override readonly code = "not-nsfw";

  constructor() {
    super(phrase("error.not-nsfw"));
  }
}

/** The user, or the bot, has none of `roles`. */
export class MissingRoleError extends CheckError {
  override readonly code: "missing-role" | "bot-missing-role";
  /** Ids or names, as the check has them. */
  readonly roles: readonly string[];

  constructor(who: "user" | "bot", roles: readonly string[]) {
    const code = who === "bot" ? "bot-missing-role" : "missing-role";
    const shown = roles.map((role) => (/^\d{15,}$/.test(role) ? `<@&${role}>` : escapeMarkdown(role)));
    super(phrase(`error.${code}`, { roles: list("or", shown) }));
    this.code = code;
    this.roles = roles;
  }
}

/** Where Discord's app has another name for a permission than its API has. */
const SHOWN_AS: Record<string, string> = {
  ManageGuild: "Manage Server",
  ModerateMembers: "Timeout Members",
  UseVAD: "Use Voice Activity",
  SendTTSMessages: "Send Text-to-Speech Messages",
  Stream: "Video",
};

/** The user, or the bot, lacks `permissions`. */
export class MissingPermissionsError extends CheckError {
  override readonly code: "missing-permissions" | "bot-missing-permissions";
  readonly permissions: readonly PermissionName[];

  constructor(who: "user" | "bot", permissions: readonly PermissionName[]) {
    const code = who === "bot" ? "bot-missing-permissions" : "missing-permissions";
    const shown = permissions.map(
      (name) => SHOWN_AS[name] ?? name.replace(/(?<=[a-z])(?=[A-Z])/g, " ").replace("Guild", "Server"),
    );
    super(phrase(`error.${code}`, { permissions: list("and", shown) }));
    this.code = code;
    this.permissions = permissions;
  }
}

/** Every check of an `anyOf` refused. */
export class AnyOfError extends CheckError {
  override readonly code = "any-of";
  /** The codes of their errors. */
  readonly codes: readonly string[];

  constructor(errors: readonly CommandError[]) {
    super(
      phrase("error.any-of", {
        reasons: list(
          "lines",
          errors.map((error) => error.phrase),
        ),
      }),
    );
    this.codes = errors.map(({ code }) => code);
  }
}
