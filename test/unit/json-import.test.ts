import { expect, test } from "vitest";
import { valuesOf } from "../../src/cli/operate/store-values.ts";
import { readRows } from "../../src/cli/operate/table.ts";

const [ADA, SAM, ROLE] = ["1191168914235588608", "1191168914235588609", "1191168914235588777"];
const [GUILD, OTHER, PLUGIN] = ["1191168914252365824", "1191168914252365825", "191168914252365826"];

function run(file, given = {}, store = {}) {
  const source = readRows(typeof file === "string" ? file : JSON.stringify(file));
  const shape = { name: "levels.xp", per: "member", initial: 0, ...store };
  const { scopes, notes } = valuesOf(source, shape, { guild: GUILD, ...given });
  const values = Array.from(scopes, ([scope, pairs]) => [scope, Object.fromEntries(pairs)]);
  return { values: Object.fromEntries(values), said: notes.join("\n") };
}

const BOTH = { [`guild:${GUILD}`]: { [ADA]: "5", [SAM]: "7" } };
const [ada, sam] = [
  { id: ADA, xp: 5, level: 1 },
  { id: SAM, xp: 7, level: 1 },
];
const keyed = (wrap = (xp): unknown => ({ xp, level: 1 })) => ({ [ADA]: wrap(5), [SAM]: wrap(7) });
const listed = (wrap) => [wrap(ADA, 5), wrap(SAM, 7)];
const balances = keyed((balance) => ({ balance }));
const plugin = {
  GLOBAL: { version: 1 },
  GUILD: { [GUILD]: { payday: 100 } },
  MEMBER: { [GUILD]: balances, [OTHER]: { [ADA]: { balance: 9 } } },
};
const page = (player) => ({
  page: 0,
  guild: { id: GUILD },
  players: [player],
  role_rewards: [{ rank: 1, role: { id: ROLE } }],
});

test.for(
  Object.entries({
    "a list beside other lists": { ...page(ada), admin: false, player: ada, players: [ada, sam] },
    "ids as keys, beside settings": { settings: { rewards: [{ id: ROLE, level: 2 }] }, users: keyed() },
    "a plugin's members": { Bank: plugin },
    "a plugin that is keyed by an id": { [PLUGIN]: plugin },
    "keys with words and two ids": [
      ...listed((id, data) => ({ ID: `money_${GUILD}_${id}`, data })),
      { ID: `money_${OTHER}_${ADA}`, data: 9 },
      { ID: `prefix_${GUILD}`, data: "!" },
      { ID: "version", data: 2 },
    ],
    "keys that name the store": { [`xp_${ADA}_${GUILD}`]: 5, [`xp_${SAM}_${GUILD}`]: 7, [`bank_${ADA}_${GUILD}`]: 1 },
    "values that are the text of JSON": listed((id, xp) => ({
      key: `${GUILD}-${id}`,
      value: JSON.stringify({ xp, n: 1 }),
    })),
    "a list of pages": [page(ada), page(sam)],
    "a list of lists": [[ada], [sam], []],
    "pages under their numbers": { page1: { data: [ada] }, page2: { data: [sam] } },
    "pages that were saved one after another": [ada, sam].map((one) => JSON.stringify(page(one), null, 2)).join(""),
    "guilds as keys": { [GUILD]: keyed((xp) => xp), [OTHER]: { [ADA]: 9 } },
    "guilds within users": keyed((xp) => ({ [GUILD]: { xp }, [OTHER]: { xp: 9 } })),
    "a list of guilds within users": keyed((xp) => [{ guild_id: GUILD, xp }]),
    "a list of guilds": [
      { id: OTHER, name: "b", members: [{ ...ada, xp: 9 }] },
      { id: GUILD, name: "a", members: [ada, sam] },
    ],
    "nested fields": { data: listed((id, xp) => ({ user: { id, name: "a" }, guild: { id: GUILD }, stats: { xp } })) },
    "typed numbers": listed((id, xp) => ({
      _id: { $oid: "a" },
      uid: { $numberLong: id },
      xp: { $numberInt: `${xp}` },
    })),
    "made-up keys": { users: { "-Na": ada, "-Nb": sam } },
    "a row number named id": listed((user, xp) => ({ id: xp, user, xp })),
    pairs: Object.entries(keyed()),
    "members with friends": [{ ...ada, friends: [{ id: ROLE, xp: 1 }] }, sam],
    "the only list, with its only column": { list: listed((id, points) => ({ id, points })), seen: { [ROLE]: 1 } },
    "the only list at the top": { members: [ada, sam], banned: { [ROLE]: { xp: 1 } } },
  }),
)("the members are found in %s", ([, file]) => expect(run(file).values).toEqual(BOTH));

test("it says what it took from where, and what it left out", () => {
  const file = { users: { [GUILD]: { ...keyed(), total: 12 }, [OTHER]: keyed() }, roles: [{ id: ROLE, xp: 1 }] };
  expect(run(file).said.split("\n")).toEqual([
    'The entries are from "users.*".',
    'These parts are left out, unless --path names one: "roles".',
    "These keys are no ids, and are left out: total.",
    "The ids are from the keys, and the values from: xp.",
    "These columns are left out: level.",
    "2 row(s) of other guilds are left out.",
  ]);
});

test("where several parts would do, it lists them, and --path chooses", () => {
  const file = { data: [{ weekly: [{ ...ada, xp: 1 }], total: [ada, sam] }] };
  expect(() => run(file)).toThrow(/--path "data.weekly" has 1 row.*\n.*--path "data.total" has 2 row.*xp, level/);
  for (const path of ["data.total", "$.data[0].total", "data.*.total"])
    expect(run(file, { path }).values).toEqual(BOTH);
  expect(() => run(file, { path: "totals" })).toThrow(/no entries with ids at "totals".*data.total/s);

  const flat = ["money", "bank"].flatMap((word) => listed((id, data) => ({ ID: `${word}_${GUILD}_${id}`, data })));
  expect(() => run(flat)).toThrow(/"money_\*_\*".*"bank_\*_\*"/s);
  for (const path of ["money_*_*", "money"]) expect(run(flat, { path }).values).toEqual(BOTH);
  expect(run({ [PLUGIN]: { USER: balances } }, { path: `${PLUGIN}.USER` }).values).toEqual(BOTH);
  expect(() => run({ users: keyed((points) => ({ points, n: 1 })), cooldowns: keyed(() => 1) })).toThrow(/several/);
});

test("without --guild, the file says whose the members are", () => {
  const given = { guild: undefined };
  expect(run({ guild: { id: GUILD }, players: [ada, sam] }, given).values).toEqual(BOTH);
  expect(run({ [GUILD]: keyed() }, given).values).toEqual(BOTH);
  expect(() =>
    run(
      keyed((xp) => ({ [GUILD]: { xp } })),
      given,
    ),
  ).toThrow(/unclear which is the guild's/);
  expect(run({ guild_id: OTHER, players: [ada, sam] }).values).toEqual(BOTH);
});

test("other kinds of store find their own part", () => {
  expect(run({ Bank: plugin }, { column: "payday" }, { per: "guild" }).values).toEqual({
    [`guild:${GUILD}`]: { "": "100" },
  });
  expect(run({ tags: { hi: 1 }, n: 2 }, { path: "tags" }, { per: "bot" }).values).toEqual({ bot: { hi: "1" } });
  expect(run([{ id: ADA, data: { xp: 5 } }], {}, { initial: { xp: 0, gems: 1 } }).values).toEqual({
    [`guild:${GUILD}`]: { [ADA]: '{"xp":5,"gems":1}' },
  });
});

test.for([
  [{ [OTHER]: keyed() }, /none of its rows is of the guild .* such as 1191168914252365825. Nothing was imported/],
  [`guild_id,id,xp\n${OTHER},${ADA},1`, /none of its rows/],
  [{ players: [ada, { xp: 1 }] }, /"players.1": "" is no Discord id/],
  [[ada, null], /Entry 2: "" is no Discord id/],
  [[{ id: "ada", xp: 1 }], /Entry 1: "ada" is no Discord id/],
  [{ players: [] }, /no entries with the id of a member/],
  [{ [PLUGIN]: { MEMBER: { [GUILD]: keyed((balance) => ({ name: "a", balance })) } } }, /one of: name, balance\./],
  [keyed((xp) => ({ text: { xp }, voice: { xp } })), /one of: text.xp, voice.xp/],
])("%j is refused", ([file, fault]) => expect(() => run(file)).toThrow(fault));

test("a real id may end in zeros, if the other ids show that nothing was rounded", () => {
  const sheet = (whole, rounded) =>
    [
      "id,xp",
      ...Array.from({ length: whole }, (_, n) => `${BigInt(SAM) + BigInt(2 * n)},1`),
      ...Array.from({ length: rounded }, (_, n) => `${119116891423000 + n}0000,1`),
    ].join("\n");
  expect(Object.keys(run(sheet(1999, 1)).values[`guild:${GUILD}`])).toHaveLength(2000);
  expect(() => run(sheet(1000, 1000))).toThrow(/Line 1002: .*rounded/);
  const guild = "1191168914252360000";
  expect(run(`guild,id,xp\n${guild},${ADA},1`, { guild }).values).toEqual({ [`guild:${guild}`]: { [ADA]: "1" } });
  expect(run([1, 2, 3].map((n) => ({ id: Number(ADA) + n * 1024, xp: n }))).said).toContain("JavaScript has rounded");
});
