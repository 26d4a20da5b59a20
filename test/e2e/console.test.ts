import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { witnessProject } from "../support/project.ts";

function chat(lines, ...args) {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, said: stdout.split("\n").slice(0, -1), stderr });
    execFile(process.execPath, ["src/cli/main.ts", "dev", ...args], done).stdin.end(lines.join("\r\n"));
  });
}

test("piped lines are answered in turn, and state outlives a restart", async () => {
  const { code, said } = await chat([
    "!ping",
    "!daily",
    "!prefix set ?",
    ":restart",
    "?balance",
    "!ping",
    "@edgecog prefix",
    ":skip 10m",
    "?leaderboard",
  ]);
  expect([code, said]).toEqual([
    0,
    [
      "Pong",
      "You collected 100 coins, and now have 100.",
      "The prefix is now `?`. Mentioning me always works too.",
      "You have 100 coins.",
      "The prefix is `?`. Mentioning me always works too.",
      "1. @owner: 100 coins",
    ],
  ]);
});

test("speakers and places change, mistakes go to standard error, and control characters are harmless", async () => {
  const lines = [
    "!daily",
    ":as ada",
    "!balance",
    ":in off-topic",
    "!echo #general \x1b[2J\x9b\u202e",
    ":dm",
    "!balance",
    ":as bob",
    ":nope",
    ":wait 10ms",
    ":wait soon",
    "/echo two words",
    "/ping me",
    ":)",
  ];
  const { code, said, stderr } = await chat(lines);
  expect([code, said.slice(1)]).toEqual([
    0,
    ["You have 0 coins.", "#general ␛[2J\\u009b\\u202e", "That works only in a server."],
  ]);
  expect(stderr).toMatch(/no user "bob".*\n.*no :nope.*\n.*:wait needs a length of time/);
  expect(stderr).toMatch(/as in \/echo text:two words\n.*\/ping has no options/);
});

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

test("slash commands, clicks, modals and context menus work from the console", async () => {
  const lines = [
    "!poll Dinner? rice beans",
    ":restart",
    ":click rice",
    "/ping",
    "/echo text: two words: here",
    "/prefix show",
    "/userinfo user:@ada",
    "/feedback",
    ":fill text:More tea kind:idea",
    ":apps Who is this? @sam",
    "/purge amount:0",
    "/nothing",
    ":click nothing",
    ":pick a",
  ];
  const { code, said, stderr } = await chat(lines);
  expect([code, said.slice(0, 10)]).toEqual([
    0,
    [
      "**Dinner?**",
      "rice: 0",
      "beans: 0",
      "[rice] [beans]",
      "**Dinner?**",
      "rice: 1",
      "beans: 0",
      "[rice] [beans]",
      "Pong",
      "two words: here",
    ],
  ]);
  expect(said.join("\n")).toMatch(
    /The prefix is `!`.*\| ada\n.*Feedback\n {2}text: What is on your mind\?\n.*Thank you.*\| sam\n/s,
  );
  expect(stderr).toMatch(
    /does not take 0 for amount.*\n.*no command "nothing".*\n.*button "nothing".*\n.*menu with "a"/,
  );
});

test("a wrong option is explained", async () => {
  expect(await chat([], "--stat")).toMatchObject({
    code: 2,
    said: [],
    stderr: expect.stringContaining("Did you mean --state?"),
  });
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
