import * as fc from "fast-check";
import { expect, test } from "vitest";
import { skim } from "../../gateway-bridge/gateway/skim.ts";
import { Interest } from "../../gateway-bridge/routing/interest.ts";
import { isFromBot, originOf } from "../../src/protocol/index.ts";

const frameOf = (d) => Buffer.from(JSON.stringify({ t: "MESSAGE_CREATE", s: 7, op: 0, d }));
const plain = { id: "9", channel_id: "2", guild_id: "1", author: { id: "3" }, content: "Hello" };

test("plain chatter is read without parsing, and another layout is not", () => {
  expect(skim(frameOf(plain))).toEqual({ sequence: 7, guildId: "1", channelId: "2", messageId: "9", initial: "h" });
  expect(skim(Buffer.from(JSON.stringify({ op: 0, t: "MESSAGE_CREATE", s: 7, d: plain })))).toBeUndefined();
});

test("what is passed over unparsed is never wanted, and is where it was taken to be", async () => {
  const unit = fc.constantFrom(
    "!",
    "a",
    "A",
    "k",
    "\u212a",
    "İ",
    "i",
    "é",
    " ",
    "\n",
    "\\",
    '"',
    "<@5>",
    '"content":"x',
    '"guild_id":"8"',
    '"bot":true',
  );
  const text = fc.string({ unit, maxLength: 3 });
  const inner = fc.record(
    { content: text, channel_id: fc.constant("6"), guild_id: fc.constant("8") },
    { requiredKeys: ["channel_id"] },
  );
  const extra = fc.oneof(
    { weight: 4, arbitrary: fc.constant({}) },
    fc.record({ referenced_message: inner }),
    fc.record({ guild_id: fc.constant(undefined), message_reference: inner }),
    fc.record({ components: fc.tuple(fc.record({ content: text })) }),
    fc.constantFrom({ author: { id: "5", bot: true } }, { webhook_id: "4" }),
  );
  const prefixes = fc.array(text.filter(Boolean), { maxLength: 2 });
  let passedOver = 0;
  const isSafe = (content, more, moreFirst, defaults, own) => {
    const interest = Object.assign(new Interest(), { current: true });
    interest.bot = { events: [], fromBots: [], prefixes: defaults, commandEvents: ["MESSAGE_CREATE"] };
    interest.change("guild:1", { rest: { prefixes: { list: own, after: "0" } }, opened: [], closed: [] });
    const data = { ...(moreFirst && more), ...plain, content, ...more };
    const skimmed = skim(frameOf(data));
    if (!skimmed || !interest.ignores(skimmed)) return;
    passedOver++;
    const origin = originOf("MESSAGE_CREATE", data);
    expect([
      interest.wishFor({ type: "MESSAGE_CREATE", data, at: 0 }, origin, "5"),
      isFromBot(data),
      skimmed.guildId,
      skimmed.channelId,
    ]).toEqual([undefined, false, origin.guildId, origin.channelId]);
  };
  await fc.assert(fc.property(text, extra, fc.boolean(), prefixes, fc.option(prefixes), isSafe), {
    seed: 10,
    numRuns: 5000,
  });
  expect(passedOver).toBeGreaterThan(300);
});
