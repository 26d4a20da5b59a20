import {
  arg,
  CommandError,
  type Context,
  command,
  extension,
  hasGuildPermissions,
  inlineCode,
  listen,
  orMissing,
  paginate,
  store,
} from "edgecog";

const MAX_WORDS = 300;
const words = store("filter.words", { per: "guild", initial: [] as string[] });

const guard = listen(
  ["MESSAGE_CREATE", "MESSAGE_UPDATE"],
  async (ctx) => {
    // Moderators may say anything, or they could not take a word off the list.
    if ((await ctx.member?.permissions())?.has("ManageMessages")) return;
    await ctx.stopCommand();
    await orMissing(ctx.message.delete({ reason: "It has a filtered word." }));
  },
  { name: "guard", where: false, first: true, permissions: ["ManageMessages"] },
);

async function change(ctx: Context, edit: (old: string[]) => string[]): Promise<void> {
  const list = edit(await words.get(ctx));
  if (list.length > MAX_WORDS) throw new CommandError(`The filter takes ${MAX_WORDS} words at most.`);
  await words.set(ctx, list);
  await guard.watch(ctx, { words: list });
  await ctx.reply(`The filter has ${list.length} word${list.length === 1 ? "" : "s"}.`);
}

const word = arg
  .string({ max: 50 })
  .rest()
  .refine((text) => /[\p{L}\p{N}\p{So}]/u.test(text.replace(/\p{DI}/gu, "")), "give a word.")
  .describe("A word or a phrase");

const add = command({
  name: "add",
  description: "Delete messages that have this word.",
  args: { word },
  run: (ctx, { word }) => change(ctx, (old) => [...new Set([...old, word.toLowerCase()])]),
});

const remove = command({
  name: "remove",
  description: "Allow a word again.",
  args: { word },
  run: (ctx, { word }) => change(ctx, (old) => old.filter((other) => other !== word.toLowerCase())),
});

const filter = command({
  name: "filter",
  description: "List the words that are not allowed here.",
  slash: { fallback: "list", ephemeral: true, permissions: ["ManageMessages"] },
  checks: [hasGuildPermissions("ManageMessages")],
  subcommands: [add, remove],
  run: async (ctx) =>
    paginate(ctx, (await words.get(ctx)).map((item) => inlineCode(item)).join(", ") || "The filter has no words."),
});

export default extension({
  name: "filter",
  description: "Delete messages with forbidden words.",
  enabled: false,
  commands: [filter],
  listeners: [guard],
});
