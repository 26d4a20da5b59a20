// The limits of docs/limits.md that need no workerd, and that no test of their own feature reaches.
import {
  button,
  command,
  createBot,
  DefinitionError,
  event,
  extension,
  field,
  InvalidValueError,
  job,
  LimitError,
  loop,
  messageCommand,
  modal,
  rows,
  store,
  userCommand,
} from "edgecog";
import { createClient, HttpRedirectError, HttpTimeoutError, tokenRefresh } from "edgecog/http";
import { recorder } from "edgecog/voice";
import { afterEach, expect, test, vi } from "vitest";
import { z } from "zod";
import { findNews } from "../../worker/extensions/feeds/news.ts";
import { toFeed } from "../../worker/extensions/feeds/parse.ts";
import { failure } from "../support/server.ts";

const SITE = "https://feeds.example.com/";
const YEAR = 365.25 * 86_400_000;

const run = () => {};
const range = (count) => Array.from({ length: count }, (_, n) => n);
const text = (length) => "x".repeat(length);
const nested = (depth) => range(depth).reduce((inner) => [inner], 0);
const menus = (make) => (n) =>
  createBot({ extensions: [extension({ name: "e", commands: range(n).map((at) => make({ name: `m${at}`, run })) })] });
const form = (title, labels) =>
  modal("m", { title, fields: Object.fromEntries(labels.map((label, n) => [`f${n}`, field.text({ label })])) }, run);
const tape = (options) => recorder("tape", options);
const showing = (activity) => createBot({ extensions: [], presence: { activity } });

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

test.each([
  [
    "a value's depth",
    64,
    (n) => store(crypto.randomUUID(), { per: "bot", initial: nested(n) }),
    InvalidValueError,
    "more than 64 levels",
  ],
  ["a duration", 100 * YEAR, (keep) => tape({ keep }), DefinitionError, "up to 100 years"],
  [
    "times in `at`",
    48,
    (n) => loop({ name: "l", at: range(n).map((minute) => `09:00:${10 + minute}`), run }),
    DefinitionError,
    "1 to 48 times",
  ],
  ["a command's name", 100, (n) => command({ name: text(n), run }), DefinitionError, "1 to 100 characters"],
  ["a store's name", 100, (n) => store(text(n), { per: "bot", initial: 0 }), DefinitionError, "1 to 100 characters"],
  ["a loop's name", 100, (n) => loop({ name: text(n), every: "1h", run }), DefinitionError, "1 to 100 characters"],
  ["a job's name", 100, (n) => job(text(n), run), DefinitionError, "1 to 100 characters"],
  ["an event's name", 100, (n) => event(text(n)), DefinitionError, "1 to 100 characters"],
  ["a recorder's name", 100, (n) => recorder(text(n)), DefinitionError, "1 to 100 characters"],
  [
    "a slash command's name",
    32,
    (n) =>
      createBot({ extensions: [extension({ name: "e", commands: [command({ name: text(n), slash: true, run })] })] }),
    DefinitionError,
    "1 to 32 letters",
  ],
  ["an extension's name", 100, (n) => extension({ name: text(n) }), DefinitionError, "1 to 100 characters"],
  ["user menus", 15, menus(userCommand), DefinitionError, "allows 15 commands"],
  ["message menus", 15, menus(messageCommand), DefinitionError, "allows 15 commands"],
  [
    "buttons in rows",
    25,
    (n) => rows(...range(n).map((id) => button({ id: `b${id}`, label: "b" }))),
    LimitError,
    "need 6 rows",
  ],
  ["a modal's fields", 5, (n) => form("t", Array(n).fill("l")), DefinitionError, "1 to 5 fields"],
  ["a modal's title", 45, (n) => form(text(n), ["l"]), DefinitionError, "1 to 45 characters"],
  ["a field's label", 45, (n) => form("t", [text(n)]), DefinitionError, "1 to 45 characters"],
  [
    "an activity",
    1024,
    (n) => showing({ type: 0, name: text(n - '{"type":0,"name":""}'.length) }),
    LimitError,
    "The activity is 1025 bytes",
  ],
  [
    "users in `except`",
    1000,
    (n) => tape({ except: Array(n).fill("100000000000000000") }),
    DefinitionError,
    "1000 at most",
  ],
  ["a chunk of ogg", 60_000, (chunk) => tape({ chunk }), DefinitionError, "200ms to 1m"],
  ...["wav", "pcm", "flac"].flatMap((format) => [
    [`a chunk of ${format}`, 5000, (chunk) => tape({ format, chunk }), DefinitionError, "200ms to 5s"],
    [
      `a chunk of speech in ${format}`,
      32_000,
      (chunk) => tape({ format, quality: "speech", chunk }),
      DefinitionError,
      "200ms to 32s",
    ],
  ]),
])("%s: %i at most", (_, most, define, Class, message) => {
  define(most);
  expect(() => define(most + 1)).toThrow(Class);
  expect(() => define(most + 1)).toThrow(message);
});

test.each([
  ["a loop's interval", 1000, (every) => loop({ name: "l", every, run }), "every 999 ms"],
  ["a chunk", 200, (chunk) => tape({ chunk }), "give 200ms"],
])("%s: %i ms at least", (_, least, define, message) => {
  define(least);
  expect(() => define(least - 1)).toThrow(DefinitionError);
  expect(() => define(least - 1)).toThrow(message);
});

const never = () => new Promise(() => {});
/** Answers /3 with a redirect to /2, and so on down to /0. */
const countdown =
  (last) =>
  ({ url }) => {
    const left = Number(url.slice(SITE.length));
    return left > 0 ? Response.redirect(SITE + (left - 1)) : new Response(last);
  };

/** The example bot's reader, with `fetch` in place of the network. */
async function readerWith(fetch) {
  vi.stubGlobal("fetch", async (request) => fetch(request));
  vi.resetModules();
  return (await import("../../worker/extensions/feeds/read.ts")).readFeed;
}

async function failureAt(ms, ask) {
  vi.useFakeTimers();
  let error;
  failure(ask()).then((thrown) => {
    error = thrown;
  });
  await vi.advanceTimersByTimeAsync(ms - 1);
  expect(error).toBeUndefined();
  await vi.advanceTimersByTimeAsync(1);
  return error;
}

test.each([
  ["a request", 30_000, []],
  ["a token's refresh", 10_000, [tokenRefresh({ refresh: never })]],
])("%s has %i ms by default", async (_, ms, middleware) => {
  expect(await failureAt(ms, () => createClient({ fetch: never, middleware }).get(SITE))).toBeInstanceOf(
    HttpTimeoutError,
  );
});

test("a request follows 10 redirects by default", async () => {
  const api = createClient({ fetch: countdown("end") });
  expect(await api.get(`${SITE}10`).text()).toBe("end");
  expect(await failure(api.get(`${SITE}11`))).toBeInstanceOf(HttpRedirectError);
});

test("an error has 20 issues of a schema", async () => {
  const api = createClient({ fetch: () => Response.json(range(21)) });
  expect((await failure(api.get(SITE).json(z.array(z.string())))).issues).toHaveLength(20);
});

const rss = (items = "") => `<rss version="2.0"><channel><title>T</title>${items}</channel></rss>`;

test("a feed has 5 redirects, 4 MiB and 15 seconds", async () => {
  let answer = countdown(rss());
  const read = await readerWith((request) => answer(request));
  expect(await read(`${SITE}5`)).toMatchObject({ title: "T" });
  await expect(read(`${SITE}6`)).rejects.toThrow("redirects too often");
  answer = () => new Response(text(4 * 1024 * 1024 + 1));
  await expect(read(SITE)).rejects.toThrow("larger than 4 MiB");
  answer = never;
  expect((await failureAt(15_000, () => read(SITE))).message).toContain("took too long");
});

test("an entry's link of more than 1,000 characters is left out", () => {
  const links = [1000, 1001].map((length) => SITE.padEnd(length, "x"));
  const { entries } = toFeed(
    rss(links.map((link) => `<item><title>t</title><link>${link}</link></item>`).join("")),
    SITE,
  );
  expect(entries.map(({ link }) => link)).toEqual([links[0], undefined]);
});

test("a feed's newest 1,000 entries are read, and 2,000 are remembered", async () => {
  const entries = range(2002).map((n) => ({ title: `${n}`, link: `/${n}`, date: n + 1 }));
  const first = await findNews(entries.slice(0, 1001), [], 0);
  expect(first.news).toEqual(entries.slice(1, 1001));
  const second = await findNews(entries.slice(1001, 2001), first.seen, 0);
  const { seen } = await findNews(entries.slice(2001), second.seen, 0);
  expect((await findNews(entries.slice(1, 3), seen, 0)).news).toEqual([entries[1]]);
});
