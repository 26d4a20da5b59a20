import { arg, CommandError, type Context, command, type Extension, extension, guildOnly, loop, store } from "edgecog";

const coins = store("economy.coins", { per: "member", initial: 0 });

// Ranking a guild reads all of its balances, so a loop does it, and only for guilds in which coins have moved.
const ranking = store("economy.ranking", { per: "guild", initial: { top: [] as [string, number][], stale: false } });
const staleGuilds = store("economy.stale-guilds", { per: "bot", initial: true });

/** Keeps a run of the loop within the limit on steps. Guilds beyond it wait for the next run. */
const GUILDS_PER_RUN = 200;

async function coinsMoved(ctx: Context): Promise<void> {
  if ((await ranking.get(ctx)).stale) return;
  await ranking.update(ctx, (old) => ({ ...old, stale: true }));
  await staleGuilds.set(ctx, true, ctx.guild);
}

const refresh = loop({
  name: "leaderboard",
  every: "10m",
  async run(ctx) {
    for (const [guild] of await staleGuilds.entries(ctx, { limit: GUILDS_PER_RUN })) {
      // The marks are cleared first, so that coins that move from here on mark the guild again.
      await staleGuilds.delete(ctx, guild);
      await ranking.update(ctx, (old) => ({ ...old, stale: false }), guild);
      const top = await coins.entries(ctx, { guild, sort: "highest", limit: 10 });
      await ranking.update(ctx, (old) => ({ ...old, top }), guild);
    }
  },
});

const balance = command({
  name: "balance",
  aliases: ["bal"],
  description: "Count your coins.",
  slash: true,
  async run(ctx) {
    await ctx.reply(`You have ${await coins.get(ctx)} coins.`);
  },
});

const pay = command({
  name: "pay",
  description: "Give some of your coins to a member.",
  slash: true,
  args: {
    member: arg
      .member()
      .refine(({ id, user }, ctx) => id !== ctx.author.id && !user.isBot, "pay another person.")
      .describe("Who gets them"),
    amount: arg.integer({ min: 1 }).describe("How many"),
  },
  async run(ctx, { member, amount }) {
    // The test is inside the update, so two payments at once cannot both pass it. After a crash, the run goes on here.
    await coins.update(ctx, (held) => {
      if (held < amount) throw new CommandError(`You have only ${held} coins.`);
      return held - amount;
    });
    await coins.update(ctx, (held) => held + amount, member);
    await coinsMoved(ctx);
    await ctx.reply(`You paid ${amount} coins to ${member.mention}.`);
  },
});

const leaderboard = command({
  name: "leaderboard",
  aliases: ["top"],
  description: "Show the richest members. Refreshed every 10 minutes.",
  slash: true,
  async run(ctx) {
    const { top } = await ranking.get(ctx);
    const lines = top.map(([id, amount], index) => `${index + 1}. <@${id}>: ${amount} coins`);
    await ctx.reply(lines.join("\n") || "Nobody is on the leaderboard yet. It is refreshed every 10 minutes.");
  },
});

export default function economy({ reward }: { reward: number }): Extension {
  const daily = command({
    name: "daily",
    description: `Collect ${reward} coins, once a day.`,
    slash: true,
    cooldown: { rate: 1, per: "1d", bucket: "member" },
    async run(ctx) {
      const total = await coins.update(ctx, (amount) => amount + reward);
      await coinsMoved(ctx);
      await ctx.reply(`You collected ${reward} coins, and now have ${total}.`);
    },
  });

  return extension({
    name: "economy",
    description: "Collect coins and compare fortunes.",
    checks: [guildOnly()],
    commands: [daily, balance, pay, leaderboard],
    tasks: [refresh],
    // edgecog erases the user's coins by itself, but the ranking has a copy.
    async onErase(ctx, { userId }) {
      if (!ctx.guild || !(await ranking.get(ctx)).top.some(([id]) => id === userId)) return;
      await ranking.update(ctx, (old) => ({ ...old, top: old.top.filter(([id]) => id !== userId) }));
    },
  });
}
