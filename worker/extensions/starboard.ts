import { arg, command, extension, hasGuildPermissions, listen, orMissing, store } from "edgecog";

const STAR = "⭐";
const board = store("starboard.board", { per: "guild", initial: null as { channelId: string; stars: number } | null });

// The events of one message take turns, so it is looked up, posted and remembered before the next star is seen.
const count = listen(
  ["MESSAGE_REACTION_ADD", "MESSAGE_REACTION_REMOVE", "MESSAGE_REACTION_REMOVE_EMOJI", "MESSAGE_REACTION_REMOVE_ALL"],
  async (ctx) => {
    const settings = await board.get(ctx);
    if (!settings || ctx.channel.id === settings.channelId) return;
    const message = await ctx.message.fetch();
    if (!message) return;
    const stars = message.raw.reactions?.find(({ emoji }) => emoji.name === STAR)?.count ?? 0;
    const content = `${STAR} ${stars} ${message.url}`;

    const [post] = await ctx.sql<{ post_id: string }>`SELECT post_id FROM starred WHERE message_id = ${message.id}`;
    const edited =
      post && (await orMissing(ctx.api.channels.editMessage(settings.channelId, post.post_id, { content })));
    if (edited || stars < settings.stars) return;
    const picture = message.raw.attachments.find(({ content_type }) => content_type?.startsWith("image/"));
    const embed = {
      author: { name: message.author.displayName, icon_url: message.author.avatarUrl },
      description: message.content || undefined,
      image: picture && { url: picture.url },
    };
    const made = await ctx.send(settings.channelId, { content, embeds: [embed], translate: false });
    await ctx.sql`INSERT OR REPLACE INTO starred VALUES (${message.id}, ${made.id})`;
  },
  { name: "count", where: { emoji: [STAR] } },
);

const starboard = command({
  name: "starboard",
  description: "Choose where starred messages are posted.",
  help: "A message is posted from any channel that I can read, private ones too.",
  slash: { permissions: ["ManageGuild"] },
  checks: [hasGuildPermissions("ManageGuild")],
  args: {
    channel: arg.textChannel().describe("Where"),
    stars: arg.integer({ min: 1 }).default(3).describe("How many stars it takes"),
  },
  strict: true,
  async run(ctx, { channel, stars }) {
    await board.set(ctx, { channelId: channel.id, stars });
    await ctx.reply(`Messages with ${stars} ${STAR} will be posted in ${channel.mention}.`);
  },
});

export default extension({
  name: "starboard",
  description: "Show off the messages that people star.",
  enabled: false,
  commands: [starboard],
  listeners: [count],
  migrations: ["CREATE TABLE starred (message_id TEXT PRIMARY KEY, post_id TEXT NOT NULL) WITHOUT ROWID"],
});
