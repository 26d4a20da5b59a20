import type {
  APIGuildMember,
  RESTPatchAPIGuildMemberJSONBody,
  RESTPutAPIGuildBanJSONBody,
} from "discord-api-types/v10";
import { type PermissionName, THREAD_TYPES } from "../../../discord/permissions.ts";
import { timeOf } from "../../../values/snowflake.ts";
import { checkLength, checkRange, invalidField, known, lacksFields, missingPermissions } from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, type Call, guildOf, idParam, pick, reasonOf } from "./access.ts";

const DAY = 86_400_000;

export function guildRoutes(api: Api, world: World): void {
  const { bot } = world;
  const mustOutrank = (guild: LocalGuild, { user, roles }: APIGuildMember): void => {
    if (!guild.outranks(bot.id, { id: user.id, roles })) throw missingPermissions();
  };
  /** Runs an action on the route's user, and enters it in the audit log if it worked. */
  const audited =
    (
      action: string,
      needed: PermissionName[],
      act: (guild: LocalGuild, userId: string, c: Call) => APIGuildMember | undefined,
    ) =>
    (c: Call): Response => {
      const guild = guildOf(world, c, ...needed);
      const targetId = idParam(c, "user");
      const result = act(guild, targetId, c);
      guild.auditLog.push({ action, targetId, reason: reasonOf(c) });
      return result ? c.json(result) : c.body(null, 204);
    };

  api.get("/guilds/:guild/voice-states/:user", (c) => {
    const userId = c.req.param("user") === "@me" ? bot.id : idParam(c, "user");
    return c.json(known(guildOf(world, c).voiceStates.get(userId), "Voice State"));
  });
  api.get("/guilds/:guild", (c) => {
    const { raw, members } = guildOf(world, c);
    const counts = c.req.query("with_counts") === "true" && {
      approximate_member_count: members.size,
      approximate_presence_count: members.size,
    };
    return c.json({ ...raw, ...counts });
  });
  api.get("/guilds/:guild/roles", (c) => c.json(guildOf(world, c).raw.roles));
  api.get("/guilds/:guild/channels", (c) => {
    const guild = guildOf(world, c);
    return c.json(
      [...guild.channels.values()].filter((channel) => !THREAD_TYPES.includes(channel.type) && !guild.hides(channel)),
    );
  });
  api.get("/guilds/:guild/threads/active", (c) => {
    const guild = guildOf(world, c);
    const threads = [...guild.channels.values()].filter(
      (thread) => THREAD_TYPES.includes(thread.type) && guild.permissions(bot.id, thread).has("ViewChannel"),
    );
    return c.json({ threads, members: [], has_more: false });
  });
  api.get("/guilds/:guild/scheduled-events", (c) => c.json(guildOf(world, c).scheduledEvents));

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
    audited("kick", ["KickMembers"], (guild, id) => {
      mustOutrank(guild, guild.member(id));
      return void guild.removeMember(id);
    }),
  );

  api.on("PATCH", ["/guilds/:guild/members/@me", "/guilds/:guild/members/%40me"], (c) => {
    const body = bodyOf<{ nick?: string | null }>(c);
    lacksFields("the bot's own member", body, ["avatar", "banner", "bio"]);
    checkLength("nick", body.nick, 32);
    return c.json(guildOf(world, c, "ChangeNickname").editMember(world.bot.id, { nick: body.nick ?? null }));
  });

  api.patch(
    "/guilds/:guild/members/:user",
    audited("edit-member", [], (guild, id, c) => {
      const body = bodyOf<RESTPatchAPIGuildMemberJSONBody>(c);
      const until = body.communication_disabled_until;
      lacksFields("a member", body, ["roles", "mute", "deaf", "channel_id", "flags"]);
      mustOutrank(guild, guild.member(id));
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
      return guild.editMember(id, pick(body, ["nick", "communication_disabled_until"]));
    }),
  );

  for (const [method, action] of [
    ["PUT", "add-role"],
    ["DELETE", "remove-role"],
  ] as const) {
    api.on(
      method,
      "/guilds/:guild/members/:user/roles/:role",
      audited(action, ["ManageRoles"], (guild, id, c) => {
        const role = guild.role(idParam(c, "role"));
        if (role.managed || !guild.outranks(bot.id, { id: "", roles: [role.id] })) throw missingPermissions();
        const others = guild.member(id).roles.filter((other) => other !== role.id);
        return void guild.editMember(id, { roles: method === "PUT" ? [...others, role.id] : others });
      }),
    );
  }

  api.put(
    "/guilds/:guild/bans/:user",
    audited("ban", ["BanMembers"], (guild, id, c) => {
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
      return undefined;
    }),
  );
  api.delete(
    "/guilds/:guild/bans/:user",
    audited("unban", ["BanMembers"], (guild, id) => void guild.unban(id)),
  );
  api.get("/guilds/:guild/bans/:user", (c) =>
    c.json(known(guildOf(world, c, "BanMembers").bans.get(idParam(c, "user")), "Ban")),
  );
}
