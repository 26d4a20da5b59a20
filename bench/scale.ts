// node bench/scale.ts, after a build: what must not grow faster than its work.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { buildWorker } from "../src/dev/build/build.ts";
import { Arena } from "./compare/arena.ts";
import { measureCosts } from "./compare/costs.ts";
import { startWorkerd } from "./compare/workerd.ts";
import { median } from "./support.ts";

const build = await buildWorker("wrangler.toml", "bench/bots/scale.ts");
const withCommands = (count) => ({ ...build, code: `globalThis.COMMANDS = ${count};${build.code}` });
const ms = (value) => `${value.toFixed(1)} ms`;

async function inArena(options, measure) {
  const arena = await Arena.open({ build: withCommands(10), guilds: 1, members: 10, ...options });
  try {
    await arena.enter("edgecog");
    await measure(arena);
  } finally {
    await arena.close();
  }
}
async function medianOf(times, measure) {
  const figures = [];
  for (let n = 0; n < times; n++) figures.push(await measure());
  return median(figures);
}
const latency = (arena, command, times = 200) => medianOf(times, () => sleep(5).then(() => arena.burst(1, 1, command)));

const startUp = (bundle) =>
  medianOf(9, async () => {
    const began = performance.now();
    const { url, stop } = await startWorkerd(bundle, {});
    await (await fetch(`${url}/nothing`)).text();
    const time = performance.now() - began;
    return stop().then(() => time);
  });
const empty = await startUp({
  ...build,
  code: "export class Scope {}; export default { fetch: () => new Response() };",
});

for (const count of [10, 1000]) {
  const start = (await startUp(withCommands(count))) - empty;
  await inArena({ build: withCommands(count), miniflare: false }, async (arena) => {
    const first = await arena.burst(1, 1);
    console.log(
      `${count} commands: a start ${ms(start)} longer than an empty Worker's, a new guild's first !ping ${ms(first)}, later ones ${ms(await latency(arena))}`,
    );
  });
}

for (const guilds of [100, 1000]) {
  await inArena({ guilds, miniflare: false }, async (arena) => {
    const rate = async () => Math.round(5e6 / (await arena.burst(5000, 1)));
    await rate();
    console.log(`${guilds} active guilds: ${await medianOf(3, rate)} commands a second`);
  });
}

await inArena({}, async (arena) => {
  for (const size of [1000, 100_000]) {
    await arena.burst(1, 1, `!fill ${size}`);
    const [update, page, top] = [
      await latency(arena, "!bump"),
      await latency(arena, "!page", 50),
      await latency(arena, "!top", 50),
    ];
    console.log(`a store of ${size}: an update ${ms(update)}, a page by id ${ms(page)}, the highest ten ${ms(top)}`);
  }
});

await inArena({}, async (arena) => {
  const sizes = [];
  for (let sent = 1000; sent <= 100_000; sent += 1000) {
    await arena.burst(1000, 1);
    await arena.turnTo(arena.player);
    if (sent % 20_000 > 0) continue;
    await arena.burst(1, 1, "!size");
    sizes.push(arena.stack.discord.world.messages.in(arena.rooms[0].channel.id).at(-1).content);
  }
  console.log(`a guild's KiB after each 20,000 commands: ${sizes.join(", ")}`);
});

async function slash({ stack: { discord }, rooms: [{ channel, users }] }) {
  const reply = once(discord.world, "shown");
  await discord.interactions.slash({ user: users[0], channel }, "ping", {});
  await reply;
}
function slashByGateway(arena) {
  arena.stack.discord.setInteractionsUrl(undefined);
  return slash(arena);
}
async function hibernate({ player, stack }, name) {
  await player.rest();
  await stack.worker.miniflare.unsafeEvictDurableObject("bot", "Scope", { name, webSockets: "hibernate" });
}
const cold = (arena) => hibernate(arena, `guild:${arena.rooms[0].channel.guild_id}`);
await measureCosts(withCommands(10), {
  "command that wakes its scope": [2000, (arena) => cold(arena).then(() => arena.burst(1, 1))],
  "cron tick that wakes its scope": [60, (arena) => arena.stack.worker.cron().then(() => hibernate(arena, "bot"))],
  "command that updates a store": [3000, (arena) => arena.burst(1, 1, "!bump")],
  "slash command over HTTP": [1000, slash],
  "slash command through the bridge": [1000, slashByGateway],
});

for (const count of [1, 200, 1000]) {
  const folder = ".edgecog/scale";
  const commands = Array.from(
    { length: count },
    (_, n) => `command({
    name: "c${n}", slash: true, checks: [guildOnly()],
    args: { who: arg.member(), n${n}: arg.integer().optional(${n}), kind: arg.literal("a", "b${n}"), why: arg.string().rest().optional() },
    run: (ctx, { who, n${n}, kind, why }) => ctx.reply(ctx.guild.id + who.mention + n${n}.toFixed() + kind + why?.trim()),
  })`,
  );
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    `${folder}/tsconfig.json`,
    JSON.stringify({
      extends: "../../tsconfig.base.json",
      compilerOptions: { types: ["@cloudflare/workers-types"] },
      include: ["bot.ts"],
    }),
  );
  writeFileSync(
    `${folder}/bot.ts`,
    `import { arg, command, extension, guildOnly } from "edgecog"; export default extension({ name: "many", commands: [${commands}] });`,
  );
  const time = await medianOf(3, () => {
    const began = performance.now();
    execFileSync("tsc", ["-p", folder], { stdio: "inherit" });
    return performance.now() - began;
  });
  console.log(`type-checking ${count} commands: ${ms(time)}`);
  rmSync(folder, { recursive: true });
}
