// node test/formats/make-features.ts <number>: saves the scopes, both bridges' journals and an export of features-bot.ts.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { exportData } from "../../src/cli/operate/export.ts";
import { BotLink } from "../../src/cli/operate/link.ts";
import { pushCode } from "../../src/cli/operate/versions.ts";
import { launch } from "../../src/dev/testing/launch.ts";
import { hosted } from "../support/hosted.ts";
import { dump, dumpFile, hostedJournalOf, scopeOf } from "./sql.ts";

const main = "test/formats/features-bot.ts";
const fixture = {};
for (const [bridge, options] of Object.entries({
  node: { config: "test/bots/wrangler.toml", main },
  hosted: hosted(main),
})) {
  let stack;
  const prepare = (_, made) => {
    stack = made;
  };
  const bot = await launch({ ...options, shared: true }, { prepare });
  const { worker, discord } = stack;
  await pushCode(new BotLink(worker.url, discord.token), readFileSync("test/formats/guest-1.js", "utf8"));
  await bot.say("!setup");
  const message = bot.post("before", { as: bot.users.ada });
  for (const line of ["!hold", "!hold", "!stamp"]) await bot.say(line);

  Object.assign(process.env, { WORKER_URL: worker.url, DISCORD_TOKEN: discord.token, DISCORD_API_URL: discord.apiUrl });
  await exportData(".edgecog/fixture.jsonl", {});
  fixture.export = readFileSync(".edgecog/fixture.jsonl", "utf8").trimEnd().split("\n");
  rmSync(".edgecog/fixture.jsonl");
  const scopes = {};
  for (const name of ["bot", `guild:${bot.guild.id}`]) scopes[name] = await dump(await scopeOf(worker, name));
  await stack.bridge.stop();
  await worker.kill();
  const journal = await dumpFile(bridge === "node" ? stack.journal : hostedJournalOf(stack));
  fixture[bridge] = { savedAt: Date.now(), scopes, journal, message };
  await stack.stop();
}
writeFileSync(`test/formats/features-${Number(process.argv[2])}.json`, `${JSON.stringify(fixture, null, 2)}\n`, {
  flag: "wx",
});
