import { arg, command, createBot, extension, help, store } from "edgecog";

const points = store("points", { per: "member", initial: 0 });
let storage;

const commands = [
  command({ name: "ping", slash: true, run: (ctx) => ctx.reply("Pong") }),
  command({ name: "size", run: (ctx) => ctx.reply(`${storage.sql.databaseSize / 1024}`) }),
  command({ name: "bump", run: async (ctx) => ctx.reply(`${await points.update(ctx, (n) => n + 1)}`) }),
  command({ name: "page", run: async (ctx) => ctx.reply(`${(await points.entries(ctx, { limit: 10 })).length}`) }),
  command({
    name: "top",
    run: async (ctx) => ctx.reply(`${(await points.entries(ctx, { sort: "highest", limit: 10 })).length}`),
  }),
  command({
    name: "fill",
    args: { size: arg.integer() },
    run(ctx, { size }) {
      const numbers = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)";
      storage.sql.exec(
        `${numbers} INSERT OR IGNORE INTO edgecog_values SELECT 'member:points', 100000000000000000 + i, i * 7919 % 10007 FROM n`,
        size,
      );
      return ctx.reply("Filled");
    },
  }),
];
while (commands.length < globalThis.COMMANDS) {
  const args = { who: arg.member(), why: arg.string().rest().optional() };
  commands.push(command({ name: `c${commands.length}`, aliases: [`a${commands.length}`], args, run() {} }));
}

const bot = createBot({ prefix: "!", extensions: [help(), extension({ name: "scale", commands })] });

export class Scope extends bot.Scope {
  constructor(state, env) {
    super(state, env);
    if (state.id.name?.startsWith("guild:")) ({ storage } = state);
  }
}
export default bot.worker;
