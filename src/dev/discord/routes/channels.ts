import type { RESTPatchAPIChannelJSONBody } from "discord-api-types/v10";
import { THREAD_TYPES } from "../../../discord/permissions.ts";
import { checkLength, checkRange, known, lacksFields, Refusal } from "../errors.ts";
import type { GuildChannel } from "../payloads.ts";
import type { World } from "../world.ts";
import { type Api, bodyOf, channelOf, idParam, pick, reasonOf } from "./access.ts";

const LACKING = `type position bitrate user_limit permission_overwrites parent_id rtc_region video_quality_mode flags
  available_tags applied_tags default_auto_archive_duration default_reaction_emoji default_thread_rate_limit_per_user
  default_sort_order default_forum_layout archived auto_archive_duration locked invitable`.split(/\s+/);

export function channelRoutes(api: Api, world: World): void {
  api.get("/channels/:channel", (c) => c.json(channelOf(world, c)));

  api.patch("/channels/:channel", (c) => {
    const channel = channelOf(world, c);
    const guild = world.guildOf(channel);
    if (!guild) throw new Refusal(403, 50003, "Cannot execute action on a DM channel");
    channelOf(world, c, THREAD_TYPES.includes(channel.type) ? "ManageThreads" : "ManageChannels");
    const body = bodyOf<RESTPatchAPIChannelJSONBody>(c);
    lacksFields("a channel", body, LACKING);
    if (body.name !== undefined) checkLength("name", body.name, 100, 1);
    checkLength("topic", body.topic, 1024);
    checkRange("rate_limit_per_user", body.rate_limit_per_user, 0, 21_600);
    guild.auditLog.push({ action: "edit-channel", targetId: channel.id, reason: reasonOf(c) });
    return c.json(
      guild.editChannel(
        channel.id,
        pick(body, ["name", "topic", "nsfw", "rate_limit_per_user"]) as Partial<GuildChannel>,
      ),
    );
  });

  api.post("/channels/:channel/typing", (c) => {
    const channel = channelOf(world, c, "SendMessages");
    const typing = { channel_id: channel.id, guild_id: world.guildOf(channel)?.id, user_id: world.bot.id };
    world.emit("dispatch", "TYPING_START", { ...typing, timestamp: Math.floor(world.now() / 1000) });
    return c.body(null, 204);
  });

  api.get("/channels/:channel/thread-members/:user", (c) => {
    const channel = channelOf(world, c);
    const user = idParam(c, "user");
    known(world.guildOf(channel)?.threadMembers.get(channel.id)?.has(user) || undefined, "Member");
    return c.json({ id: channel.id, user_id: user, join_timestamp: world.timestamp(), flags: 0 });
  });
}
