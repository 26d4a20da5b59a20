// node test/formats/make-calls.ts <number>: saves the scopes and the journal of calls-bot.ts, with a track paused.
import { writeFileSync } from "node:fs";
import { launch } from "../../src/dev/testing/launch.ts";
import { oggTone } from "../support/tones.ts";
import { dump, dumpFile, scopeOf } from "./sql.ts";

let stack;
const prepare = (_, made) => {
  stack = made;
};
const options = { config: "test/bots/wrangler.toml", main: "test/formats/calls-bot.ts", env: { STREAMED: "once" } };
const bot = await launch({ ...options, shared: true }, { prepare });
const tone = await oggTone([[400, 20_000]]);
bot.serve("https://audio.example", () => new Response(tone));
const lounge = bot.guild.addChannel("lounge", { type: 2 });
await bot.joinVoice(lounge);
for (const line of ["!call", "!stream", "!play"]) await bot.say(line);
await bot.hear("1s");
await bot.say("!pause");

await stack.bridge.stop();
const scopes = {};
for (const name of ["bot", `guild:${bot.guild.id}`, `user:${bot.users.owner.id}`])
  scopes[name] = await dump(await scopeOf(stack.worker, name));
const fixture = { savedAt: Date.now(), scopes, journal: await dumpFile(stack.journal), loungeId: lounge.id };
writeFileSync(`test/formats/calls-${Number(process.argv[2])}.json`, `${JSON.stringify(fixture, null, 2)}\n`, {
  flag: "wx",
});
await stack.stop();
