import { arg, CommandError, command, type Extension, event, extension, guildOnly, store } from "edgecog";

const saved = store("quotes.saved", { per: "guild", initial: [] as string[] });

/** Other extensions can listen to this. */
export const quoteAdded = event<{ text: string }>("quotes.added");

/** Makes the extension. `limit` is the maximum number of quotes that a guild may keep. */
export default function quotes({ limit = 50 }: { limit?: number } = {}): Extension {
  const add = command({
    name: "add",
    description: "Keep a quote.",
    args: { text: arg.string({ max: 300 }).rest().describe("What was said") },
    async run(ctx, { text }) {
      const all = await saved.update(ctx, (old) => {
        if (old.length >= limit) throw new CommandError(`This server has ${limit} quotes, the limit.`);
        return [...old, text];
      });
      await ctx.reply(`Kept as quote ${all.length}.`);
      await quoteAdded.emit(ctx, { text });
    },
  });
  const quote = command({
    name: "quote",
    description: "Show a quote at random.",
    slash: { fallback: "show" },
    subcommands: [add],
    async run(ctx) {
      const all = await saved.get(ctx);
      await ctx.reply(all[Math.floor(ctx.random() * all.length)] ?? "There are no quotes yet.");
    },
  });
  return extension({
    name: "quotes",
    description: "Keep a server's best lines.",
    manifest: { version: "1.0.0-beta.1", author: "The edgecog project", edgecog: "^0.1.0" },
    checks: [guildOnly()],
    commands: [quote],
  });
}
