import { Lookups } from "../../src/arguments/index.ts";
import { parseArguments } from "../../src/arguments/parse.ts";
import { definitionOf } from "../../src/commands/command.ts";
import { CommandContext, sourceOfMessage } from "../../src/commands/index.ts";
import { GuildCache, Member, PartialChannel } from "../../src/discord/index.ts";
import { command } from "../../src/index.ts";

/** A guild given as plain data, behind the library's own cache and models, with no runtime and no network. */
export function offlineGuild(guild) {
  const { id, members = [], channels = [], threads = [] } = guild;
  const placed = (channel) => channel && { ...channel, guild_id: id };
  const cache = new GuildCache(id, new Map(), async (route) => {
    const { pathname, searchParams } = new URL(route, "http://discord.invalid");
    const query = searchParams.get("query")?.toLowerCase();
    if (query)
      return members.filter(({ user, nick }) =>
        [user.username, user.global_name, nick].some((name) => name?.toLowerCase().startsWith(query)),
      );
    if (pathname.endsWith("/channels")) return channels.map(placed);
    return pathname === `/guilds/${id}`
      ? guild
      : placed(threads.find((thread) => pathname === `/channels/${thread.id}`));
  });
  const findMember = async (userId) => members.find(({ user }) => user.id === userId);
  const link = {
    named: new Set(),
    now: Date.now,
    cached: (_guild, _what, read) => read(cache),
    channel: (channelId) => new PartialChannel(link, channelId, id),
    api: {
      guilds: {
        getMember: (_, userId) => findMember(userId),
        getActiveThreads: async () => ({ threads: threads.map(placed) }),
      },
      users: { get: async (userId) => (await findMember(userId))?.user },
    },
  };

  return {
    cache,
    member: (raw) => new Member(link, raw, id),
    /** Gives the function that parses text for `args`, as typed by the guild's first member. */
    parser(args, strict = false) {
      const definition = definitionOf(command({ name: "test", args, strict, run() {} }));
      const { user: author, ...member } = members[0];
      const origin = { guildId: id, channelId: channels[0].id, userId: author.id };
      const source = sourceOfMessage(
        { author, member, channel_id: origin.channelId },
        { prefix: "!", invokedWith: "test" },
      );
      return (text) =>
        parseArguments(definition, text, new Lookups(new CommandContext({ link, origin }, {}, source), source.held));
    },
  };
}

export const SMALL_GUILD = {
  id: "100000000000000000",
  owner_id: "100000000000000001",
  roles: [],
  emojis: [],
  channels: [{ id: "100000000000000002", type: 0, name: "general" }],
  members: [{ user: { id: "100000000000000001", username: "owner" }, roles: [] }],
};
