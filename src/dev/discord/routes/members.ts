import {
  type APIAuditLogChange,
  type APIGuildMember,
  AuditLogEvent,
  type RESTPatchAPIGuildMemberJSONBody,
  type RESTPutAPIGuildBanJSONBody,
} from "discord-api-types/v10";
import type { PermissionName } from "../../../discord/permissions.ts";
import { timeOf } from "../../../values/snowflake.ts";
import {
  checkLength,
  checkRange,
  invalidField,
  known,
  lacksFields,
  missingAccess,
  missingPermissions,
  Refusal,
  wrongChannelType,
} from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import { hasMembersIntent } from "../intents.ts";
import { isVoice } from "../payloads.ts";
import type { LocalVoice } from "../voice/voice.ts";
import type { World } from "../world.ts";
import {
  type Api,
  audit,
  bodyOf,
  guildOf,
  idParam,
  noContent,
  pageOf,
  pick,
  type RouteContext,
  reasonOf,
} from "./access.ts";
import { lowerRole } from "./roles.ts";

const DAY = 86_400_000;

export function memberRoutes(api: Api, world: World, voice: LocalVoice): void {
  const { bot } = world;
  const mustOutrank = (guild: LocalGuild, { user, roles }: APIGuildMember): void => {
    if (!guild.outranks(bot.id, { id: user.id, roles })) throw missingPermissions();
  };
  /**
   * Returns a route handler that checks that the bot has the `needed` permissions, calls `act` on the route's user, and
   * then enters `action` in the audit log.
   */
  const audited =
    (
      action: AuditLogEvent,
      needed: PermissionName[],
      act: (guild: LocalGuild, userId: string, c: RouteContext) => void,
    ) =>
    (c: RouteContext): Response => {
      const guild = guildOf(world, c, ...needed);
      const targetId = idParam(c, "user");
      act(guild, targetId, c);
      audit(world, c, guild, action, targetId);
      return noContent(c);
    };

  /**
   * Checks that the bot may change a member's roles to `wanted`, and enters the difference in the audit log. Returns
   * the change for the caller to apply.
   */
  const rolesChanged = (c: RouteContext, guild: LocalGuild, id: string, wanted: string[]): Partial<APIGuildMember> => {
    const had = guild.member(id).roles;
    const named = (ids: string[], others: string[]): { id: string; name: string }[] =>
      ids
        .filter((role) => !others.includes(role))
        .map((role) => {
          const { name, managed } = lowerRole(world, guild, role);
          if (managed) throw missingPermissions();
          return { id: role, name };
        });
    const changes = [
      { key: "$add", new_value: named(wanted, had) },
      { key: "$remove", new_value: named(had, wanted) },
    ].filter(({ new_value }) => new_value.length > 0) as APIAuditLogChange[];
    if (changes.length > 0) audit(world, c, guild, AuditLogEvent.MemberRoleUpdate, id, { changes });
    return { roles: wanted };
  };

  const move = (c: RouteContext, guild: LocalGuild, id: string, channelId: string | null): void => {
    const from = guild.channels.get(guild.voiceStates.get(guild.member(id).user.id)?.channel_id ?? "");
    const to = channelId === null ? undefined : known(guild.channels.get(channelId), "Channel");
    if (to && !isVoice(to.type)) throw wrongChannelType();
    if (!guild.permissions(bot.id, from).has("MoveMembers")) throw missingPermissions();
    if (to && !guild.permissions(bot.id, to).has("Connect", "MoveMembers")) throw missingPermissions();
    if (to && !from) throw new Refusal(400, 40032, "Target user is not connected to voice.");
    voice.move(guild, id, to);
    const options = { count: "1", ...(to && { channel_id: to.id }) };
    if (from) audit(world, c, guild, to ? AuditLogEvent.MemberMove : AuditLogEvent.MemberDisconnect, null, { options });
  };

  api.get("/guilds/:guild/members", (c) => {
    if (!hasMembersIntent(world.application)) throw missingAccess();
    return c.json(pageOf(c, guildOf(world, c).members.values(), ({ user }) => user.id, 1, 1000));
  });
  api.get("/guilds/:guild/members/search", (c) => {
    const { query, limit = "1" } = c.req.query();
    checkLength("query", query, 100, 1);
    checkRange("limit", limit, 1, 1000);
    const fits = (name: string | null | undefined): boolean =>
      name?.toLowerCase().startsWith(query?.toLowerCase() ?? "") ?? false;
    const members = [...guildOf(world, c).members.values()];
    return c.json(
      members.filter(({ user, nick }) => [user.username, user.global_name, nick].some(fits)).slice(0, Number(limit)),
    );
  });
  api.get("/guilds/:guild/members/:user", (c) => {
    const guild = guildOf(world, c);
    return c.json(guild.member(known(world.users.get(idParam(c, "user")), "User").id));
  });

  api.delete(
    "/guilds/:guild/members/:user",
    audited(AuditLogEvent.MemberKick, ["KickMembers"], (guild, id) => {
      mustOutrank(guild, guild.member(id));
      guild.removeMember(id);
    }),
  );

  api.on("PATCH", ["/guilds/:guild/members/@me", "/guilds/:guild/members/%40me"], (c) => {
    const body = bodyOf<{ nick?: string | null }>(c);
    lacksFields("the bot's own member", body, ["avatar", "banner", "bio"]);
    checkLength("nick", body.nick, 32);
    return c.json(guildOf(world, c, "ChangeNickname").editMember(world.bot.id, { nick: body.nick ?? null }));
  });

  api.patch("/guilds/:guild/members/:user", (c) => {
    const [guild, id] = [guildOf(world, c), idParam(c, "user")];
    const body = bodyOf<RESTPatchAPIGuildMemberJSONBody>(c);
    const until = body.communication_disabled_until;
    lacksFields("a member", body, ["mute", "deaf", "flags"]);
    const own = pick(body, ["nick", "communication_disabled_until"]);
    const changes = Object.entries(own).map(([key, value]) => ({
      key,
      new_value: value ?? undefined,
    })) as APIAuditLogChange[];
    if (changes.length > 0) mustOutrank(guild, guild.member(id));
    if (body.nick !== undefined) guildOf(world, c, "ManageNicknames");
    if (until !== undefined) guildOf(world, c, "ModerateMembers");
    if (until && guild.permissions(id).has("Administrator")) throw missingPermissions();
    checkLength("nick", body.nick, 32);
    if (until && !(Date.parse(until) <= world.now() + 28 * DAY)) {
      throw invalidField(
        "communication_disabled_until",
        "INVALID_COMMUNICATION_DISABLED_TIMESTAMP",
        "Invalid communication disabled timestamp",
      );
    }
    if (body.channel_id !== undefined) move(c, guild, id, body.channel_id);
    const member = guild.editMember(id, {
      ...own,
      ...(body.roles &&
        rolesChanged(
          c,
          guild,
          id,
          body.roles.filter((role) => role !== guild.id),
        )),
    });
    if (changes.length > 0) audit(world, c, guild, AuditLogEvent.MemberUpdate, id, { changes });
    return c.json(member);
  });

  api.on(["PUT", "DELETE"], "/guilds/:guild/members/:user/roles/:role", (c) => {
    const guild = guildOf(world, c);
    const [id, role] = [idParam(c, "user"), lowerRole(world, guild, idParam(c, "role")).id];
    const { roles } = guild.member(id);
    const adds = c.req.method === "PUT";
    if (roles.includes(role) !== adds)
      guild.editMember(
        id,
        rolesChanged(c, guild, id, adds ? [...roles, role] : roles.filter((other) => other !== role)),
      );
    return noContent(c);
  });

  api.get("/guilds/:guild/bans", (c) =>
    c.json(pageOf(c, guildOf(world, c, "BanMembers").bans.values(), ({ user }) => user.id, 1000, 1000)),
  );
  api.put(
    "/guilds/:guild/bans/:user",
    audited(AuditLogEvent.MemberBanAdd, ["BanMembers"], (guild, id, c) => {
      const user = known(world.users.get(id), "User");
      const seconds = bodyOf<RESTPutAPIGuildBanJSONBody>(c).delete_message_seconds ?? 0;
      checkRange("delete_message_seconds", seconds, 0, 604_800);
      if (guild.members.has(id)) mustOutrank(guild, guild.member(id));
      guild.ban(user, reasonOf(c) ?? null);
      for (const channel of seconds > 0 ? guild.channels.values() : []) {
        const recent = world.messages
          .in(channel.id)
          .filter((message) => message.author.id === id && world.now() - timeOf(message.id) < seconds * 1000);
        world.messages.delete(
          channel,
          recent.map((message) => message.id),
        );
      }
    }),
  );
  api.delete(
    "/guilds/:guild/bans/:user",
    audited(AuditLogEvent.MemberBanRemove, ["BanMembers"], (guild, id) => guild.unban(id)),
  );
  api.get("/guilds/:guild/bans/:user", (c) =>
    c.json(known(guildOf(world, c, "BanMembers").bans.get(idParam(c, "user")), "Ban")),
  );
}
