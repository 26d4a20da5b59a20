import { AuditLogEvent, ChannelType, MessageFlags, type RESTPatchAPIChannelJSONBody } from "discord-api-types/v10";
import { checkLength, checkRange, invalidField, known, missingAccess, Refusal, wrongChannelType } from "../errors.ts";
import type { LocalGuild } from "../guild.ts";
import { hasMembersIntent } from "../intents.ts";
import { type MessageBody, readMessageBody } from "../message-rules.ts";
import { type GuildChannel, holdsPosts } from "../payloads.ts";
import { archivedThread, checkOpen, metadataWith, setThreadMember, threadMember } from "../threads.ts";
import type { World } from "../world.ts";
import {
  type Api,
  audit,
  bodyOf,
  channelOf,
  guildChannelOf,
  guildOf,
  messageOf,
  noContent,
  pick,
  type RouteContext,
  userParam,
} from "./access.ts";

type ThreadBody = Omit<RESTPatchAPIChannelJSONBody, "type"> & { type?: ChannelType; message?: MessageBody };

const REQUIRES_TAG = 1 << 4;

function readThread(c: RouteContext, isNew: boolean): Partial<GuildChannel> {
  const body = bodyOf<ThreadBody>(c);
  if (isNew || body.name !== undefined) checkLength("name", body.name, 100, 1);
  checkRange("rate_limit_per_user", body.rate_limit_per_user, 0, 21_600);
  checkLength("applied_tags", body.applied_tags, 5);
  if (![60, 1440, 4320, 10_080].includes(body.auto_archive_duration ?? 60))
    throw invalidField("auto_archive_duration", "BASE_TYPE_CHOICES", "Value must be one of (60, 1440, 4320, 10080).");
  return pick(body, ["name", "rate_limit_per_user", "applied_tags", "flags"]) as Partial<GuildChannel>;
}

export function editThread(world: World, c: RouteContext): Response {
  const [thread, guild] = guildChannelOf(world, c);
  const body = bodyOf<ThreadBody>(c);
  const fields = Object.keys(body);
  const { archived, locked } = thread.thread_metadata ?? {};
  if (archived && body.archived !== false) throw archivedThread();
  const isOwnAffair =
    thread.owner_id === world.bot.id && !fields.includes("locked") && !fields.includes("rate_limit_per_user");
  const onlyReopens = fields.length === 1 && body.archived === false;
  channelOf(world, c, !locked && (isOwnAffair || onlyReopens) ? "SendMessages" : "ManageThreads");
  const metadata = metadataWith(
    world,
    thread,
    pick(body, ["archived", "locked", "invitable", "auto_archive_duration"]),
  );
  guild.editChannel(thread.id, { ...readThread(c, false), ...metadata } as Partial<GuildChannel>);
  audit(world, c, guild, AuditLogEvent.ThreadUpdate, thread.id);
  return c.json(thread);
}

export function threadRoutes(api: Api, world: World): void {
  const { bot, messages } = world;
  const start = (c: RouteContext, type: ChannelType, more?: object): GuildChannel => {
    const [parent, guild] = guildChannelOf(world, c);
    if (!holdsPosts(parent)) {
      if (
        parent.type !== ChannelType.GuildText &&
        (parent.type !== ChannelType.GuildAnnouncement || type === ChannelType.PrivateThread)
      )
        throw wrongChannelType();
      channelOf(world, c, type === ChannelType.PrivateThread ? "CreatePrivateThreads" : "CreatePublicThreads");
    }
    const kind = parent.type === ChannelType.GuildAnnouncement ? ChannelType.AnnouncementThread : type;
    const { invitable, auto_archive_duration } = bodyOf<ThreadBody>(c);
    const thread_metadata = {
      archived: false,
      locked: false,
      archive_timestamp: world.timestamp(),
      auto_archive_duration: auto_archive_duration ?? 1440,
      invitable: invitable ?? undefined,
    };
    const thread = guild.addThread(parent, "", bot, kind, { ...readThread(c, true), thread_metadata, ...more });
    audit(world, c, guild, AuditLogEvent.ThreadCreate, thread.id);
    return thread;
  };
  const listed = (guild: LocalGuild, fits: (thread: GuildChannel) => unknown): object => {
    const threads = [...guild.channels.values()].filter(
      (thread) => thread.thread_metadata && !guild.hides(thread) && fits(thread),
    );
    const members = threads.flatMap(({ id }) =>
      guild.threadMembers.get(id)?.has(bot.id) ? threadMember(world, id, bot.id) : [],
    );
    return { threads, members, has_more: false };
  };
  const threadOf = (c: RouteContext): [GuildChannel, Set<string>] => {
    const [thread, guild] = guildChannelOf(world, c);
    const members = guild.threadMembers.get(thread.id);
    if (!members) throw wrongChannelType();
    return [thread, members];
  };

  api.post("/channels/:channel/messages/:message/threads", (c) => {
    const message = messageOf(world, c, "ReadMessageHistory");
    if (world.channels.has(message.id))
      throw new Refusal(400, 160004, "A thread has already been created for this message");
    const thread = start(c, ChannelType.PublicThread, { id: message.id });
    messages.announce(
      "MESSAGE_UPDATE",
      Object.assign(message, { thread, flags: (message.flags ?? 0) | MessageFlags.HasThread }),
    );
    return c.json(thread, 201);
  });

  api.post("/channels/:channel/threads", (c) => {
    const { type = ChannelType.PrivateThread, message: first, applied_tags } = bodyOf<ThreadBody>(c);
    if (!holdsPosts(channelOf(world, c))) return c.json(start(c, type), 201);
    const { flags = 0 } = channelOf(world, c, "SendMessages");
    if (!first) throw invalidField("message", "BASE_TYPE_REQUIRED", "This field is required");
    if (flags & REQUIRES_TAG && !applied_tags?.length)
      throw new Refusal(400, 40067, "A tag is required to create a forum post in this channel");
    const fields = { ...readMessageBody(world, first, c.var.files), id: messages.nextId() };
    const thread = start(c, ChannelType.PublicThread, { id: fields.id });
    return c.json({ ...thread, message: messages.create(thread, bot, fields) }, 201);
  });

  api.get("/guilds/:guild/threads/active", (c) =>
    c.json(listed(guildOf(world, c), (thread) => !thread.thread_metadata?.archived)),
  );

  api.get("/channels/:channel/threads/archived/:kind{public|private}", (c) => {
    const isPrivate = c.req.param("kind") === "private";
    const [{ id }, guild] = guildChannelOf(world, c, "ReadMessageHistory", isPrivate ? "ManageThreads" : "ViewChannel");
    return c.json(
      listed(
        guild,
        ({ parent_id, type, thread_metadata }) =>
          parent_id === id && thread_metadata?.archived && (type === ChannelType.PrivateThread) === isPrivate,
      ),
    );
  });

  api.get("/channels/:channel/thread-members", (c) => {
    const [{ id }, members] = threadOf(c);
    if (!hasMembersIntent(world.application)) throw missingAccess();
    return c.json([...members].map((userId) => threadMember(world, id, userId)));
  });

  api.get("/channels/:channel/thread-members/:user", (c) => {
    const [{ id }, members] = threadOf(c);
    known(members.has(userParam(world, c)) || undefined, "Member");
    return c.json(threadMember(world, id, userParam(world, c)));
  });

  api.on(["PUT", "DELETE"], "/channels/:channel/thread-members/:user", (c) => {
    const [thread] = threadOf(c);
    const [userId, adds] = [userParam(world, c), c.req.method === "PUT"];
    checkOpen(world, thread);
    const isOwn = thread.type === ChannelType.PrivateThread && thread.owner_id === bot.id;
    const needsOnlyView = userId === bot.id || (isOwn && !adds);
    const usualPermission = adds ? "SendMessages" : "ManageThreads";
    const [, guild] = guildChannelOf(world, c, needsOnlyView ? "ViewChannel" : usualPermission);
    guild.member(userId);
    if (adds && !guild.permissions(userId, guild.channels.get(thread.parent_id ?? "")).has("ViewChannel"))
      throw missingAccess();
    setThreadMember(world, thread, userId, adds);
    return noContent(c);
  });
}
