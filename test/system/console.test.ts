import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { chat } from "../support/console.ts";
import { witnessProject } from "../support/project.ts";

test("a reminder comes once after a restart, and --state keeps the data and the moved clock", async () => {
  const state = mkdtempSync(join(tmpdir(), "edgecog state "));
  onTestFinished(() => rmSync(state, { recursive: true }));
  const first = await chat(["!remind 3d stretch", "!remind 5d rest", ":restart", ":skip 4d"], "--state", state);
  expect(first.said).toEqual([
    "I'll remind you in 3 days.",
    "I'll remind you in 5 days.",
    "Reminder for @owner: stretch",
  ]);
  expect((await chat([":skip 25h", ":skip 9d"], "--state", state)).said).toEqual(["Reminder for @owner: rest"]);
});

test("a game of guess goes on across a restart, with the same number", async () => {
  const { said } = await chat(["!guess", "50", ":restart", "50", "chatter", ":skip 6m"]);
  const secret = Number(/was (\d+)/.exec(said.at(-1))[1]);
  const hint = secret > 50 ? "Higher than 50." : "Lower than 50.";
  expect(said.slice(1)).toEqual(
    secret === 50 ? [expect.stringMatching(/^Right/)] : [hint, hint, `Time's up. It was ${secret}.`],
  );
});

test("one can edit, delete, react, unreact, join and leave", async () => {
  const lines = [
    "one",
    ":edit two",
    ":as ada",
    ":react ⭐ @owner",
    ":unreact ⭐️ owner",
    ":delete @owner",
    ":leave",
    ":join zoe",
    ":as zoe",
    ":in off-topic",
    "three",
    ":delete",
  ];
  const { said, stderr } = await chat(lines, "--config", witnessProject().config);
  expect(said).toEqual([
    "MESSAGE_UPDATE two,edited",
    "MESSAGE_REACTION_REMOVE ⭐",
    "GUILD_MEMBER_REMOVE ada",
    "GUILD_MEMBER_ADD zoe",
    expect.stringMatching(/^MESSAGE_DELETE/),
  ]);
  expect(stderr).toContain("ada may not delete");
});

test("the example bot's features that react to events work", async () => {
  const features = ["levels", "starboard", "log", "filter", "reaction-roles", "tickets"];
  const { said, stderr } = await chat([
    ...features.map((name) => `!enable ${name}`),
    "!starboard off-topic 1",
    "!log off-topic",
    "!filter add turnip",
    "!tickets",
    ":as ada",
    ":click Open a ticket",
    "a gem",
    ":edit a jewel",
    ":react ⭐ @ada",
    "!echo turnip",
    "!rank",
  ]);
  expect(stderr).not.toMatch(/error/i);
  expect(said.join("\n")).toMatch(
    /Your ticket is.*edited.*a gem.*⭐ 1.*deleted.*turnip.*ada is at level 0 with 10 XP/s,
  );
  expect(said).not.toContain("turnip");
});
