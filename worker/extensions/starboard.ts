import { type APIAttachment, AttachmentFlags } from "discord-api-types/v10";
import { arg, command, extension, hasGuildPermissions, listen, orMissing, store } from "edgecog";
import { mayCopyTo } from "./_privacy.ts";
import { postIn } from "./_refusals.ts";

const STAR = "⭐";
const board = store("starboard.board", { per: "guild", initial: null as { channelId: string; stars: number } | null });

/** An embed cannot blur a picture, so one that is marked as a spoiler is left out. */
const isPicture = ({ content_type, filename, flags = 0 }: APIAttachment): boolean =>
  !!content_type?.startsWith("image/") && !filename.startsWith("SPOILER_") && !(flags & AttachmentFlags.IsSpoiler);

// The events of one message are handled in order, so its post is looked up, made and stored before the next star is
// seen.
const count = listen(
  ["MESSAGE_REACTION_ADD", "MESSAGE_REACTION_REMOVE", "MESSAGE_REACTION_REMOVE_EMOJI", "MESSAGE_REACTION_REMOVE_ALL"],
  async (ctx) => {
    const settings = await board.get(ctx);
    if (!settings || ctx.channel.id === settings.channelId) return;
    const message = await ctx.message.fetch();
    if (!message || message.isNotice || !(await mayCopyTo(ctx, settings.channelId))) return;
    const stars = message.raw.reactions?.find(({ emoji }) => emoji.name === STAR)?.count ?? 0;
    const content = `${STAR} ${stars} ${message.url}`;

    const [post] = await ctx.sql<{ post_id: string }>`SELECT post_id FROM starred WHERE message_id = ${message.id}`;
    const edited =
      post && (await orMissing(ctx.api.channels.editMessage(settings.channelId, post.post_id, { content })));
    if (edited || stars < settings.stars) return;
    const picture = message.raw.attachments.find(isPicture);
    const embed = {
      author: { name: message.author.displayName, icon_url: message.author.avatarUrl },
      description: message.content || undefined,
      image: picture && { url: picture.url },
    };
    const copy = { content, embeds: [embed], translate: false };
    const made = await postIn(ctx, settings.channelId, copy, () => board.delete(ctx));
    if (made) await ctx.sql`INSERT OR REPLACE INTO starred VALUES (${message.id}, ${made.id})`;
  },
  { name: "count", where: { emoji: [STAR] } },
);

// A message that its author or a moderator has deleted must not stay on the board.
const withdraw = listen(
  ["MESSAGE_DELETE", "MESSAGE_DELETE_BULK"],
  async (ctx, deleted) => {
    const ids = JSON.stringify("ids" in deleted ? deleted.ids : [deleted.id]);
    const posts = await ctx.sql<{ post_id: string }>`
      DELETE FROM starred WHERE message_id IN (SELECT value FROM json_each(${ids})) RETURNING post_id`;
    const settings = posts.length > 0 && (await board.get(ctx));
    if (settings)
      for (const { post_id } of posts) await orMissing(ctx.api.channels.deleteMessage(settings.channelId, post_id));
  },
  { name: "withdraw" },
);

const starboard = command({
  name: "starboard",
  description: "Choose where starred messages are posted.",
  help: "A message is posted only if all who see the board can read it, and an age-restricted one needs such a board.",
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
  listeners: [count, withdraw],
  migrations: ["CREATE TABLE starred (message_id TEXT PRIMARY KEY, post_id TEXT NOT NULL) WITHOUT ROWID"],
});
