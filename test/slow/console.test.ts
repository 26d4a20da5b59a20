import { expect, test } from "vitest";
import { chat } from "../support/console.ts";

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
