import { env } from "cloudflare:workers";
import { command, createBot, extension, help, isOwner } from "edgecog";

const essay = (n) => `${`Sentence of command ${n}. `.repeat(120).slice(0, 2496)} END`;
const extensions = Array.from({ length: 3 }, (_, e) =>
  extension({
    name: `set${e}`,
    description: `Set number ${e}.`,
    commands: Array.from({ length: 100 }, (_item, c) => {
      const n = e * 100 + c;
      return command({
        name: `cmd${n}x`,
        description: n % 50 ? `Does ${n}.` : essay(n),
        help: essay(n),
        checks: [() => true],
        run: (ctx) => ctx.sendHelp(),
      });
    }),
  }),
);

const CUSTOM = {
  name: "manual",
  aliases: ["man"],
  checks: [isOwner()],
  cooldown: { rate: 4, per: "1h" },
  views: { extension: ({ extension: { name }, commands }) => `${name} has ${commands.length}` },
  signature: ({ fullName }, prefix) => `${prefix}${fullName.toUpperCase()}`,
  notFound: ({ topic, near }) => `No ${topic}; try ${near[0].name}`,
  destination: async (ctx) => (await ctx.guild.channels())[1],
};

const bot = createBot({
  prefix: "!",
  extensions: [help(env.STYLE === "custom" ? CUSTOM : { style: env.STYLE }), ...extensions],
});

export const Scope = bot.Scope;
export default bot.worker;
