import {
  type APIOverwrite,
  AuditLogEvent,
  ChannelType,
  OverwriteType,
  PermissionFlagsBits,
  type RESTPatchAPIChannelJSONBody,
} from "discord-api-types/v10";
import {
  checkLength,
  checkRange,
  checkRoom,
  invalidField,
  known,
  lacksFields,
  missingPermissions,
  wrongChannelType,
} from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import { type GuildChannel, isVoice } from "../payloads.ts";
import type { World } from "../world.ts";
import { type Api, audit, bodyOf, channelOf, guildChannelOf, guildOf, idParam, noContent, pick } from "./access.ts";
import { editThread } from "./threads.ts";

type ChannelBody = RESTPatchAPIChannelJSONBody;

const LACKING = `rtc_region video_quality_mode default_reaction_emoji default_thread_rate_limit_per_user
  default_sort_order default_forum_layout`.split(/\s+/);

export function channelRoutes(api: Api, world: World): void {
  /**
   * Validates a channel's permission overwrite from a request, and returns it. The bot can allow or deny only the
   * permissions that it has itself.
   */
  const readOverwrite = (
    guild: LocalGuild,
    given: { id: string; type: OverwriteType; allow?: string | null; deny?: string | null },
  ): APIOverwrite => {
    const [allow, deny] = [String(given.allow ?? 0), String(given.deny ?? 0)];
    const own = guild.permissions(world.bot.id);
    const named = BigInt(allow) | BigInt(deny);
    if (!own.has("ManageRoles") || named & ~own.bits) throw missingPermissions();
    if (named & PermissionFlagsBits.ManageRoles && !own.has("Administrator")) throw missingPermissions();
    return { id: given.id, type: given.type, allow, deny };
  };

  const readChannel = (guild: LocalGuild, body: ChannelBody, type: ChannelType): Partial<GuildChannel> => {
    const { name, parent_id, permission_overwrites: overwrites, available_tags: tags } = body;
    lacksFields("a channel", body, LACKING);
    if (name !== undefined) checkLength("name", name, 100, 1);
    checkLength("topic", body.topic, 1024);
    checkRange("rate_limit_per_user", body.rate_limit_per_user, 0, 21_600);
    checkRange("user_limit", body.user_limit, 0, 99);
    checkLength("available_tags", tags, 20);
    if (parent_id && guild.channels.get(parent_id)?.type !== ChannelType.GuildCategory)
      throw invalidField("parent_id", "CHANNEL_PARENT_INVALID", "Not a category");
    const isPlain = isVoice(type) || type === ChannelType.GuildCategory;
    return {
      ...pick(body, [
        "topic",
        "nsfw",
        "rate_limit_per_user",
        "position",
        "parent_id",
        "bitrate",
        "user_limit",
        "flags",
        "default_auto_archive_duration",
      ]),
      ...(name && { name: isPlain ? name : name.toLowerCase().replace(/\s+/g, "-") }),
      ...(overwrites && { permission_overwrites: overwrites.map((given) => readOverwrite(guild, given)) }),
      ...(tags && {
        available_tags: tags.map((tag) => ({
          id: world.nextId(),
          moderated: false,
          emoji_id: null,
          emoji_name: null,
          ...tag,
        })),
      }),
    } as Partial<GuildChannel>;
  };

  api.get("/channels/:channel", (c) => c.json(channelOf(world, c)));

  api.get("/guilds/:guild/channels", (c) => {
    const guild = guildOf(world, c);
    return c.json([...guild.channels.values()].filter((channel) => !channel.thread_metadata && !guild.hides(channel)));
  });

  api.post("/guilds/:guild/channels", (c) => {
    const guild = guildOf(world, c, "ManageChannels");
    const body = bodyOf<ChannelBody>(c);
    const type = (body.type ?? ChannelType.GuildText) as ChannelType;
    checkLength("name", body.name, 100, 1);
    checkRoom(guild.channels.size - guild.threadMembers.size, 500, 30013, "server channels");
    const permission_overwrites = [...(guild.channels.get(body.parent_id ?? "")?.permission_overwrites ?? [])];
    const channel = guild.addChannel("", {
      type,
      permission_overwrites,
      ...readChannel(guild, body, type),
    } as Partial<GuildChannel>);
    audit(world, c, guild, AuditLogEvent.ChannelCreate, channel.id);
    return c.json(channel, 201);
  });

  api.patch("/channels/:channel", (c) => {
    const [channel, guild] = guildChannelOf(world, c);
    if (channel.thread_metadata) return editThread(world, c);
    channelOf(world, c, "ManageChannels");
    lacksFields("a channel", bodyOf(c), ["type"]);
    guild.editChannel(channel.id, readChannel(guild, bodyOf(c), channel.type));
    audit(world, c, guild, AuditLogEvent.ChannelUpdate, channel.id);
    return c.json(channel);
  });

  api.delete("/channels/:channel", (c) => {
    const isThread = "thread_metadata" in channelOf(world, c);
    const [channel, guild] = guildChannelOf(world, c, isThread ? "ManageThreads" : "ManageChannels");
    guild.deleteChannel(channel.id);
    audit(world, c, guild, isThread ? AuditLogEvent.ThreadDelete : AuditLogEvent.ChannelDelete, channel.id);
    return c.json(channel);
  });

  api.on(["PUT", "DELETE"], "/channels/:channel/permissions/:overwrite", (c) => {
    const [channel, guild] = guildChannelOf(world, c, "ManageRoles");
    if (channel.thread_metadata) throw wrongChannelType();
    const id = idParam(c, "overwrite");
    const all = channel.permission_overwrites ?? [];
    const old = all.find((overwrite) => overwrite.id === id);
    const made = c.req.method === "PUT" ? readOverwrite(guild, { ...bodyOf<APIOverwrite>(c), id }) : undefined;
    const { type } = known(made ?? old, "Overwrite");
    if (type === OverwriteType.Role) guild.role(id);
    guild.editChannel(channel.id, {
      permission_overwrites: all.filter((overwrite) => overwrite !== old).concat(made ?? []),
    });
    const putAction = old ? AuditLogEvent.ChannelOverwriteUpdate : AuditLogEvent.ChannelOverwriteCreate;
    const action = made ? putAction : AuditLogEvent.ChannelOverwriteDelete;
    audit(world, c, guild, action, channel.id, { options: { id, type: String(type) as never } });
    return noContent(c);
  });

  api.post("/channels/:channel/typing", (c) => {
    const { id } = channelOf(world, c, "SendMessages");
    world.emit("dispatch", "TYPING_START", {
      ...world.locationOf(id),
      user_id: world.bot.id,
      timestamp: Math.floor(world.now() / 1000),
    });
    return noContent(c);
  });
}
