// Names that are stored, or that cross from one release to another. A rename in the source must not reach them.
import { readFileSync } from "node:fs";
import * as edgecog from "edgecog";
import * as http from "edgecog/http";
import * as voice from "edgecog/voice";
import { expect, test } from "vitest";
import { traitsOf } from "../../src/runtime/engine/format-2.ts";
import { TABLES } from "../../src/runtime/storage/schema.ts";
import { SIMULATED, startBot } from "../support/bot.ts";
import { takeEveryStep } from "./every-step.ts";
import { dump, scopeOf } from "./sql.ts";

const unique = (names) => [...new Set(names)].sort();
/** Without the ids, times and fingerprints that differ from one world to the next. */
const general = (name) => name.replace(/\b(?:[\da-z]{14}){1,2}\b(?<![a-z]{14})|[\da-f]{32}|[\w-]{20,}\.\d+|\d+/g, "#");

function namesIn(scopes) {
  const text = Object.values(scopes).flat().join("\n");
  const all = (pattern) => unique(Array.from(text.matchAll(pattern), ([, name]) => general(name)));
  return {
    steps: all(/"what":"((?:[^"\\]|\\.)*)"/g),
    runs: all(/INTO edgecog_runs VALUES \('([^']*)'/g),
    tables: all(/CREATE TABLE (edgecog_\w+)/g),
    stores: all(/INTO edgecog_values VALUES \('([^']*)'/g),
    // A sweep comes at random.
    settings: all(/INTO edgecog_meta VALUES \('(?!\w+PrunedAt)([^']*)'/g),
  };
}

test("steps, runs, tables, stores and settings have the names that the newest fixture has", async () => {
  const fixture = JSON.parse(readFileSync("test/formats/runs-4.json", "utf8"));
  const bot = await startBot(undefined, { main: "test/formats/runs-bot.ts" });
  await takeEveryStep(bot);
  await bot.say("!totals");
  const scopes = {};
  for (const name of Object.keys(fixture.scopes)) scopes[name] = await dump(await scopeOf(bot.worker, name));
  const names = namesIn(scopes);
  expect(names.steps.length).toBeGreaterThan(60);
  // The fixture's release made every shared table at once.
  const tables = [...new Set([...names.tables, ...Object.keys(TABLES)])].sort();
  expect({ ...names, tables }).toEqual(namesIn(fixture.scopes));
});

test("a new history records the traits that an older one shows only in the names of its steps", SIMULATED, async () => {
  const bot = await startBot("recovery");
  await bot.say("!traits");
  const text = (await dump(bot.sql)).join("\n");
  const starts = text.match(/\{"step":\d+,"what".*?"after":-?\d+\}/g).map((line) => JSON.parse(line));
  const expected = ["lock door", "once knock", "unlock door", "sleep"].map((what) => ({ what, ...traitsOf(what) }));
  expect(starts).toMatchObject(expected);
});

test("each error class has the name that it is exported by, which histories hold", () => {
  const classes = Object.entries({ ...edgecog, ...http, ...voice }).filter(
    ([, value]) => value.prototype instanceof Error,
  );
  expect(classes.length).toBeGreaterThan(30);
  expect(classes.map(([, { name }]) => name)).toEqual(classes.map(([name]) => name));
});

test("a Scope has every method that a Worker or a scope of an earlier release calls", () => {
  const { Scope } = edgecog.createBot({ extensions: [] });
  const released =
    `adoptChoices alarm askRecordings commandLoop deliver fetch flushBridges hasPublished isRunOpen joinPlace
    leavePlace listValues performLifecycle publishInterest readValue report setPresence signal spreadChoices status subscribe
    takeTurn tick wakeTasks watchTasks webSocketClose webSocketMessage writeValue`.split(/\s+/);
  expect(released.filter((name) => typeof Scope.prototype[name] !== "function")).toEqual([]);
});
