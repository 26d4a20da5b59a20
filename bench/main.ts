// npm run bench [-- --quick --json --miniflare]: the same bots in edgecog and in discord.js. docs/performance.md has the method.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { buildWorker } from "../src/dev/build/build.ts";
import { hosted } from "../test/support/hosted.ts";
import { measureBundle } from "./compare/bundle.ts";
import { measureCommunityCosts, measureCommunitySpeed } from "./compare/community.ts";
import { measureCosts } from "./compare/costs.ts";
import { measureMemory } from "./compare/memory.ts";
import { measureNewScope } from "./compare/new-scope.ts";
import { measureSpeed } from "./compare/speed.ts";
import { median } from "./support.ts";

const TARGETS = {
  mixedRatio: ["≥", 2],
  hostedMixedRatio: ["≥", 1.5],
  communityRatio: ["≥", 0.8],
  commandRatio: ["≥", 0.6],
  latencyRatio: ["≤", 5],
  memoryRatio: ["≤", 0.3],
  memoryGrowth: ["≤", 1.5],
  requestsPerChatter: ["≤", 0],
  scopeRequestsPerCommand: ["≤", 1.2],
  rowsPerCommand: ["≤", 3],
  communityRequests: ["≤", 0.5],
  communityRows: ["≤", 1],
  hostedCommunityRows: ["≤", 0.8],
  newScopeKiB: ["≤", 24],
  newScopeRows: ["≤", 12],
  bundleKiB: ["≤", 170],
};
/** In percent. A server that is busier than this makes its clients wait. */
const MAX_LOAD = 90;
const UNITS = {
  mixed: "messages a second",
  command: "commands a second",
  latency: "ms",
  community: "messages a second",
};

const {
  quick,
  json,
  miniflare = false,
} = parseArgs({
  options: { quick: { type: "boolean" }, json: { type: "boolean" }, miniflare: { type: "boolean" } },
}).values;
const round = (value) => Number(value.toPrecision(3));
const spread = (values) => `${round(median(values))} (${round(Math.min(...values))} to ${round(Math.max(...values))})`;

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}`);
const build = await buildWorker("wrangler.toml", "bench/bots/ping.ts");
const communityBuild = await buildWorker("wrangler.toml", "bench/bots/community.ts");
const withHosted = (main) => buildWorker(...Object.values(hosted(main)));
const hostedBuild = await withHosted("bench/bots/ping.ts");
const hostedCommunityBuild = await withHosted("bench/bots/community.ts");

const method = { rounds: quick ? 5 : 15, warmUp: 1, miniflare };
const speed = {
  ...(await measureSpeed(build, hostedBuild, method)),
  community: await measureCommunitySpeed(communityBuild, hostedCommunityBuild, method),
};
const ratios = {};
const hostedRatios = {};
for (const [workload, results] of Object.entries(speed)) {
  const [ours, theirs, ofHosted] = Object.values(results).map((rounds) => rounds.map(({ figure }) => figure));
  ratios[workload] = ours.map((figure, index) => figure / theirs[index]);
  console.log(
    `${workload}, ${UNITS[workload]}: edgecog ${spread(ours)}, discord.js ${spread(theirs)}; ratio ${spread(ratios[workload])}`,
  );
  hostedRatios[workload] = ofHosted.map((figure, index) => figure / theirs[index]);
  console.log(`  with the hosted bridge ${spread(ofHosted)}; ratio ${spread(hostedRatios[workload])}`);
  if (workload === "latency") continue;
  const loads = Object.values(results).map((rounds) => Math.round(100 * median(rounds.map(({ load }) => load))));
  console.log(`  the local Discord was busy for ${loads.join("% and ")}% of the time`);
  if (Math.max(...loads) > MAX_LOAD)
    throw new Error("The local Discord is the bottleneck, so the figures do not compare the bots.");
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
const community = await measureCommunityCosts(communityBuild);
const newScope = await measureNewScope();
console.log("With the hosted bridge:");
const heap = await measureMemory(build, 2500, { listMembers: true, names: ["hosted"], hostedBuild });
console.log(`its heap held at most ${heap.hosted} MiB at 2,500 guilds`);
if (!quick) await measureCosts(hostedBuild);
const hostedCommunity = await measureCommunityCosts(hostedCommunityBuild);

const figures = {
  mixedRatio: median(ratios.mixed),
  hostedMixedRatio: median(hostedRatios.mixed),
  communityRatio: median(ratios.community),
  commandRatio: median(ratios.command),
  latencyRatio: median(ratios.latency),
  memoryRatio: large.edgecog / large["discord-js"],
  memoryGrowth: large.edgecog / small.edgecog,
  requestsPerChatter: costs.chatter.workerRequests,
  scopeRequestsPerCommand: costs.command.objectRequests,
  rowsPerCommand: costs.command.rowsWritten,
  communityRequests: community.objectRequests,
  communityRows: community.rowsWritten,
  hostedCommunityRows: hostedCommunity.rowsWritten,
  newScopeKiB: newScope.KiB,
  newScopeRows: newScope.rows,
  bundleKiB: measureBundle(),
};
for (const [key, [side, target]] of Object.entries(TARGETS)) {
  const isMet = side === "≥" ? figures[key] >= target : figures[key] <= target;
  console.log(
    `${key.padEnd(24)} ${String(round(figures[key])).padEnd(6)} ${isMet ? "meets" : "MISSES"} ${side} ${target}`,
  );
}
if (json) console.log(JSON.stringify(figures, (_, value) => (typeof value === "number" ? round(value) : value)));
