import { RESTJSONErrorCodes } from "discord-api-types/v10";
import { CommandError, type Context, DiscordAPIError, escapeMarkdown, loop } from "edgecog";
import { findNews } from "./news.ts";
import type { Entry } from "./parse.ts";
import { type Conditions, readFeed } from "./read.ts";

/**
 * The maximum number of messages for one feed in one poll. Ten feeds then take 40 requests, within the Free plan's 50.
 */
const POSTS_PER_POLL = 3;
const MAX_ENTRIES_IN_POST = 10;
const MAX_WAITING = 200;
/** More new entries than this, none with a date, are an archive that has come back or a site that has moved. */
const MAX_UNDATED = 20;

export const migrations = [
  `CREATE TABLE feeds (id INTEGER PRIMARY KEY AUTOINCREMENT, channel_id TEXT NOT NULL, url TEXT NOT NULL,
     title TEXT NOT NULL, progress TEXT NOT NULL, problem TEXT, UNIQUE (channel_id, url))`,
];

/** How far a feed has been read. It is kept as JSON in the feed's row, so that a poll writes at most one row for it. */
export interface Progress {
  /** Entries that are dated before this time are old, and are not posted. */
  since: number;
  seen: string[];
  conditions: Conditions;
  /** Entries still to be posted, oldest first. */
  waiting: Pick<Entry, "title" | "link">[];
}

interface FeedRow {
  channel_id: string;
  url: string;
  title: string;
  progress: string;
  problem: string | null;
}

async function advance(url: string, progress: Progress): Promise<Progress> {
  const feed = await readFeed(url, progress.conditions);
  if (!feed) return progress;
  const { news, seen } = await findNews(feed.entries, progress.seen, progress.since);
  const isArchive = news.length > MAX_UNDATED && news.every(({ date }) => date === undefined);
  const wanted = isArchive ? news.slice(-POSTS_PER_POLL) : news;
  const waiting = [...progress.waiting, ...wanted.map(({ title, link }) => ({ title, link }))].slice(-MAX_WAITING);
  return { since: progress.since, seen, conditions: feed.conditions, waiting };
}

function toPost(feedTitle: string, { title, link = "" }: Progress["waiting"][number]): string {
  // Discord would read "[a](b)" within a link as a link of its own.
  const safeLink = link.replaceAll("](", "]%28");
  return `**${escapeMarkdown(feedTitle)}**: ${escapeMarkdown(title) || "(no title)"}\n${safeLink}`.trim();
}

async function pollFeed(ctx: Context, id: number): Promise<void> {
  const [row] = await ctx.sql<FeedRow>`SELECT channel_id, url, title, progress, problem FROM feeds WHERE id = ${id}`;
  if (!row) return;
  let progress: Progress = JSON.parse(row.progress);
  let problem: string | null = null;
  try {
    // The step returns only the progress, because the whole page could be too large for a step's result.
    progress = await ctx.once(`feed ${id}`, () => advance(row.url, progress));
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    problem = error.message;
  }
  const size = Math.min(MAX_ENTRIES_IN_POST, Math.ceil(progress.waiting.length / POSTS_PER_POLL));
  for (let posts = 0; posts < POSTS_PER_POLL && progress.waiting.length > 0; posts++) {
    const content = progress.waiting
      .slice(0, size)
      .map((entry) => toPost(row.title, entry))
      .join("\n");
    try {
      await ctx.send(row.channel_id, { content, allowed_mentions: { parse: [] }, translate: false });
    } catch (error) {
      const refusal = error instanceof DiscordAPIError ? error : undefined;
      if (refusal?.code === RESTJSONErrorCodes.UnknownChannel) return void (await removeFeed(ctx, id));
      problem = "I could not post in its channel.";
      // A message that Discord rejects as invalid is dropped, or it would hold up the others for ever.
      if (refusal?.status !== 400) break;
    }
    progress.waiting.splice(0, size);
  }
  const json = JSON.stringify(progress);
  if (json !== row.progress || problem !== row.problem)
    await ctx.sql`UPDATE feeds SET progress = ${json}, problem = ${problem} WHERE id = ${id}`;
}

export const poll = loop({
  name: "feeds.poll",
  per: "guild",
  every: "10m",
  async run(ctx) {
    const errors: unknown[] = [];
    for (const { id } of await ctx.sql<{ id: number }>`SELECT id FROM feeds ORDER BY id`)
      await pollFeed(ctx, id).catch((error: unknown) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  },
});

/**
 * Removes a feed, and returns whether it existed. Removing the last feed stops the loop, so a guild without feeds is
 * never woken.
 */
export async function removeFeed(ctx: Context, id: number): Promise<boolean> {
  const hasFeeds = async (): Promise<boolean> => (await ctx.sql`SELECT id FROM feeds LIMIT 1`).length > 0;
  const removed = await ctx.sql`DELETE FROM feeds WHERE id = ${id} RETURNING id`;
  if (removed.length > 0 && !(await hasFeeds())) {
    await poll.stop(ctx);
    // Another feed may have been added meanwhile, while the loop was still running.
    if (await hasFeeds()) await poll.start(ctx);
  }
  return removed.length > 0;
}
