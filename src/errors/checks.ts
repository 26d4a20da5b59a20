import type { PermissionName } from "../discord/permissions.ts";
import { escapeMarkdown, list, type Phrase, phrase } from "../text/index.ts";
import { CommandError } from "./base.ts";

/** A check has refused the call. Throw this from your own check to tell the user why. */
export class CheckError extends CommandError {
  override readonly code: string = "check-failed";

  constructor(message: string | Phrase = phrase("error.check-failed"), options?: ErrorOptions) {
    super(message, options);
  }
}

/**
 * The command, or something that it uses, needs a guild, but the call came from outside a guild, or from a guild that
 * the bot is not in.
 */
export class GuildOnlyError extends CheckError {
  override readonly code = "guild-only";

  /** `isBotAbsent` says that there is a guild, but only a user has installed the app, so the bot is not a member. */
  constructor(isBotAbsent = false) {
    super(phrase(isBotAbsent ? "error.bot-absent" : "error.guild-only"));
  }
}

/** The check `dmOnly` has refused a call from a guild. */
export class DmOnlyError extends CheckError {
  override readonly code = "dm-only";

  constructor() {
    super(phrase("error.dm-only"));
  }
}

/** The check `isOwner` has refused a user who is not an owner of the bot. */
export class NotOwnerError extends CheckError {
  override readonly code = "not-owner";

  constructor() {
    super(phrase("error.not-owner"));
  }
}

/** The check `isNsfw` has refused a call from a channel that is not age-restricted. */
export class NotNsfwError extends CheckError {
  override readonly code = "not-nsfw";

  constructor() {
    super(phrase("error.not-nsfw"));
  }
}

/**
 * The user or the bot has none of `roles`. `code` is `"missing-role"` for the user, and `"bot-missing-role"` for the
 * bot.
 */
export class MissingRoleError extends CheckError {
  override readonly code: "missing-role" | "bot-missing-role";
  /** The ids or names that the check was given. */
  readonly roles: readonly string[];

  constructor(who: "user" | "bot", roles: readonly string[]) {
    const code = who === "bot" ? "bot-missing-role" : "missing-role";
    const shown = roles.map((role) => (/^\d{15,}$/.test(role) ? `<@&${role}>` : escapeMarkdown(role)));
    super(phrase(`error.${code}`, { roles: list("or", shown) }));
    this.code = code;
    this.roles = roles;
  }
}

/** The names that Discord's app shows for permissions, where they do not follow from the names in its API. */
const SHOWN_AS: Record<string, string> = {
  ManageGuild: "Manage Server",
  ModerateMembers: "Timeout Members",
  UseVAD: "Use Voice Activity",
  SendTTSMessages: "Send Text-to-Speech Messages",
  Stream: "Video",
};

/**
 * The user or the bot lacks `permissions`. `code` is `"missing-permissions"` for the user, and
 * `"bot-missing-permissions"` for the bot.
 */
export class MissingPermissionsError extends CheckError {
  override readonly code: "missing-permissions" | "bot-missing-permissions";
  /** The permissions that are missing. */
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

/** Every check of an `anyOf` has refused the call. */
export class AnyOfError extends CheckError {
  override readonly code = "any-of";
  /** The code of each check's error, in order. */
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
