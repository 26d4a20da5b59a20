import { type APIApplication, TeamMemberMembershipState, TeamMemberRole } from "discord-api-types/v10";
import { hostOf } from "../../context/index.ts";
import {
  checkPermissions,
  guildWidePart,
  type Member,
  orMissing,
  type PermissionName,
  type Permissions,
} from "../../discord/index.ts";
import {
  type CheckError,
  DefinitionError,
  DmOnlyError,
  GuildOnlyError,
  MissingPermissionsError,
  MissingRoleError,
  NotNsfwError,
  NotOwnerError,
} from "../../errors/index.ts";
import { type CommandContext, commandInnerOf } from "../context.ts";
import type { CheckObject } from "./check.ts";

type Holder = "user" | "bot";

function define<InGuild extends boolean>(
  label: string,
  inGuild: InGuild,
  refuse: (ctx: CommandContext) => CheckError | false | Promise<CheckError | false>,
): CheckObject<InGuild> {
  return {
    label,
    inGuild,
    async test(ctx) {
      const refusal = inGuild && !(ctx.guild && ctx.member) ? new GuildOnlyError() : await refuse(ctx);
      if (refusal) throw refusal;
      return true;
    },
  };
}

/** Lets a check that takes no arguments be listed with or without parentheses: `guildOnly()` or `guildOnly`. */
function bare<InGuild extends boolean>(
  made: CheckObject<InGuild>,
): CheckObject<InGuild> & (() => CheckObject<InGuild>) {
  return Object.assign(() => made, made);
}

/**
 * Lets a command run only in a guild (a Discord server). The handler's `ctx.guild` and `ctx.member` are then typed as
 * defined.
 *
 * ```ts
 * command({ name: "whoami", checks: [guildOnly()], run: (ctx) => ctx.reply(ctx.member.displayName) });
 * ```
 */
export const guildOnly = bare(define("guildOnly", true, () => false));

/**
 * Lets a command run only in a direct message (DM).
 *
 * ```ts
 * command({ name: "appeal", checks: [dmOnly()], run: (ctx) => ctx.reply("Tell me what happened.") });
 * ```
 */
export const dmOnly = bare(define("dmOnly", false, (ctx) => ctx.guild !== undefined && new DmOnlyError()));

function ownersOf({ owner, team }: APIApplication): (string | undefined)[] {
  if (!team) return [owner?.id];
  const active = team.members.filter(
    ({ membership_state, role }) =>
      membership_state === TeamMemberMembershipState.Accepted && role !== TeamMemberRole.ReadOnly,
  );
  return [team.owner_user_id, ...active.map(({ user }) => user.id)];
}

/**
 * Lets only the bot's owners run a command. They are the owner of the Discord application, or the admins and developers
 * of its team. The `owners` option of `createBot` replaces that list.
 *
 * ```ts
 * command({ name: "close-shop", checks: [isOwner()], run: (ctx) => ctx.bot.unload("shop") });
 * ```
 */
export const isOwner = bare(
  define("isOwner", false, async (ctx) => {
    const { bot, remember } = commandInnerOf(ctx);
    const owners =
      bot.owners ?? (await remember("owners", async () => ownersOf(await ctx.api.applications.getCurrent())));
    return !owners.includes(ctx.author.id) && new NotOwnerError();
  }),
);

/**
 * Lets a command run only in an age-restricted channel, in a thread of such a channel, or in a DM.
 *
 * ```ts
 * command({ name: "horror", checks: [isNsfw()], run: (ctx) => ctx.reply("It was a dark and stormy night…") });
 * ```
 */
export const isNsfw = bare(
  define("isNsfw", false, async (ctx) => {
    const { guild, channel } = ctx;
    if (!guild) return false;
    const { held, interaction } = commandInnerOf(ctx).source;
    // The interaction's own copy of the channel is used if it has the field, because the bot may be unable to view that
    // channel.
    if (interaction?.channel && "nsfw" in interaction.channel) return !interaction.channel.nsfw && new NotNsfwError();
    const isRestricted =
      held.botInGuild &&
      (await orMissing(
        hostOf(ctx).link.cached(guild.id, `nsfw ${channel.id}`, async (cache) => {
          // A thread has no `nsfw` field, and inherits the setting from its channel.
          const marked = (await cache.lineage(channel.id)).find((ancestor) => "nsfw" in ancestor);
          return (marked as { nsfw?: boolean } | undefined)?.nsfw === true;
        }),
      ));
    return !isRestricted && new NotNsfwError();
  }),
);

/**
 * Returns the caller's member or the bot's own, as `who` says. It throws a `GuildOnlyError` in a DM, and in a guild
 * that the bot is not a member of, where Discord shows it no roles.
 */
async function memberOf(who: Holder, ctx: CommandContext): Promise<Member | undefined> {
  const { source, remember } = commandInnerOf(ctx);
  if (!ctx.guild || !ctx.member || !source.held.botInGuild) throw new GuildOnlyError(Boolean(ctx.member));
  const { guild } = ctx;
  return who === "user" ? ctx.member : remember("me", () => orMissing(guild.me()));
}

const inChannel = (who: Holder, ctx: CommandContext): Promise<Permissions> =>
  who === "user" ? ctx.permissions() : ctx.botPermissions();

async function inGuild(who: Holder, ctx: CommandContext): Promise<Permissions> {
  const member = await memberOf(who, ctx);
  return (member && (await orMissing(member.permissions()))) ?? guildWidePart(await inChannel(who, ctx));
}

function roleCheck(who: Holder, roles: readonly string[]): CheckObject<true> {
  if (roles.length === 0 || roles.some((role) => typeof role !== "string")) {
    throw new DefinitionError("A role check needs names or ids, as strings: a number cannot hold an id.");
  }
  return define(`${who} has the role ${roles.join(" or ")}`, true, async (ctx) => {
    const member = await memberOf(who, ctx);
    if (roles.some((role) => member?.raw.roles.includes(role))) return false;
    const held = await commandInnerOf(ctx).remember(`roles of ${who}`, async () => member && orMissing(member.roles()));
    // A role's name is ignored if it looks like an id. Otherwise anyone who can name a role could pass a check for that
    // id.
    return (
      !held?.some(({ name }) => !/^\d{15,}$/.test(name) && roles.includes(name)) && new MissingRoleError(who, roles)
    );
  });
}

function permissionCheck<InGuild extends boolean>(
  who: Holder,
  guildWide: InGuild,
  names: readonly PermissionName[],
): CheckObject<InGuild> {
  checkPermissions(names);
  const made = define(`${who} has ${names.join(", ")}`, guildWide, async (ctx) => {
    const granted = guildWide
      ? await commandInnerOf(ctx).remember(`guild permissions of ${who}`, () => inGuild(who, ctx))
      : await inChannel(who, ctx);
    const missing = granted.missing(...names);
    return missing.length > 0 && (ctx.guild ? new MissingPermissionsError(who, missing) : new GuildOnlyError());
  });
  return who === "bot" ? { ...made, botPermissions: names } : made;
}

/**
 * Lets a command run only for a member who has this role. Give the role's id or its exact name.
 *
 * ```ts
 * command({ name: "rota", checks: [hasRole("Staff")], run: (ctx) => ctx.reply("Ada is on duty today.") });
 * ```
 */
export const hasRole = (role: string): CheckObject<true> => roleCheck("user", [role]);

/**
 * Lets a command run only for a member who has at least one of these roles. Give their ids or exact names.
 *
 * ```ts
 * command({ name: "rota", checks: [hasAnyRole("Staff", "Helper")], run: (ctx) => ctx.reply("Ada is on duty today.") });
 * ```
 */
export const hasAnyRole = (...roles: string[]): CheckObject<true> => roleCheck("user", roles);

/**
 * Lets a command run only if the bot itself has this role. Give the role's id or its exact name.
 *
 * ```ts
 * command({ name: "quiz", checks: [botHasRole("Quizmaster")], run: (ctx) => ctx.send("The quiz begins!") });
 * ```
 */
export const botHasRole = (role: string): CheckObject<true> => roleCheck("bot", [role]);

/**
 * Lets a command run only if the bot itself has at least one of these roles. Give their ids or exact names.
 *
 * ```ts
 * command({ name: "quiz", checks: [botHasAnyRole("Quizmaster", "Host")], run: (ctx) => ctx.send("The quiz begins!") });
 * ```
 */
export const botHasAnyRole = (...roles: string[]): CheckObject<true> => roleCheck("bot", roles);

/**
 * Lets a command run only if the user has all of these permissions in the channel where it is called. The channel's
 * permission overwrites count, and so does a time-out of the user.
 *
 * ```ts
 * command({ name: "calm", checks: [hasPermissions("ManageMessages")], run: (ctx) => ctx.send("Keep it civil.") });
 * ```
 */
export const hasPermissions = (...names: PermissionName[]): CheckObject<false> => permissionCheck("user", false, names);

/**
 * Lets a command run only if the user has all of these permissions in the guild as a whole, whatever the channel's
 * overwrites say.
 *
 * ```ts
 * command({ name: "open-shop", checks: [hasGuildPermissions("ManageGuild")], run: (ctx) => ctx.bot.enable("shop") });
 * ```
 */
export const hasGuildPermissions = (...names: PermissionName[]): CheckObject<true> =>
  permissionCheck("user", true, names);

/**
 * Lets a command run only if the bot itself has all of these permissions in the channel where it is called.
 *
 * ```ts
 * command({ name: "vote", checks: [botHasPermissions("AddReactions")], run: (ctx) => ctx.message.react("👍") });
 * ```
 */
export const botHasPermissions = (...names: PermissionName[]): CheckObject<false> =>
  permissionCheck("bot", false, names);

/**
 * Lets a command run only if the bot itself has all of these permissions in the guild as a whole, whatever the
 * channel's overwrites say.
 *
 * ```ts
 * command({ name: "leave", checks: [botHasGuildPermissions("KickMembers")], run: (ctx) => ctx.member.kick() });
 * ```
 */
export const botHasGuildPermissions = (...names: PermissionName[]): CheckObject<true> =>
  permissionCheck("bot", true, names);
