import { globSync } from "node:fs";
import { dirname } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { launch } from "../../src/dev/testing/launch.ts";

const USERS = 20;

/** What a user's first store write adds to the storage, and how many rows it writes beyond those of its command. */
export async function measureNewScope() {
  let stack;
  const prepare = (_, made) => {
    stack = made;
  };
  const bot = await launch({ main: "bench/bots/wallet.ts", shared: true }, { prepare });
  const users = Array.from({ length: USERS }, (_, n) => bot.guild.addMember(stack.discord.world.addUser(`u${n}`)).user);
  const rowsOf = async (text) => {
    await bot.usage();
    for (const user of users) await bot.say(text, { as: user });
    return (await bot.usage()).rowsWritten / USERS;
  };
  try {
    await bot.say("!work");
    const ofCommand = await rowsOf("!look");
    const rows = (await rowsOf("!work")) - ofCommand;
    const namespace = await stack.worker.miniflare.getDurableObjectNamespace("SCOPE", "bot");
    const id = String(namespace.idFromName(`user:${users[0].id}`));
    await stack.worker.kill();
    const file = new DatabaseSync(globSync(`${dirname(dirname(stack.journal))}/**/${id}.sqlite`)[0]);
    const { KiB } = file
      .prepare("SELECT page_count * page_size / 1024 AS KiB FROM pragma_page_count, pragma_page_size")
      .get();
    file.close();
    console.log(`for a user's first store write: ${KiB} KiB and ${rows} rows`);
    return { KiB, rows };
  } finally {
    await bot.stop();
  }
}
