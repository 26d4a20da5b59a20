// An extension that the chaos run pushes, again and again. Each push has another edition.
import { command, extension, store } from "edgecog";

const here = store("stamps.here", { per: "guild", initial: 0 });
const everywhere = store("stamps.everywhere", { per: "bot", initial: 0 });

const stamp = command({
  name: "stamp",
  async run(ctx) {
    const number = await here.update(ctx, (count) => count + 1);
    await ctx.reply(`Stamped #${number} THE-EDITION`);
    await ctx.sleep("1500ms");
    await everywhere.update(ctx, (count) => count + 1);
    await ctx.reply(`Filed #${number} THE-EDITION`);
  },
});

const stamps = command({
  name: "stamps",
  run: async (ctx) => ctx.reply(`${await here.get(ctx)} ${await everywhere.get(ctx)} THE-EDITION`),
});

export default extension({ name: "stamps", commands: [stamp, stamps] });
