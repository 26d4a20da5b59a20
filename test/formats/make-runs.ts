// node test/formats/make-runs.ts <number>: saves this edgecog's sleeping runs as a fixture. Run it once for each new format.
import { writeFileSync } from "node:fs";
import { launch } from "../../src/dev/testing/launch.ts";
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
const { owner, sam } = bot.users;
bot.serve("http://outside.example", ({ url }) => new Response(new URL(url).pathname));
for (const name of "home stores sql outside chance discord settings extensions tasks refused talk".split(" "))
  await bot.say(`!${name}`);
await bot.say("something");
await bot.react("👍");
await bot.click("Yes");
await bot.slash("form");
await bot.submit({ name: "Ada" });
await bot.click("Bell");
// The second waits for the first one's place.
for (const time of ["1h", "2h"]) await bot.say(`!gated ada off-topic ${time}`);
await bot.during(() => bot.guild.ban(sam, null));
await bot.joinVoice(bot.guild.addChannel("lounge", { type: 2 }));
for (const line of ["!record", "!slow"]) await bot.say(line);
await bot.skip("2s");
const [totals] = await bot.say("!totals");

const scopes = {};
for (const name of ["bot", `guild:${bot.guild.id}`, `user:${owner.id}`])
  scopes[name] = await dump(await scopeOf(stack.worker, name));
const fixture = { savedAt: stack.discord.world.now(), scopes, totals, said: bot.said() };
// The stacks of recorded errors name the folder that the bot ran in.
const json = JSON.stringify(fixture, null, 2).replaceAll(process.cwd(), "");
writeFileSync(`test/formats/runs-${Number(process.argv[2])}.json`, `${json}\n`, { flag: "wx" });
await stack.stop();
