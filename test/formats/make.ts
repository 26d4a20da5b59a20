// node test/formats/make.ts <number>: saves what this edgecog stores as a fixture. Run it once for each new format.
import { writeFileSync } from "node:fs";
import { launch } from "../../src/dev/testing/launch.ts";
import { tone } from "../support/tones.ts";
import { dump, dumpFile, scopeOf } from "./sql.ts";

let stack;
const bot = await launch(
  { main: "test/formats/bot.ts", shared: true },
  {
    prepare: (_, made) => {
      stack = made;
    },
  },
);
const { ada, owner, sam } = bot.users;
await bot.joinVoice(bot.guild.addChannel("lounge", { type: 2 }));
await bot.say("!record");
await bot.speak(tone([400, 200]));
for (const line of ["!stop", "!count", "!daily", "!prefix ?", "!later tea", "!word one", "!unload", "!nap", "!pages"])
  await bot.say(line);
await bot.click("Next");
await bot.say("!ask", { as: ada });

const scopes = {};
for (const name of ["bot", `guild:${bot.guild.id}`, `user:${owner.id}`])
  scopes[name] = await dump(await scopeOf(stack.worker, name));
const messages = bot.sent();

await stack.worker.kill();
bot.post("!word two", { as: sam });
while ((await stack.bridge.health()).journal.events === 0) await new Promise(setImmediate);
await stack.bridge.stop();
const journal = await dumpFile(stack.journal);

writeFileSync(
  `test/formats/format-${Number(process.argv[2])}.json`,
  `${JSON.stringify({ savedAt: Date.now(), scopes, journal, messages }, null, 2)}\n`,
  { flag: "wx" },
);
await stack.stop();
