import {
  arg,
  botHasPermissions,
  type CommandContext,
  command,
  type GuildContext,
  guildOnly,
  hasPermissions,
  type Message,
} from "edgecog";
import { auditReason, whyNot } from "./hierarchy.ts";

/** Discord's bulk delete takes 2 to 100 messages, none older than 14 days. A minute is left for clocks that differ. */
const BULK = { size: 100, age: 14 * 86_400_000 - 60_000 };
const MAX_SEARCHED = 1000;
/** The types of message that Discord refuses to delete, such as the notice that a thread was renamed. */
const UNDELETABLE = [1, 2, 3, 4, 5, 21];

const count = (amount: number): string => `${amount} message${amount === 1 ? "" : "s"}`;

/** Returns the newest messages before the command for which `fits` is true. */
async function findMessages(
  ctx: GuildContext,
  amount: number,
  fits: (message: Message) => boolean,
): Promise<Message[]> {
  const found: Message[] = [];
  let before = (ctx.message ?? ctx.interaction)?.id;
  for (let searched = 0; searched < MAX_SEARCHED && found.length < amount; searched += BULK.size) {
    const page = await ctx.channel.messages({ limit: BULK.size, before });
    found.push(...page.filter(fits));
    if (page.length < BULK.size) break;
    before = page.at(-1)?.id;
  }
  return found.slice(0, amount);
}

export const purge = command({
  name: "purge",
  aliases: ["clear"],
  description: "Delete the latest messages here.",
  slash: { permissions: ["ManageMessages"], ephemeral: true },
  help: `Pinned messages, and those older than 14 days, are kept. It looks at the last ${MAX_SEARCHED} messages at most.`,
  examples: ["20", "50 @ada"],
  args: {
    amount: arg.integer({ min: 1, max: MAX_SEARCHED }).describe("How many"),
    // Not .optional(), which would pass over a misspelt name and delete everyone's messages.
    user: arg
      .user()
      .default(() => undefined)
      .describe("Only this user's"),
  },
  checks: [guildOnly(), hasPermissions("ManageMessages"), botHasPermissions("ManageMessages", "ReadMessageHistory")],
  maxConcurrency: { limit: 1, bucket: "channel" },
  async run(ctx, { amount, user }) {
    const found = await findMessages(ctx, amount, ({ raw, isNotice }) => {
      // An AutoMod alert has the reported member as its author, but is evidence against them, so it is kept.
      const isTheirs = !user || (raw.author.id === user.id && !isNotice);
      return isTheirs && !raw.pinned && !UNDELETABLE.includes(raw.type);
    });
    const oldest = ctx.now() - BULK.age;
    const recent = found.filter(({ raw }) => Date.parse(raw.timestamp) > oldest);
    const reason = auditReason(ctx, "purge");
    const notes =
      recent.length < found.length ? [`Kept ${count(found.length - recent.length)} older than 14 days.`] : [];
    let deleted = 0;
    try {
      while (deleted < recent.length) {
        const batch = recent.slice(deleted, deleted + BULK.size);
        if (batch.length === 1) await batch[0]?.delete({ reason });
        else
          await ctx.api.channels.bulkDeleteMessages(
            ctx.channel.id,
            batch.map(({ id }) => id),
            { reason },
          );
        deleted += batch.length;
      }
    } catch (error) {
      notes.push(`Could not delete ${recent.length - deleted} more (${whyNot(error)}).`);
    }
    await ctx.reply([`Deleted ${count(deleted)}.`, ...notes].join(" "));
  },
});

/** Makes a check for Manage Channels, or for Manage Threads, which Discord requires in a thread. */
const mayManage =
  (has: typeof hasPermissions) =>
  async (ctx: CommandContext): Promise<boolean> =>
    has("thread_metadata" in (await ctx.channel.fetch()).raw ? "ManageThreads" : "ManageChannels").test(ctx);

export const slowmode = command({
  name: "slowmode",
  description: "Make members wait between their messages here.",
  slash: { permissions: ["ManageChannels"] },
  examples: ["30s", "off"],
  args: {
    delay: arg
      .union(
        arg.duration(),
        arg.literal("off", 0).map(() => 0),
      )
      .rest()
      .refine((ms) => ms <= 6 * 3_600_000, "Discord allows 6 hours at most.")
      .describe("How long, or off"),
  },
  checks: [guildOnly(), mayManage(hasPermissions), mayManage(botHasPermissions)],
  async run(ctx, { delay }) {
    const seconds = Math.ceil(delay / 1000);
    await ctx.channel.edit({ rate_limit_per_user: seconds }, { reason: auditReason(ctx, "slowmode") });
    await ctx.reply(seconds > 0 ? `Slowmode is now ${seconds} s.` : "Slowmode is off.");
  },
});
