import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { translateWith } from "../support/translate.ts";

const SEEDED = { seed: 7, numRuns: 1500 };
const shout = (text) => text.toUpperCase();
const translate = async (content, translator, options) =>
  (await translateWith({ content }, translator, options)).content;

async function seen(content) {
  const asked = [];
  await translate(content, (text) => asked.push(text) && text);
  return asked;
}

const ATOMS = [
  "<@123>",
  "<@&4>",
  "<#56>",
  "<:wave:78>",
  "<a:go:9>",
  "<t:1700000000:R>",
  "</ban now:12>",
  "<id:customize>",
  "`a b`",
  "``a ` b``",
  "```js\nlet a;\n```",
  "https://a.example/b_c?d=e",
  "<https://a.example/x>",
  "https://a.example/Foo_(bar)",
  "discord.gg/abc",
  "me@a.example",
  "@everyone",
  "@here",
  ":smile:",
  "👩🏽‍💻",
  "🇪🇸",
  "1️⃣",
  "ℹ️",
  "{user}",
];
const MARKS = [
  "*",
  "**",
  "_",
  "__",
  "~~",
  "||",
  "`",
  "```",
  "[",
  "](https://a.example/x)",
  "\\",
  "\\*",
  "{",
  "}",
  "{0}",
  "{ 1 }",
  "<",
  ">",
  "@",
  ":",
  "\n",
  "\r\n",
  "\n> ",
  "\n# ",
  "\n-# ",
  "\n1. ",
  " ",
  "  ",
  "\t",
  "\u00a0",
  "\u3000",
  "$&",
];
const markdown = fc
  .array(
    fc.oneof(
      fc.constantFrom(...ATOMS),
      fc.constantFrom(...MARKS),
      fc.constantFrom("word", "two words", " é "),
      fc.string({ unit: "binary", maxLength: 3 }),
    ),
    { maxLength: 25 },
  )
  .map((parts) => parts.join(""));

test("any text comes back unchanged through a translator that changes nothing", () =>
  fc.assert(
    fc.asyncProperty(
      fc.oneof(markdown, fc.string({ unit: "binary" })),
      fc.constantFrom([], ["word"], ["o w", "*"]),
      async (text, kept) => {
        expect(await translate(text, (given) => given, { kept })).toBe(text);
      },
    ),
    SEEDED,
  ));

test("whatever a translator answers, it adds no mention and no link", () =>
  fc.assert(
    fc.asyncProperty(markdown, markdown, fc.nat(), async (text, noise, at) => {
      const live = (content) => (content.match(/<@[!&]?\d+>|@everyone|@here|https:\/\/a/g) ?? []).sort();
      const meddle = (given) => given.slice(0, at % (given.length + 1)) + noise + given.slice(at % (given.length + 1));
      expect(live(await translate(text, meddle))).toEqual(live(text));
    }),
    SEEDED,
  ));

test("what is not words comes back byte for byte, while the words around it change", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(
        fc.tuple(
          fc.constantFrom(...ATOMS),
          fc.constantFrom("", "*", "**", "_", "~~", "||"),
          fc.constantFrom(" ", "\n", "  ", "\n> - "),
        ),
        { maxLength: 6 },
      ),
      async (parts) => {
        const write = (word) => parts.map(([atom, mark, gap]) => `${mark}${word}${mark} ${atom}${gap}`).join("");
        expect(await translate(write("some words"), shout)).toBe(write("SOME WORDS"));
      },
    ),
    SEEDED,
  ));

test.each([
  ["See <#123>, **dear** <@1>. Bye!", ["See {0}, {1}dear{2} {3}. Bye!"]],
  ["# 🎉 **Big news** 🎉\n- one\n- one", ["Big news", "one"]],
  ["**one** and **two**", ["{0}one{1} and {2}two{3}"]],
  ["the killer is ||the cook||", ["the killer is", "the cook"]],
  ["use snake_case at 12:30:45", ["use snake_case at 12:30:45"]],
  ["`all code` 12 <@1>", []],
])("the translator sees whole sentences: %j", async (text, expected) => expect(await seen(text)).toEqual(expected));

test("the names of commands are kept from the translator", async () => {
  const shout = (text) => text.toUpperCase();
  expect(await translate("Type !daily or /ping, and/or (ec!help). Go!", shout)).toBe(
    "TYPE !daily OR /ping, AND/OR (ec!help). GO!",
  );
});

describe("a translator that", () => {
  test.each([
    ["moves a mention", "<@1> likes <#2>", () => "{1} le gusta a {0}", "<#2> le gusta a <@1>"],
    ["spaces out its placeholders", "a *big* dog", () => " un  { 0 } gran { 1 }\nperro", "un *gran* perro"],
    ["drops them", "See <#123> now", (text) => shout(text.replace(/\{\d\}/, "")), "SEE <#123> NOW"],
    ["doubles one", "hi <@1>", (text) => shout(text.replace("{0}", "{0} {0}")), "HI <@1>"],
    [
      "swaps a link's ends",
      "a [b](https://a.example) c",
      (text) => (text.includes("{") ? "x {1}y{0} z" : shout(text)),
      "A [B](https://a.example) C",
    ],
    [
      "glues a word to a link",
      "at https://a.example now",
      (text) => shout(text.replace("} ", "}")),
      "AT https://a.example NOW",
    ],
    [
      "empties a style",
      "won **5 coins** today",
      (text) => (text.includes("{") ? "hoy ganó 5 monedas {0}{1}" : shout(text)),
      "WON **5 COINS** TODAY",
    ],
    ["would cut a name", "Hi john\\_doe", (text) => shout(text.replace(/\{\d\}/g, " $& ")), "HI john\\_doe"],
    ["makes a link", "hello", () => "hola .discord.gg/x", "hello"],
    ["makes a ping", "everyone", () => "@everyone", "everyone"],
    ["makes a heading", "first", () => "# primero", "first"],
    ["says nothing", "word", () => " ", "word"],
  ])("%s", async (_, text, translator, expected) => expect(await translate(text, translator)).toBe(expected));
});

test("a kept span is matched as whole words, and within markup", async () => {
  const kept = ["Red Hat", "cat", "東京"];
  expect(await translate("**Red Hat** cat cats `cat` in東京to", shout, { kept })).toBe(
    "**Red Hat** cat CATS `cat` IN東京TO",
  );
});

test("a translation that would pass one of Discord's limits is left out, and the others stay", async () => {
  const double = (text) => `${text} ${text}`;
  const long = "a".repeat(1500);
  const message = await translateWith(
    {
      content: `hi\n${long}`,
      embeds: [{ description: long }, { description: long }, { description: long }],
      components: [
        {
          type: 1,
          components: [
            { type: 2, label: "a".repeat(40) },
            { type: 2, label: "b" },
          ],
        },
        {
          type: 17,
          components: [
            { type: 10, content: long },
            { type: 9, components: [{ type: 10, content: long }], accessory: { type: 2, label: "c" } },
          ],
        },
      ],
    },
    double,
  );
  expect(message.content).toBe(`hi hi\n${long}`);
  expect(message.embeds.map(({ description }) => description.length)).toEqual([1500, 1500, 1500]);
  expect(
    JSON.stringify(message.components)
      .match(/(?<="(?:label|content)":")[^"]+/g)
      .map(({ length }) => length),
  ).toEqual([40, 3, 1500, 1500, 3]);
  const split = await translateWith(
    { content: long, embeds: [{ description: long }, { description: long }, { description: long }] },
    double,
    { splits: true },
  );
  expect([split.content, ...split.embeds.map(({ description }) => description)].map(({ length }) => length)).toEqual(
    Array(4).fill(3001),
  );
});
