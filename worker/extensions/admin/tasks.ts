import {
  arg,
  CommandError,
  type Context,
  command,
  inlineCode,
  isOwner,
  type Loop,
  type LoopStatus,
  paginate,
  relativeTime,
} from "edgecog";

const loopsOf = (ctx: Context): Loop[] => ctx.bot.loops.filter(({ per }) => per === "bot" || ctx.guild);

const task = arg
  .string()
  .map((name, ctx) => {
    const found = loopsOf(ctx).find((loop) => loop.name === name);
    if (found) return found;
    throw new CommandError(`There is no task ${inlineCode(name)}. \`tasks\` lists them.`);
  })
  .describe("The task");

function describe({ name, running, schedule, nextRunAt, failed, lastError = "" }: LoopStatus): string {
  const next = nextRunAt === undefined ? "" : `, next ${relativeTime(nextRunAt)}`;
  const failure = failed ? `. Its last run failed: ${inlineCode(lastError)}` : "";
  return `${inlineCode(name)}: ${running ? "running" : "stopped"}, ${schedule}${next}${failure}`;
}

const start = command({
  name: "start",
  description: "Start a task.",
  args: { task },
  run: async (ctx, { task }) => ctx.reply(describe(await task.start(ctx))),
});

const stop = command({
  name: "stop",
  description: "Stop a task, after the run under way.",
  args: { task },
  run: async (ctx, { task }) => ctx.reply(describe(await task.stop(ctx))),
});

const every = command({
  name: "every",
  description: "Give a task a new interval.",
  examples: ["leaderboard 1h"],
  args: {
    task,
    interval: arg
      .duration()
      .rest()
      .refine((ms) => ms >= 1000, "give a second or more.")
      .describe("How often"),
  },
  run: async (ctx, { task, interval }) => ctx.reply(describe(await task.changeInterval(ctx, { every: interval }))),
});

export const tasks = command({
  name: "tasks",
  description: "List the tasks, with their status and next run.",
  checks: [isOwner()],
  subcommands: [start, stop, every],
  strict: true,
  async run(ctx) {
    const statuses = await Promise.all(loopsOf(ctx).map((loop) => loop.status(ctx)));
    await paginate(ctx, statuses.map(describe).join("\n") || "There are no tasks.");
  },
});
