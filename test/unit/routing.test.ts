import { expect, test } from "vitest";
import { Router } from "../../gateway-bridge/routing/router.ts";
import { memoryJournal, servicesWith } from "../support/bridge-parts.ts";

const BOT = { version: 1, intents: 0, events: [], fromBots: [], prefixes: ["!"], commandEvents: ["MESSAGE_CREATE"] };
const SCOPE = "guild:1";

/** `counts` has how often the router has parsed a frame, and how often it has read a field of a wait. */
function start() {
  const counts = { parsed: 0, read: 0 };
  const forwarded = [];
  const add = (_scope, { wait, data }) => forwarded.push(`${wait}: ${data.content ?? data.emoji.name}`);
  const clock = { time: 1000, now: () => clock.time };
  const router = new Router(servicesWith(memoryJournal(), { clock }), { events: { add } });
  router.connected(BOT, new Map());
  let sequence = 1000;
  const hear = (type, fields) => {
    const data = { guild_id: "1", channel_id: "2", ...fields };
    const text = JSON.stringify({ t: type, s: ++sequence, d: data });
    const frame = { toString: () => ++counts.parsed && text };
    router.route({ type, data, frame, session: "a", sequence, shard: { shardId: 0, shardCount: 1, intents: 0 } });
  };
  const counted = { get: (wait, key) => ++counts.read && wait[key] };
  return {
    router,
    clock,
    counts,
    forwarded,
    say: (id, content) => hear("MESSAGE_CREATE", { id: String(sequence), author: { id }, content }),
    react: (user_id, message_id, name) => hear("MESSAGE_REACTION_ADD", { user_id, message_id, emoji: { name } }),
    waitOf: (id, fields) => new Proxy({ id, type: "MESSAGE_CREATE", channelId: "2", ...fields }, counted),
  };
}

const many = (count, make) => Array.from({ length: count }, (_, n) => make(String(100 + n)));

test("a message and a reaction cost the same among 10 waits as among 1,000", () => {
  const readsAmong = (count) => {
    const { router, counts, forwarded, say, react, waitOf } = start();
    const forMessages = many(count, (userId) => waitOf(`user ${userId}`, { userId }));
    const forReactions = many(count, (messageId) =>
      waitOf(`on ${messageId}`, { type: "MESSAGE_REACTION_ADD", messageId }),
    );
    router.update(SCOPE, { waits: [...forMessages, waitOf("anyone"), ...forReactions] });
    counts.read = 0;
    say("105", "hello");
    react("7", "106", "👍");
    expect(forwarded).toEqual(["user 105: hello", "anyone: hello", "on 106: 👍"]);
    return counts.read;
  };
  expect(readsAmong(1000)).toBe(readsAmong(10));
});

test("opening and closing a wait cost the same among 10 waits as among 1,000", () => {
  const readsAmong = (count) => {
    const { router, counts, forwarded, say, waitOf } = start();
    router.update(SCOPE, { waits: many(count, (userId) => waitOf(userId, { userId })) });
    counts.read = 0;
    router.change(SCOPE, { rest: {}, opened: [waitOf("new", { userId: "7" })], closed: ["105"] });
    const { read } = counts;
    for (const user of ["7", "105", "106"]) say(user, "hello");
    expect(forwarded).toEqual(["new: hello", "106: hello"]);
    return read;
  };
  expect(readsAmong(1000)).toBe(readsAmong(10));
});

test("new waits have the recent conversation parsed once, and find their early answers in it", () => {
  const { router, counts, forwarded, say, waitOf } = start();
  for (let n = 0; n < 100; n++) say("7", "chatter");
  say("105", "early");
  counts.parsed = 0;
  router.update(SCOPE, { waits: many(100, (userId) => waitOf(userId, { userId })) });
  expect(forwarded).toEqual(["105: early"]);
  // The answer is parsed a second time, to be forwarded.
  expect(counts.parsed).toBe(102);
});

test("a new wait finds what was said after the last look back, and nothing that has expired", () => {
  const { router, clock, forwarded, say, waitOf } = start();
  say("7", "old");
  router.update(SCOPE, { waits: [waitOf("other", { userId: "8" })] });
  clock.time += 61_000;
  say("7", "new");
  router.expire();
  router.update(SCOPE, { waits: [waitOf("wait", { userId: "7" })] });
  say("8", "too late");
  expect(forwarded).toEqual(["wait: new"]);
});

test("a new control socket closes the waits that its snapshot lacks, and looks back only for new ones", () => {
  const { router, forwarded, say, waitOf } = start();
  router.update(SCOPE, { waits: [waitOf("kept")] });
  router.update("user:7", { waits: [waitOf("gone")] });
  say("7", "one");
  router.connected(BOT, new Map([[SCOPE, { waits: [waitOf("kept"), waitOf("new")] }]]));
  say("7", "two");
  expect(forwarded).toEqual(["kept: one", "gone: one", "new: one", "kept: two", "new: two"]);
});
