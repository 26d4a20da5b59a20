// node test/formats/make-crowd.ts <number>: saves a guild in the middle of a raid as a fixture, with two runs of each kind.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "../../src/dev/testing/launch.ts";
import { dump, scopeOf } from "./sql.ts";

let stack;
const bot = await launch(
  { main: "test/bots/crowds.ts", shared: true, env: { OUTSIDE: "http://outside.example" } },
  {
    prepare: (_, made) => {
      stack = made;
    },
  },
);
const sql = await scopeOf(stack.worker, `guild:${bot.guild.id}`);
const until = async (rows) => {
  while ((await sql(`SELECT 1 FROM ${rows}`)).length === 0) await sleep(10);
};
const never = () => new Promise(() => {});
for (const line of ["!on welcome", "!on lookup", "!on earn", "!raffle"]) await bot.say(line);
const [message] = bot.sent();

bot.serve("http://outside.example", never);
bot.serve("http://reach.example", never);
stack.discord.intercept = (call, proceed) => (call.method === "POST" ? never() : proceed());
bot.post("flood");
for (let n = 0; n < 220; n++) bot.guild.addMember(stack.discord.world.addUser(`raider${n}`));
for (const user of [bot.users.ada, bot.users.sam]) stack.discord.world.app.react(user, message, "🎉");
await until("edgecog_runs WHERE state = 'ready'");
await until("edgecog_waits JOIN edgecog_answers USING (run, step) WHERE waiter IS NULL");
while ((await stack.bridge.health()).journal.events > 0) await sleep(10);

const numbered =
  "SELECT id, row_number() OVER (PARTITION BY state, input ->> 'name' ORDER BY at) AS n FROM edgecog_runs";
await sql(`DELETE FROM edgecog_runs WHERE id IN (SELECT id FROM (${numbered}) WHERE n > 2)`);
await sql("DELETE FROM edgecog_history WHERE run NOT IN (SELECT id FROM edgecog_runs)");
const fixture = { savedAt: Date.now(), scope: await dump(sql), message };
writeFileSync(`test/formats/crowd-${Number(process.argv[2])}.json`, `${JSON.stringify(fixture, null, 2)}\n`, {
  flag: "wx",
});
await stack.stop();
