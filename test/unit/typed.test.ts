// Values as people type them: in several words, with small words around them, and from any keyboard.
import { arg, escapeMarkdown } from "edgecog";
import { afterEach, describe, expect, test, vi } from "vitest";
import { offlineGuild, SMALL_GUILD } from "../support/offline.ts";

const guild = {
  ...SMALL_GUILD,
  roles: [{ id: "100000000000000005", name: "Night Owls" }],
  members: [
    ...SMALL_GUILD.members,
    { user: { id: "100000000000000006", username: "Jukebox", discriminator: "4417" }, roles: [] },
  ],
};
/** The values in order, or the error's message. */
const read = (args, text) =>
  offlineGuild(guild)
    .parser(Object.fromEntries(args.map((declaration, index) => [`a${index}`, declaration])))(text)
    .then(Object.values, (error) => error.message);
const refused = (cause) => expect.stringMatching(cause);
const [S, M, H, D] = [1000, 60_000, 3_600_000, 86_400_000];
const rest = arg.string().rest().optional("");
const at = (time) => new Date(`2027-01-31T${time}Z`);

afterEach(() => vi.useRealTimers());

describe.each([
  [
    "a duration and a text",
    [arg.duration(), rest],
    {
      "1h 30m oven": [90 * M, "oven"],
      "10m 3d printer": [10 * M, "3d printer"],
      "10 mins tea": [10 * M, "tea"],
      "1h30 tea": [90 * M, "tea"],
      "2m30": [150 * S, ""],
      "1h 30 push-ups": [H, "30 push-ups"],
      "1h 30 minutes x": [90 * M, "x"],
      "in 1 hour, 2 minutes and 3 seconds x": [3723 * S, "x"],
      "30m and 1h x": [90 * M, "x"],
      "In 10 minutes, tea": [10 * M, "tea"],
      "an hour and a half x": [90 * M, "x"],
      "1h and a half x": [90 * M, "x"],
      "2 and a half days x": [60 * H, "x"],
      "half an hour x": [30 * M, "x"],
      "two weeks from now x": [14 * D, "x"],
      "1h and then tea": [H, "and then tea"],
      "1h\n30m walk": [H, "30m walk"],
      "10m of yoga": [10 * M, "of yoga"],
      "1h 30m of yoga": [90 * M, "of yoga"],
      "１０ｍ x": [10 * M, "x"],
      "1 hour 30 minutes ago": refused("length of time"),
      "3 days ago": refused("length of time"),
      "1,5h x": refused("length of time"),
      "4000000d x": refused("too long.*100 years"),
      "999999999999 years x": refused("too long.*100 years"),
    },
  ],
  ["a duration alone", [arg.duration()], { "30m 1h": [90 * M], "1h 30": [90 * M], "for 2 days": [2 * D] }],
  ["a duration that is all the text", [arg.duration().rest()], { "in 1h 30m": [90 * M], "1h x": refused("length") }],
  [
    "two durations",
    [arg.duration(), arg.duration()],
    { "1h 30m": [H, 30 * M], "1h 30m 10s": [90 * M, 10 * S], "1 day 2 hours": [D, 2 * H] },
  ],
  [
    "a list of durations",
    [arg.duration().greedy(), rest],
    { "1h 30m x": [[H, 30 * M], "x"], "1 hour and 5 mins 2 days": [[65 * M, 2 * D], ""] },
  ],
  [
    "an optional term and a reason",
    [arg.duration().optional(null), rest],
    {
      "2 days spam": [2 * D, "spam"],
      "for spam": [null, "for spam"],
      "a second offence": [null, "a second offence"],
      "3 days of spam": [null, "3 days of spam"],
      "200y spam": refused("too long"),
    },
  ],
  ["a union", [arg.union(arg.integer(), arg.duration()), rest], { "5 days x": [5 * D, "x"], "5 x": [5, "x"] }],
  [
    "flags",
    [arg.flags({ wait: arg.duration(), loud: arg.boolean().default(false) })],
    { "--wait 1h 30m --loud": [{ wait: 90 * M, loud: true }], "wait: 2 days": [{ wait: 2 * D, loud: false }] },
  ],
  [
    "a time and a text",
    [arg.timestamp(), rest],
    {
      "2027-01-31 18:00 party": [at("18:00"), "party"],
      "on 2027-01-31 at 6:30 pm party": [at("18:30"), "party"],
      "2027-01-31, 12am x": [at("00:00"), "x"],
      "2027-01-31 9:05 x": [at("09:05"), "x"],
      "2027-01-31 at 18 x": [at("18:00"), "x"],
      "2027-01-31 noon x": [at("12:00"), "x"],
      "2027-01-31 18:00 +01:00 x": [at("17:00"), "x"],
      "2027-01-31T18:00 UTC+2 x": [at("16:00"), "x"],
      "2027-01-31 18:00 gmt x": [at("18:00"), "x"],
      "2027-01-31 at the pub": [at("00:00"), "at the pub"],
      "2027-01-31 5 guests": [at("00:00"), "5 guests"],
      "2027-01-31 6pm west gate": [at("18:00"), "west gate"],
      "2027-01-31 18:00 CET x": refused("offset"),
      "2027-01-31 6pm PT x": refused("offset"),
      ...Object.fromEntries(
        [
          "CEST,",
          "(CEST)",
          "cest.",
          "pt",
          "ist:",
          "Pacific time",
          "berlin time,",
          "(Berlin time)",
          "in Tokyo",
          "my time",
        ].map((zone) => [`2027-01-31 09:00 ${zone} x`, refused("offset")]),
      ),
      "2027-01-31 09:00, CET x": refused("offset"),
      "2027-01-31 09:00 (utc+2), x": [at("07:00"), "x"],
      "2027-01-31 6 p.m. UTC: x": [at("18:00"), "x"],
      "2027-01-31 09:00, tea time": [at("09:00"), "tea time"],
      "2027-01-31 25:00 x": refused("what time"),
      "2027-01-31 at 6 x": refused("what time"),
      "2027-01-31 at 6:00 in the evening": refused("what time"),
      "2027-01-31-05 x": refused("a time, such as"),
    },
  ],
  [
    "a number alone",
    [arg.integer()],
    {
      "1 000": refused("without spaces"),
      "12 345 678": refused("without spaces"),
      "5 k": refused("in digits"),
      "1 20": [1],
    },
  ],
  [
    "a number and a text",
    [arg.number(), rest],
    {
      "1 500 for pizza": refused("without spaces"),
      "1\u202F234 x": refused("without spaces"),
      "1.5 million x": refused("in digits"),
      "1 1/2 cups": refused("in digits"),
      '"1" 500 miles': [1, "500 miles"],
      "5 365 days": [5, "365 days"],
    },
  ],
  ["two numbers", [arg.integer(), arg.integer()], { "1 100": [1, 100], "1 000": refused("without spaces") }],
  [
    "a colour and a text",
    [arg.colour(), rest],
    { "rgb(0, 128, 255) x": [0x0080ff, "x"], "RGB( 1 2 3 )": [0x010203, ""], "808080 x": [0x808080, "x"] },
  ],
  [
    "an optional colour and a text",
    [arg.colour().optional(null), rest],
    {
      "ff8800 x": [0xff8800, "x"],
      "ffffff x": [0xffffff, "x"],
      "decade x": [null, "decade x"],
      "100000": [null, "100000"],
    },
  ],
  [
    "an emoji",
    [arg.emoji().map(String)],
    {
      "👍\uFE0F": ["👍"],
      "❤": ["❤\uFE0F"],
      "1\u20E3": ["1\uFE0F\u20E3"],
      "🏳\u200D🌈": ["🏳\uFE0F\u200D🌈"],
      "☝\uFE0F🏽": ["☝🏽"],
      "🇦": ["🇦"],
      1: refused("an emoji"),
    },
  ],
  [
    "a role that takes the rest",
    [
      arg
        .role()
        .map(({ name }) => name)
        .rest(),
    ],
    { '"Night Owls"': ["Night Owls"], "Night Owls": ["Night Owls"], '"Night Owls" x': refused("role") },
  ],
  [
    "words",
    [arg.string().variadic()],
    { "»red fox« x": [["red fox", "x"]], "”a b”": [["a b"]], "»a b": [["»a", "b"]], "a » b": [["a", "»", "b"]] },
  ],
  [
    "a bot's name",
    [arg.member().map(({ user }) => user.username)],
    { "@Jukebox#4417": ["Jukebox"], "jukebox#4417": ["Jukebox"], "Jukebox#4418": refused("member") },
  ],
])("%s", (_, args, cases) => {
  test.each(Object.entries(cases))("%j", async (text, expected) => {
    expect(await read(args, text)).toEqual(expected);
  });
});

test.each([
  ["2027-01-31", "1mo", 28],
  ["2027-03-01", "a month", 31],
  ["2027-03-01", "1y", 366],
  ["2027-03-01", "1 month 2 days", 33],
  ["2028-02-29", "1 year", 365],
  ["2027-03-01", "100y", 36_524],
])("on %s, %s is %i days", async (today, text, days) => {
  vi.useFakeTimers({ now: new Date(today), toFake: ["Date"] });
  expect(await read([arg.duration()], text)).toEqual([days * D]);
});

test.each([
  ["kit_ https://example.com/kit_", "kit\\_ https://example.com/kit_"],
  ["https://example.com/A_(b)_c/*/é_", "https://example.com/A_(b)_c/*/é_"],
  ["https://example.com/||x||", "https://example.com/\\|\\|x\\|\\|"],
  ["1. first\n-# small\n1.5 kg", "1\\. first\n\\-# small\n1.5 kg"],
])("%j is escaped, and its links are kept", (text, escaped) => expect(escapeMarkdown(text)).toBe(escaped));
