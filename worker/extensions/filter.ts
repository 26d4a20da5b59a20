import {
  arg,
  CommandError,
  type Context,
  command,
  extension,
  hasGuildPermissions,
  inlineCode,
  listen,
  paginate,
  store,
} from "edgecog";
import { orRefused } from "./_refusals.ts";

const MAX_WORDS = 300;
const MAX_LENGTH = 50;
export const words = store("filter.words", { per: "guild", initial: [] as string[] });

const guard = listen(
  ["MESSAGE_CREATE", "MESSAGE_UPDATE"],
  async (ctx) => {
    // A notice, such as an AutoMod alert, is not its member's message, and Discord refuses to delete some kinds.
    if (ctx.message.isNotice) return;
    // Moderators may say anything, or they could not take a word off the list.
    if ((await ctx.member?.permissions())?.has("ManageMessages")) return;
    await ctx.stopCommand();
    const reason = "It has a filtered word.";
    await orRefused(`delete a message in the channel ${ctx.channel.id}`, ctx.message.delete({ reason }));
  },
  { name: "guard", where: false, first: true, permissions: ["ManageMessages"] },
);

/** Edits the list of words, updates the listener's filter, and returns the new number of words. */
function change(ctx: Context, edit: (old: string[]) => string[]): Promise<number> {
  return ctx.lock("filter", async () => {
    const list = edit(await words.get(ctx));
    if (list.length > MAX_WORDS) throw new CommandError(`The filter takes ${MAX_WORDS} words at most.`);
    await words.set(ctx, list);
    await guard.watch(ctx, { words: list });
    return list.length;
  });
}

const isWord = (text: string): boolean => /[\p{L}\p{N}\p{So}]/u.test(text.replace(/\p{DI}/gu, ""));

export async function forbid(ctx: Context, word: string): Promise<number> {
  if (!isWord(word) || [...word].length > MAX_LENGTH)
    throw new CommandError(`Give a word or a phrase of up to ${MAX_LENGTH} characters.`);
  return change(ctx, (old) => [...new Set([...old, word.toLowerCase()])]);
}

export const allow = (ctx: Context, word: string): Promise<number> =>
  change(ctx, (old) => old.filter((other) => other !== word.toLowerCase()));

const counted = (count: number): string => `The filter has ${count} word${count === 1 ? "" : "s"}.`;
const word = arg.string({ max: MAX_LENGTH }).rest().refine(isWord, "give a word.").describe("A word or a phrase");

const add = command({
  name: "add",
  description: "Delete messages that have this word.",
  args: { word },
  run: async (ctx, { word }) => ctx.reply(counted(await forbid(ctx, word))),
});

const remove = command({
  name: "remove",
  description: "Allow a word again.",
  args: { word },
  run: async (ctx, { word }) => ctx.reply(counted(await allow(ctx, word))),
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
