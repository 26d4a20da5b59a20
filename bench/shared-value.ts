// node bench/shared-value.ts: how many updates a second one value of a "bot" store takes, when runs in a guild make them.
import { launch } from "../src/dev/testing/launch.ts";

const UPDATES = 2000;

const bot = await launch({ main: "test/bots/crowds.ts", config: "test/bots/wrangler.toml", shared: true });
try {
  await bot.say("!on total");
  const began = performance.now();
  await bot.during(() => Array.from({ length: UPDATES }, () => bot.post("flood")));
  const seconds = (performance.now() - began) / 1000;
  const [total] = await bot.say("!total");
  if (Number(total) !== UPDATES) throw new Error(`${UPDATES} updates gave the value ${total}.`);
  console.log(`${Math.round(UPDATES / seconds)} updates a second`);
} finally {
  await bot.stop();
}
