// node test/formats/make-runs.ts <number>: saves this edgecog's sleeping runs as a fixture. Run it once for each new format.
import { writeFileSync } from "node:fs";
import { launch } from "../../src/dev/testing/launch.ts";
import { takeEveryStep } from "./every-step.ts";
import { dump, scopeOf } from "./sql.ts";

let stack;
const bot = await launch(
  { main: "test/formats/runs-bot.ts", shared: true, env: { OUTSIDE: "http://outside.example" } },
  {
    prepare: (_, made) => {
      stack = made;
    },
  },
);
await takeEveryStep(bot);
const [totals] = await bot.say("!totals");

const scopes = {};
for (const name of ["bot", `guild:${bot.guild.id}`, `user:${bot.users.owner.id}`])
  scopes[name] = await dump(await scopeOf(stack.worker, name));
const fixture = { savedAt: stack.discord.world.now(), scopes, totals, said: bot.said() };
// The stacks of recorded errors name the folder that the bot ran in.
const json = JSON.stringify(fixture, null, 2).replaceAll(process.cwd(), "");
writeFileSync(`test/formats/runs-${Number(process.argv[2])}.json`, `${json}\n`, { flag: "wx" });
await stack.stop();
