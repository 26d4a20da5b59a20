// node --expose-gc bench/sifting.ts: what word lists cost the bridge.
import { Interest } from "../gateway-bridge/routing/interest.ts";

const content = "so did anyone else see that match last night I could not believe how it ended to be honest";
const rule = { key: "guard", name: "guard", events: ["MESSAGE_CREATE"], needs: {}, where: false };
function heapMiB() {
  globalThis.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

for (const [guilds, count] of [
  [1, 10],
  [1, 1000],
  [2500, 200],
]) {
  const heap = heapMiB();
  const interest = Object.assign(new Interest(), { current: true });
  interest.bot = { events: rule.events, commandEvents: [], sifting: { always: [], listeners: [rule] } };
  for (let guild = 0; guild < guilds; guild++) {
    const words = Array.from({ length: count }, (_, n) => (n * 7919 + guild).toString(36).padEnd(4 + (n % 10), "q"));
    interest.update(`guild:${guild}`, JSON.parse(JSON.stringify({ waits: [], watches: { guard: { words } } })));
  }
  const sift = (n) =>
    interest.wishFor({ type: "MESSAGE_CREATE", data: { content }, at: 0 }, { guildId: `${n % guilds}` });
  for (let n = 0; n < 5000; n++) sift(n);
  const began = performance.now();
  for (let n = 0; n < 50_000; n++) sift(n);
  const micros = (performance.now() - began) / 50;
  console.log(
    `${guilds} guild(s) of ${count} words: ${micros.toFixed(1)} µs for a message, ${(heapMiB() - heap).toFixed(0)} MiB for ${interest.scopes().length}`,
  );
}
