import { expect, test } from "vitest";
import { valuesOf } from "../../src/cli/operate/store-values.ts";
import { readRows } from "../../src/cli/operate/table.ts";

const [ID, GUILD] = ["1191168914235588608", "1191168914252365824"];
const read = (text, initial = 0, given = { guild: GUILD }) => {
  const { scopes } = valuesOf(readRows(text), { name: "levels.xp", per: "member", initial }, given);
  return [...scopes.get(`guild:${GUILD}`)].map(([id, json]) => [id, JSON.parse(json)]);
};

test.for([
  `user_id,xp\n${ID},1200`,
  `sep=;\r\nOur levels, 2026;;\r\n\r\n"USER ID";"Level";"XP"\r\n;;\r\n"${ID}";3;1.200,0\r\n`,
  `Member\tPoints\r'${ID}\t1 200\r`,
  `id | value\n="${ID}" | 1.2E+3\nid | value\n`,
  `guild id,user,xp\n${GUILD},<@${ID}>,"1,200.00"\n1191168914252365825,${ID},9`,
  `{"${ID}": 1200}`,
  `{"players": [{"id": ${ID}, "XP": "1200", "name": "ada"}]}`,
  `{"userId": "${ID}", "xp": 1200}\n{"userId": "${ID}", "xp": 1200}`,
])("%j is read", (text) => expect(read(text)).toEqual([[ID, 1200]]));

test("an object's fields are matched by name, and take its types", () => {
  const initial = { xp: 0, title: "", isVip: false, gems: 5 };
  expect(read(`id;XP;Title;Is VIP\n${ID};0,5;007;Yes`, initial)).toEqual([
    [ID, { xp: 0.5, title: "007", isVip: true, gems: 5 }],
  ]);
});

const into = (per, initial, text, given = {}) =>
  [...valuesOf(readRows(text), { name: "s", per, initial }, given).scopes].map(([scope, values]) => [scope, ...values]);

test("ids among the values stay whole, and are not taken for keys", () => {
  const entry = ["a", `{"userId":"${ID}"}`];
  expect(into("bot", { userId: "" }, `key,user_id\na,${ID}`)).toEqual([["bot", entry]]);
  expect(into("bot", { userId: "" }, `{"a": {"userId": ${ID}}}`)).toEqual([["bot", entry]]);
  expect(into("bot", [], `key,value\na,"[${ID}]"`)).toEqual([["bot", ["a", `["${ID}"]`]]]);
  expect(() => into("bot", "", "key,value\na,1.19117E+18")).toThrow(/Line 2: .*rounded/);
});

test("a guild store takes only guilds' ids, and of those the one that is given", () => {
  expect(into("guild", 0, `guild_id,n\n${GUILD},1\n${ID},2`, { guild: GUILD })).toEqual([
    [`guild:${GUILD}`, ["", "1"]],
  ]);
  expect(() => into("guild", 0, `user_id,n\n${ID},1`)).toThrow(/no column of ids/);
});

test.for([
  [`{"${ID}": {"xp": 1}, "log": [{"id": "${ID}", "xp": 3}]}`, /several of its parts/],
  [`Title\n\nid,xp\n\n1191168914235580000,1`, /Line 5: .*rounded.*apostrophe/],
  [`id;xp\n1,19117E+18;1`, /Line 2: .*rounded/],
  [`[{"id": 1191168914235580000, "xp": 1}]`, /Entry 1: .*rounded/],
  [`id,xp\nada,1`, /Line 2: "ada" is no Discord id/],
  [`id;xp\n${ID};1.200`, /thousands or a fraction/],
  [`id,xp\n${ID},1,200`, /more cells than the header/],
  [`id,xp\n${ID},lots`, /"lots" is no number/],
  [`id,xp\n${ID},1\n${ID},2`, /Line 3: .*twice/],
  [`id,level,points\n${ID},1,2`, /--column with one of: level, points/],
  [`${ID},1`, /no header/],
])("%j is refused", ([text, fault]) => expect(() => read(text)).toThrow(fault));
