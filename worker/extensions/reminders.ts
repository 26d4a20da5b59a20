import { arg, CommandError, command, extension, inlineCode, job, paginate, relativeTime, store } from "edgecog";
import { timezone, when } from "edgecog/time";

const MAX_EACH = 50;

const zones = store("reminders.zone", { per: "user", initial: "UTC" });

const reminder = job("reminders.reminder", async (ctx, { userId, text }: { userId: string; text: string }) => {
  const message = { content: `Reminder for <@${userId}>: ${text}`, allowed_mentions: { users: [userId] } };
  try {
    await ctx.reply(message);
  } catch (error) {
    // The channel is gone, or is closed to the bot.
    if (![403, 404].includes((error as { status?: number }).status ?? 0)) throw error;
    await ctx.send((await ctx.api.users.createDM(userId)).id, message);
  }
});

const remind = command({
  name: "remind",
  description: "Get a reminder later.",
  examples: ["3d stretch", "1h 30m oven", "tomorrow 8pm feed the cat"],
  slash: true,
  args: {
    when: when({ timezone: (ctx) => zones.get(ctx) }).describe("Such as 90m, tomorrow 8pm or friday at noon"),
    text: arg.string({ max: 1900 }).rest().describe("What to remind you of"),
  },
  async run(ctx, { when: time, text }) {
    const [last] = await reminder.list(ctx, { user: ctx.author, offset: MAX_EACH - 1, limit: 1 });
    if (last) throw new CommandError(`You have ${MAX_EACH} reminders here, the limit. Cancel one first.`);
    await ctx.reply(`I'll remind you ${relativeTime(time.getTime())}.`);
    await reminder.schedule(ctx, time, { userId: ctx.author.id, text });
  },
});

const setZone = command({
  name: "timezone",
  description: "Show or set the time zone of your reminders.",
  examples: ["berlin", "America/New_York"],
  slash: { ephemeral: true },
  args: { zone: timezone().rest().default("").describe("Your time zone, or its largest city") },
  async run(ctx, { zone }) {
    if (zone) await zones.set(ctx, zone);
    await ctx.reply(`Your time zone is ${inlineCode(await zones.get(ctx))}.`);
  },
});

const cancel = command({
  name: "cancel",
  description: "Cancel one of your reminders.",
  args: { number: arg.integer({ min: 1 }).describe("Its number in the list") },
  async run(ctx, { number }) {
    const wasThere = await reminder.cancel(ctx, number, { user: ctx.author });
    await ctx.reply(wasThere ? `Cancelled reminder ${number}.` : `You have no reminder ${number} here.`);
  },
});

const reminders = command({
  name: "reminders",
  description: "List your reminders here.",
  slash: { fallback: "list", ephemeral: true },
  subcommands: [cancel],
  async run(ctx) {
    const mine = await reminder.list(ctx, { user: ctx.author });
    const lines = mine.map(({ id, at, data }) => `#${id} ${relativeTime(at)}: ${inlineCode(data.text)}`);
    await paginate(ctx, lines.join("\n") || "You have no reminders here.");
  },
});

export default extension({
  name: "reminders",
  description: "Never forget.",
  commands: [remind, reminders, setZone],
  tasks: [reminder],
});
