// Parse time by length of input, on the inputs that could make a parser look ahead again and again.
import { arg } from "../src/index.ts";
import { offlineGuild, SMALL_GUILD } from "../test/support/offline.ts";

const { parser } = offlineGuild(SMALL_GUILD);
const words = { a: arg.string().variadic() };
const CASES = {
  "plain words": [words, "ab "],
  "quotes that only a fallback closes": [words, "“a“ "],
  "a quote that never closes": [
    { a: arg.string().optional(), b: arg.string().optional(), c: arg.string().rest() },
    "«a ",
  ],
  "escaped quotes": [words, '\\"'],
  "touching mentions": [words, "<@1>"],
  "white space": [{ a: arg.string().rest().optional() }, " "],
  "a greedy union": [{ a: arg.union(arg.boolean(), arg.duration(), arg.number()).greedy() }, "2.5 "],
  "one long number": [{ a: arg.union(arg.integer(), arg.number(), arg.duration(), arg.string()) }, "1"],
  "one long duration": [{ a: arg.duration() }, "1s"],
  "code spans": [{ a: arg.union(arg.codeBlock(), arg.string()).variadic() }, "`a "],
  "repeated flags": [{ a: arg.flags({ n: arg.string().variadic() }) }, "--n «a n: b "],
};

async function microseconds(parse, text) {
  const samples = [];
  for (let round = 0; round < 25; round++) {
    const start = performance.now();
    for (let n = 0; n < 20; n++)
      await parse(text).catch((error) => error.code === "bad-argument" || Promise.reject(error));
    samples.push((performance.now() - start) * 50);
  }
  return samples.sort((a, b) => a - b)[12];
}

const rows = {};
for (const [name, [args, unit]] of Object.entries(CASES)) {
  const parse = parser(args);
  const time = (length) => microseconds(parse, unit.repeat(Math.floor(length / unit.length)));
  await time(4000);
  const [short, long] = [await time(400), await time(4000)];
  rows[name] = {
    "400 (µs)": Math.round(short),
    "4,000 (µs)": Math.round(long),
    ratio: Number((long / short).toFixed(1)),
  };
}
console.table(rows);
