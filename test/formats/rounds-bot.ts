// The bot whose sleeping runs rounds-3.json holds. It is also a program of its release, so only ever add to it.
import { button, command, component, createBot, extension, rows, store } from "edgecog";

const taken = store("taken", { per: "guild", initial: 0 });
const bytes = () => crypto.getRandomValues(new Uint8Array(4)).join("-");

async function walk(ctx, items) {
  const { done, errors } = await ctx.each(items, async () => {
    const number = await taken.update(ctx, (n) => n + 1);
    if (number % 300 === 1) throw new Error(`Item ${number}`);
    if (number % 300 !== 2) return;
    await new Promise((resolve) => setTimeout(resolve, 1));
    const drawn = `${bytes()} ${Math.random()} ${performance.now() > 0}`;
    await ctx.reply(`Asleep ${drawn}`);
    await ctx.sleep("1h");
    await ctx.send(`Awake ${drawn}`);
  });
  await ctx.send(`${done} done, ${errors}`);
}

const commands = [
  command({
    name: "list",
    slash: true,
    run: (ctx) => ctx.lock("walk", () => walk(ctx, [...Array(310).keys()]), { bucket: "user" }),
  }),
  command({ name: "bell", run: (ctx) => ctx.reply({ components: rows(button({ id: "bell", label: "Bell" })) }) }),
];
const bell = component(
  async (id) => id === "bell",
  (ctx) => ctx.sleep("1h").then(() => ctx.api.channels.createMessage(ctx.channel.id, { content: "Rung" })),
);

const bot = createBot({ prefix: "!", extensions: [extension({ name: "rounds", commands, components: [bell] })] });
export const Scope = bot.Scope;
export default bot.worker;
