import { arg, CommandError, command, escapeMarkdown, extension, guildOnly, hasGuildPermissions } from "edgecog";
import { findNews } from "./news.ts";
import { migrations, type Progress, poll, removeFeed } from "./poll.ts";
import { readFeed } from "./read.ts";

const MAX_FEEDS = 10;
/**
 * How far before a feed was added a new entry may be dated. Feeds date entries by the day alone, in the wrong zone, or
 * before they were published.
 */
const DATE_SLACK_MS = 2 * 86_400_000;

async function begin(url: string): Promise<{ title: string; progress: Progress }> {
  const found = await readFeed(url);
  if (!found) throw new CommandError("That page is not an RSS or Atom feed.");
  const since = Date.now() - DATE_SLACK_MS;
  const { seen } = await findNews(found.entries, [], since);
  return {
    title: found.title || new URL(url).host,
    progress: { since, seen, conditions: found.conditions, waiting: [] },
  };
}

const add = command({
  name: "add",
  description: "Post a feed's new entries in a channel.",
  examples: ["https://example.com/feed.xml #news"],
  checks: [hasGuildPermissions("ManageGuild")],
  cooldown: { rate: 20, per: "10m", bucket: "guild" },
  strict: true,
  args: {
    url: arg.string({ max: 1000 }).describe("The address of an RSS or Atom feed"),
    channel: arg.union(arg.textChannel(), arg.thread()).optional().describe("Where to post, if not here"),
  },
  async run(ctx, { url: typed, channel = ctx.channel }) {
    // People put a link in angle brackets to keep Discord from showing a preview.
    const url = URL.parse(typed.replace(/^<(.*)>$/, "$1"))?.href;
    if (!url) throw new CommandError("That is no address. Give one that starts with https://.");
    const { title, progress } = await ctx.once("feed", () => begin(url));
    const added = await ctx.sql<{ id: number }>`
      INSERT INTO feeds (channel_id, url, title, progress)
      SELECT ${channel.id}, ${url}, ${title}, ${JSON.stringify(progress)}
      WHERE (SELECT count(*) < ${MAX_FEEDS} AND NOT total(channel_id = ${channel.id} AND url = ${url}) FROM feeds)
      RETURNING id`;
    if (!added[0]) {
      const twins = await ctx.sql`SELECT id FROM feeds WHERE channel_id = ${channel.id} AND url = ${url}`;
      if (twins.length > 0) throw new CommandError(`${channel.mention} has that feed already.`);
      throw new CommandError(`This server has ${MAX_FEEDS} feeds, the limit. Remove one first.`);
    }
    await poll.start(ctx);
    await ctx.reply(
      `Feed ${added[0].id}: new entries of **${escapeMarkdown(title)}** will be posted in ${channel.mention}.`,
    );
  },
});

const list = command({
  name: "list",
  description: "List this server's feeds.",
  checks: [guildOnly()],
  async run(ctx) {
    const rows = await ctx.sql<{ id: number; channel_id: string; url: string; title: string; problem: string | null }>`
      SELECT id, channel_id, url, title, problem FROM feeds ORDER BY id`;
    // Managers see every feed, so that they can remove it. Others see only the feeds of the channels that they can
    // view.
    const isManager = (await ctx.member.permissions()).has("ManageGuild");
    const allowed = await Promise.all(rows.map(({ channel_id }) => ctx.member.permissions(channel_id)));
    const shown = rows.filter((_, index) => isManager || allowed[index]?.has("ViewChannel"));
    // Only the host is shown, since the address of a private feed is a secret.
    const lines = shown.map(({ id, channel_id, url, title, problem }) =>
      `#${id} **${escapeMarkdown(title)}** (${new URL(url).host}) in <#${channel_id}>. ${problem ?? ""}`.trim(),
    );
    await ctx.reply(lines.join("\n") || "This server has no feeds.");
  },
});

const remove = command({
  name: "remove",
  description: "Stop posting a feed.",
  checks: [hasGuildPermissions("ManageGuild")],
  args: { number: arg.integer({ min: 1 }).describe("Its number in the list") },
  async run(ctx, { number }) {
    await ctx.reply((await removeFeed(ctx, number)) ? `Removed feed ${number}.` : `There is no feed ${number} here.`);
  },
});

const feed = command({
  name: "feed",
  description: "Follow RSS and Atom feeds.",
  slash: { ephemeral: true },
  checks: [guildOnly()],
  subcommands: [add, list, remove],
});

export default extension({
  name: "feeds",
  description: "Follow RSS and Atom feeds.",
  commands: [feed],
  tasks: [poll],
  migrations,
});
