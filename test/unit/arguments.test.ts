import { ArgumentError, arg, CommandError } from "edgecog";
import * as fc from "fast-check";
import * as v from "valibot";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { offlineGuild, SMALL_GUILD } from "../support/offline.ts";

const { parser } = offlineGuild(SMALL_GUILD);
/** The value, or the error's code. */
const read = (declaration, text) =>
  parser({ a: declaration })(text).then(
    ({ a }) => a,
    (error) => error.code ?? error,
  );
const complaint = (declaration, text) => parser({ a: declaration })(text).catch((error) => error.message);
const BAD = "bad-argument";

describe.each([
  [
    "string",
    arg.string({ min: 2, max: 3 }),
    { "🙂🙂🙂": "🙂🙂🙂", a: BAD, abcd: BAD, '"a b"': "a b", '"a b': "unclosed-quote", "": "missing-argument" },
  ],
  [
    "integer",
    arg.integer(),
    { "+5": 5, "−３": -3, "-0": 0, "1.0": BAD, "1e3": BAD, "²": BAD, "1_0": BAD, "9007199254740993": BAD },
  ],
  [
    "number",
    arg.number({ min: 0 }),
    { ".5": 0.5, "1e3": 1000, "-1": BAD, Infinity: BAD, "1,5": BAD, "0x1": BAD, ".": BAD },
  ],
  ["boolean", arg.boolean(), { YES: true, Disable: false, maybe: BAD, constructor: BAD }],
  ["literal", arg.literal("red", "Red", 2), { RED: "red", Red: "Red", "２": 2, "2.0": BAD, re: BAD }],
  ["duration", arg.duration(), { "90s": 90_000, "0s": BAD }],
  [
    "timestamp",
    arg.timestamp(),
    {
      "2030-01-31": new Date("2030-01-31T00:00Z"),
      '"2030-01-31 18:00+01:00"': new Date("2030-01-31T17:00Z"),
      "<t:1700000000:R>": new Date(1.7e12),
      "2030-02-30": BAD,
      "2030-13-01": BAD,
      "01/02/2030": BAD,
      "2030-01-31T25:00": BAD,
      1700000000: BAD,
    },
  ],
  [
    "colour",
    arg.colour(),
    {
      "#F80": 0xff8800,
      "0x00ff7f": 0x00ff7f,
      "rgb(1,2,3)": 0x010203,
      Black: 0,
      "rgb(256,0,0)": BAD,
      ff8800: 0xff8800,
      "#ff88": BAD,
    },
  ],
  [
    "url",
    arg.url().map(String),
    {
      "<https://a.example/b?c>": "https://a.example/b?c",
      "javascript:alert(1)": BAD,
      "a.example": BAD,
      "https:///x": BAD,
    },
  ],
  ["snowflake", arg.snowflake(), { "123456789012345678": "123456789012345678", 123: BAD, "99999999999999999999": BAD }],
  [
    "codeBlock",
    arg.codeBlock(),
    {
      "``a ` b``": { code: "a ` b" },
      "```py\nx = 1\n```": { language: "py", code: "x = 1" },
      "```\nx\n```": { code: "x" },
      "```x = 1\ny```": { code: "x = 1\ny" },
      "```ls\n```": { code: "ls" },
      "`open": BAD,
      plain: BAD,
    },
  ],
  [
    "emoji",
    arg.emoji().map(String),
    {
      "👩🏽‍🚀": "👩🏽‍🚀",
      "❤": "❤️",
      "🇮🇸": "🇮🇸",
      "<a:hi:123456789012345678>": "<a:hi:123456789012345678>",
      "🙂🙂": BAD,
      7: BAD,
    },
  ],
  [
    "union",
    arg.union(arg.integer(), arg.codeBlock(), arg.string()),
    { 1: 1, "`a b`": { code: "a b" }, '"a b"': "a b" },
  ],
  [
    "flags",
    arg.flags({
      size: arg.integer().default(1),
      dryRun: arg.boolean().default(false),
      title: arg.string().optional(),
      tag: arg.string().variadic(),
    }),
    {
      "--SIZE -3 --dry-run": { size: -3, dryRun: true, tag: [] },
      "--dryrun no --tag a b --tag c": { size: 1, dryRun: false, tag: ["a", "b", "c"] },
      'title: note: it’s "fine" —really size: 2': {
        size: 2,
        dryRun: false,
        title: 'note: it’s "fine" —really',
        tag: [],
      },
      '--title="--size 3" dry_run:': { size: 1, dryRun: true, title: "--size 3", tag: [] },
      "--title --size 3": BAD,
      "--size= 3": BAD,
      "--size 1 --size 2": BAD,
      "--size x": BAD,
      "--size 1 stray": BAD,
      "title: x --sise 1": BAD,
    },
  ],
  [
    "a required flag",
    arg.flags({ to: arg.string(), n: arg.integer().optional() }),
    { "": "missing-argument", "--n 1": BAD, "to: me": { to: "me" } },
  ],
])("%s", (_, declaration, cases) => {
  test.each(Object.entries(cases))("%j", async (text, expected) =>
    expect(await read(declaration, text)).toEqual(expected),
  );
});

test("map and refine apply to each word before a list is made, and to the list after", async () => {
  const even = arg.integer().refine((n) => n % 2 === 0, "it is odd.");
  const sum = (list) => list.reduce((a, b) => a + b);
  expect(
    await parser({
      a: even
        .map(async (n) => n * 10)
        .greedy()
        .map(sum),
      b: arg.integer(),
    })("2 4 5"),
  ).toEqual({ a: 60, b: 5 });
  expect(await complaint(even, "3")).toBe("`3` won't do for `a`: it is odd.");
  expect(
    await complaint(
      arg
        .integer()
        .variadic()
        .refine((list) => list.length < 2),
      "1 2",
    ),
  ).toBe("`1 2` won't do for `a`: it is not allowed here.");
});

test("Zod and Valibot schemas refine and transform", async () => {
  const email = arg.string().refine(z.email("that is no address."));
  expect([await read(email, "a@b.example"), await complaint(email, "a")]).toEqual([
    "a@b.example",
    "`a` won't do for `a`: that is no address.",
  ]);
  const doubled = arg.integer().refine(
    v.pipe(
      v.number(),
      v.minValue(1),
      v.transform((n) => n * 2),
    ),
  );
  expect([await read(doubled, "2"), await read(doubled, "0")]).toEqual([4, BAD]);
});

test("a custom converter can miss, explain or break, and only a break is not the user's fault", async () => {
  const bug = new TypeError("bug");
  const planet = arg.custom(
    async (word) => {
      if (word === "pluto") throw new CommandError("not any more.");
      if (word === "bug") throw bug;
      return { mars: 4 }[word];
    },
    { expected: "a planet" },
  );
  expect([
    await read(planet, "mars"),
    await read(planet.optional(0), "pluto"),
    await read(planet.optional(0), "bug"),
  ]).toEqual([4, 0, bug]);
  expect([await complaint(planet, "moon"), await complaint(planet, "pluto")]).toEqual([
    "`a` should be a planet, but I got `moon`.",
    "`pluto` won't do for `a`: not any more.",
  ]);
});

test("a default can be a function of ctx, and a list is never shared between runs", async () => {
  expect(
    await read(
      arg.string().default(async (ctx) => ctx.author.username),
      "",
    ),
  ).toBe("owner");
  const numbers = arg.integer().greedy().optional([]);
  (await read(numbers, "")).push(1);
  expect(await read(numbers, "")).toEqual([]);
});

test("an optional greedy integer, given a word that is none, ends", async () => {
  expect(await parser({ a: arg.integer().greedy().optional([]), b: arg.string().rest() })("x 4 5")).toEqual({
    a: [],
    b: "x 4 5",
  });
});

const PIECES = [
  ...'"“”„‘’«»`\\ \n\u3000-—:=.#@<>01aé🙂',
  "```",
  "--n",
  "n:",
  "<@100000000000000001>",
  "<#100000000000000002>",
  "1h",
  "yes",
  "\ud800",
];

test("on any text, with any arguments, the parser ends and throws only its own errors", async () => {
  const kinds = [
    "string",
    "integer",
    "number",
    "boolean",
    "duration",
    "timestamp",
    "colour",
    "url",
    "snowflake",
    "codeBlock",
    "cleanContent",
    "member",
    "user",
    "role",
    "channel",
    "emoji",
    "sticker",
  ];
  const word = fc.constantFrom(
    ...kinds.map((kind) => arg[kind]()),
    arg.union(arg.codeBlock(), arg.integer()),
    arg.literal("a", 1),
  );
  const modified = (...modifiers) =>
    fc
      .tuple(
        word,
        fc.constantFrom(
          (a) => a,
          (a) => a.optional(),
          (a) => a.default(0),
          ...modifiers,
        ),
      )
      .map(([a, modify]) => modify(a));
  const flags = modified(
    (a) => a.variadic(),
    (a) => a.rest(),
  ).map((n) => arg.flags({ n }));
  const greedy = modified(
    (a) => a.refine(() => true).greedy(),
    (a) =>
      a
        .refine(() => true)
        .greedy()
        .optional([]),
  );
  const text = fc.oneof(
    fc.array(fc.constantFrom(...PIECES), { maxLength: 20 }).map((pieces) => pieces.join("")),
    fc.string({ unit: "binary" }),
  );
  await fc.assert(
    fc.asyncProperty(
      greedy,
      greedy,
      fc.oneof(
        flags,
        modified(
          (a) => a.rest(),
          (a) => a.variadic(),
        ),
      ),
      text,
      fc.boolean(),
      async (a, b, c, input, strict) => {
        const outcome = await parser(
          { a, b, c },
          strict,
        )(input).then(Object.keys, (error) => (error instanceof ArgumentError ? "refused" : error));
        expect([["a", "b", "c"], "refused"]).toContainEqual(outcome);
      },
    ),
    { seed: 4, numRuns: 3000 },
  );
});

test("any list of words is read back from its quoted form", async () => {
  const word = fc.oneof(
    fc.array(fc.constantFrom(...PIECES)).map((pieces) => pieces.join("")),
    fc.string({ unit: "binary" }),
  );
  const escaped = (text) => text.replace(/["‘’‚‛“”„‟⹂「」『』〝〞﹁﹂﹃﹄＂｢｣«»‹›《》〈〉]/g, "\\$&");
  // A backslash before the closing quote would escape it, so a word that ends in one has no quoted form.
  const words = fc.array(
    fc.tuple(
      word.filter((text) => !text.endsWith("\\")),
      fc.constantFrom('""', "“”", "«»", "「」"),
    ),
  );
  await fc.assert(
    fc.asyncProperty(words, async (list) => {
      const text = list.map(([content, [open, close]]) => open + escaped(content) + close).join(" ");
      expect(await read(arg.string().variadic(), text)).toEqual(list.map(([content]) => content));
    }),
    { seed: 5, numRuns: 1000 },
  );
});
