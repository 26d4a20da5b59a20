import { type APIExtendedInvite, AuditLogEvent } from "discord-api-types/v10";
import { checkRange, missingPermissions, wrongChannelType } from "../errors.ts";
import type { InviteOptions } from "../invites.ts";
import type { World } from "../world.ts";
import { type Api, audit, bodyOf, guildChannelOf, guildOf, pick } from "./access.ts";

/** Returns an invite without its uses, limits and creation time, as Discord shows it to users who may not manage it. */
function withoutUses({
  uses: _,
  max_uses: _1,
  max_age: _2,
  temporary: _3,
  created_at: _4,
  ...invite
}: APIExtendedInvite): object {
  return invite;
}

export function inviteRoutes(api: Api, world: World): void {
  const { invites, bot } = world;
  api.get("/invites/:code", (c) => c.json(withoutUses(invites.get(c.req.param("code")))));

  api.delete("/invites/:code", (c) => {
    const invite = invites.get(c.req.param("code"));
    const channel = world.channel(invite.channel?.id ?? "");
    const guild = world.guildOf(channel);
    const granted = world.permissions(bot.id, channel);
    if (!guild || !(granted.has("ManageChannels") || granted.has("ManageGuild"))) throw missingPermissions();
    invites.delete(invite);
    audit(world, c, guild, AuditLogEvent.InviteDelete, null, { changes: [{ key: "code", old_value: invite.code }] });
    return c.json(withoutUses(invite));
  });

  api.post("/channels/:channel/invites", (c) => {
    const [channel, guild] = guildChannelOf(world, c, "CreateInstantInvite");
    if (channel.thread_metadata) throw wrongChannelType();
    const options = pick(bodyOf<InviteOptions>(c), ["max_age", "max_uses", "temporary"]);
    checkRange("max_age", options.max_age, 0, 604_800);
    checkRange("max_uses", options.max_uses, 0, 100);
    const invite = invites.create(channel, bot, options);
    audit(world, c, guild, AuditLogEvent.InviteCreate, null, { changes: [{ key: "code", new_value: invite.code }] });
    return c.json(invite);
  });

  api.get("/channels/:channel/invites", (c) => {
    const [{ id }] = guildChannelOf(world, c, "ManageChannels");
    return c.json(invites.all().filter(({ channel }) => channel?.id === id));
  });

  api.get("/guilds/:guild/invites", (c) => {
    const isManager = guildOf(world, c).permissions(bot.id).has("ManageGuild");
    const { id } = guildOf(world, c, isManager ? "ManageGuild" : "ViewAuditLog");
    const inGuild = invites.all().filter((invite) => invite.guild?.id === id);
    return c.json(isManager ? inGuild : inGuild.map(withoutUses));
  });
}
