import * as fc from "fast-check";
import { expect, test } from "vitest";
import { splitMessage, toEdit } from "../../src/discord/content.ts";
import { splitText } from "../../src/discord/split.ts";

const split = (text, limit) => [...splitText(text, limit)];

test("text is cut at the largest break that is near", () => {
  const [a, b] = ["a".repeat(1200), "b".repeat(700)];
  expect(split(`${a}\n\n${b}\n${b}`)).toEqual([a, `${b}\n${b}`]);
  expect(split(`${a}\n${b} ${b}`)).toEqual([a, `${b} ${b}`]);
  expect(split(`${a}. ${b} ${b}`)).toEqual([`${a}.`, `${b} ${b}`]);
  expect(split("x".repeat(2000))).toHaveLength(1);
});

test("one long word is not cut inside a character or a mention", () => {
  const family = "👨‍👩‍👧‍👦";
  for (const piece of split(family.repeat(400))) expect(piece.replaceAll(family, "")).toBe("");
  const mention = "<@123456789012345678>";
  for (const piece of split(mention.repeat(200))) expect(piece.replaceAll(mention, "")).toBe("");
});

test("a fence is closed and reopened with its language, and leaves no empty block", () => {
  const line = "x".repeat(1500);
  expect(split(`\`\`\`py\n${line}\n${line}\n\`\`\`\nafter`)).toEqual([
    `\`\`\`py\n${line}\n\`\`\``,
    `\`\`\`py\n${line}\n\`\`\`\nafter`,
  ]);
  expect(split(`${line}\n\`\`\`py\n${line}\n\`\`\``)).toEqual([line, `\`\`\`py\n${line}\n\`\`\``]);
});

test("any text is kept whole, in pieces that fit and whose fences are closed", async () => {
  const words = fc
    .array(fc.constantFrom("word", " ", "\n", "\n\n", ". ", "🙂", "x".repeat(90)), { maxLength: 60, size: "max" })
    .map((parts) => parts.join(""));
  const text = fc
    .array(
      fc.oneof(
        words,
        words.map((code) => `\`\`\`js\n${code}\n\`\`\`\n`),
      ),
      { maxLength: 6 },
    )
    .map((parts) => parts.join(""));
  const essence = (value) => value.replace(/```(js)?|\s/g, "");
  await fc.assert(
    fc.property(text, (value) => {
      const pieces = split(value, 120);
      expect(essence(pieces.join("\n"))).toBe(essence(value));
      for (const piece of pieces) {
        expect(piece.length).toBeLessThanOrEqual(120);
        expect(piece).toBe(piece.toWellFormed());
        expect(piece.split("```").length % 2, piece).toBe(1);
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("the first part is the reply, and the last has the components", () => {
  const extras = { message_reference: { message_id: "1" }, components: [{}], embeds: Array(11).fill({ title: "t" }) };
  const parts = splitMessage({ content: "x ".repeat(1500), ...extras });
  expect(
    parts.map((part) => [!!part.message_reference, !!part.content, part.embeds?.length, !!part.components]),
  ).toEqual([
    [true, true, undefined, false],
    [false, true, 10, false],
    [false, false, 1, true],
  ]);
  expect(() => splitMessage({ content: "x".repeat(50_000) })).toThrow(/more than 20 messages/);
});

test.each([
  ["||", "||"],
  ["**__", "__**"],
  ["~~`", "`~~"],
  [">>> ", ""],
  ["||```\n", "\n```||"],
])("%j is closed at each cut and opened again", (open, close) => {
  const pieces = split(`${open}${"a secret ".repeat(600)}end${close}`);
  expect(pieces.map((piece) => [piece.startsWith(open), piece.endsWith(close), piece.length <= 2000])).toEqual(
    Array(3).fill([true, true, true]),
  );
});

test("a mark that is escaped, in code or never closed is not carried over", () => {
  const [a, b] = ["a".repeat(1500), "b".repeat(1500)];
  for (const [first, second] of [
    [`x || ${a}`, b],
    [`\\|\\| \`||\` ${a}`, `||${b}||`],
  ])
    expect(split(`${first}\n${second}`)).toEqual([first, second]);
});

test("a masked link stays whole wherever the cut would fall", () => {
  const link = "[the rules of this server. Read them](https://example.com/rules_(new))";
  for (let before = 1900; before < 2000; before++)
    expect(split(`${"x".repeat(before)} ${link} after`).filter((piece) => piece.includes(link))).toHaveLength(1);
});

test.for([
  [10, Array.from({ length: 11 }, () => ({ title: "a" }))],
  [6000, Array.from({ length: 2 }, () => ({ description: "a".repeat(4000) }))],
])("an edit's error has the limit of %i, which its embeds exceed", ([limit, embeds]) => {
  expect(() => toEdit({ embeds }, undefined)).toThrow(expect.objectContaining({ limit }));
});
