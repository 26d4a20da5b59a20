import { arg, command, extension, relativeTime } from "edgecog";

const remind = command({
  name: "remind",
  description: "Get a reminder later.",
  slash: true,
  args: {
    duration: arg.duration().describe("How long from now, such as 90m or 3d"),
    text: arg.string().rest().describe("What to remind you of"),
  },
  async run(ctx, { duration, text }) {
    await ctx.reply(`I'll remind you ${relativeTime(ctx.now() + duration)}.`);
    await ctx.sleep(duration);
    await ctx.reply(`Reminder for ${ctx.author.mention}: ${text}`);
  },
});

export default extension({
  name: "reminders",
  description: "Never forget.",
  commands: [remind],
});
