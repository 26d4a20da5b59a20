// node test/formats/make-rounds.ts <number>: saves a run that sleeps inside ctx.each. Run it once for each new format of a history.
import { writeFileSync } from "node:fs";
import { launch } from "../../src/dev/testing/launch.ts";
import { dump, scopeOf } from "./sql.ts";

let stack;
const bot = await launch(
  { main: "test/formats/rounds-bot.ts", shared: true },
  {
    prepare: (_, made) => {
      stack = made;
    },
  },
);
await bot.slash("list");
await bot.skip("61m");
await bot.say("!bell");
await bot.click("Bell");

const scopes = {};
for (const name of ["bot", `guild:${bot.guild.id}`, `user:${bot.users.owner.id}`])
  scopes[name] = await dump(await scopeOf(stack.worker, name));
const asleep = bot.said().findLast((text) => text.startsWith("Asleep"));
// The stacks of recorded errors name the folder that the bot ran in.
const json = JSON.stringify({ savedAt: stack.discord.world.now(), scopes, asleep }, null, 2).replaceAll(
  process.cwd(),
  "",
);
writeFileSync(`test/formats/rounds-${Number(process.argv[2])}.json`, `${json}\n`, { flag: "wx" });
await stack.stop();
