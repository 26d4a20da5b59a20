// npm run bench [-- --quick --json]: the same ping bot in edgecog and in discord.js. docs/performance.md has the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { buildWorker } from "../src/dev/build.ts";
import { measureBundle } from "./compare/bundle.ts";
import { measureCosts } from "./compare/costs.ts";
import { measureMemory } from "./compare/memory.ts";
import { measureSpeed } from "./compare/speed.ts";
import { median } from "./support.ts";

const TARGETS = {
  mixedRatio: ["≥", 1.3],
  commandRatio: ["≥", 0.35],
  latencyRatio: ["≤", 5],
  memoryRatio: ["≤", 0.3],
  memoryGrowth: ["≤", 1.5],
  requestsPerChatter: ["≤", 0],
  scopeRequestsPerCommand: ["≤", 1.2],
  rowsPerCommand: ["≤", 3],
  bundleKiB: ["≤", 150],
};
const UNITS = { mixed: "messages a second", command: "commands a second", latency: "ms" };

const { quick, json } = parseArgs({ options: { quick: { type: "boolean" }, json: { type: "boolean" } } }).values;
const round = (value) => Number(value.toPrecision(3));
const spread = (values) => `${round(median(values))} (${round(Math.min(...values))} to ${round(Math.max(...values))})`;

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
const build = await buildWorker("wrangler.toml", "bench/bots/ping.ts");

const speed = await measureSpeed(
  build,
  quick ? { rounds: 5, warmUp: 2, scale: 1 } : { rounds: 11, warmUp: 2, scale: 2 },
);
const ratios = {};
for (const [workload, { edgecog, "discord-js": theirs, bare }] of Object.entries(speed)) {
  ratios[workload] = edgecog.map((ours, index) => ours / theirs[index]);
  console.log(
    `${workload}, ${UNITS[workload]}: edgecog ${spread(edgecog)}, discord.js ${spread(theirs)}, a bare client ${spread(bare)}; ratio ${spread(ratios[workload])}`,
  );
  // A bot that is held back by the local Discord would be about as fast as the bare client.
  const room = median(bare) / Math.max(median(edgecog), median(theirs));
  if (workload !== "latency" && room < 1.25)
    throw new Error(
      `The local Discord is the bottleneck for ${workload}: a bare client is only ${round(room)} times as fast.`,
    );
}

console.error("Memory…");
const both = ["edgecog", "discord-js"];
const large = await measureMemory(build, 2500, { listMembers: true, names: both });
const small = await measureMemory(build, 250, { listMembers: true, names: ["edgecog"] });
console.log(
  `resident MiB at 2,500 guilds: the bridge ${large.edgecog}, discord.js ${large["discord-js"]}; the bridge at 250: ${small.edgecog}`,
);
if (!quick) {
  const bare = await measureMemory(build, 2500, { listMembers: false, names: both });
  console.log(`without member lists: the bridge ${bare.edgecog}, discord.js ${bare["discord-js"]}`);
}

console.error("Costs…");
const costs = await measureCosts(build);
for (const [what, counts] of Object.entries(costs))
  console.log(
    `for each ${what}: ${Object.entries(counts)
      .map(([key, count]) => `${key} ${round(count)}`)
      .join(", ")}`,
  );

const figures = {
  mixedRatio: median(ratios.mixed),
  commandRatio: median(ratios.command),
  latencyRatio: median(ratios.latency),
  memoryRatio: large.edgecog / large["discord-js"],
  memoryGrowth: large.edgecog / small.edgecog,
  requestsPerChatter: costs.chatter.workerRequests,
  scopeRequestsPerCommand: costs.command.requests + costs.command.alarms,
  rowsPerCommand: costs.command.rowsWritten,
  bundleKiB: measureBundle(),
};
for (const [key, [side, target]] of Object.entries(TARGETS)) {
  const isMet = side === "≥" ? figures[key] >= target : figures[key] <= target;
  console.log(
    `${key.padEnd(24)} ${String(round(figures[key])).padEnd(6)} ${isMet ? "meets" : "MISSES"} ${side} ${target}`,
  );
}
if (json) console.log(JSON.stringify(figures, (_, value) => (typeof value === "number" ? round(value) : value)));
