import { extension, listen, store } from "edgecog";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { Matcher } from "../../src/protocol/index.ts";

const matches = (where, data, more) => new Matcher(where).matches({ type: "MESSAGE_CREATE", data, at: 0, ...more });

test.for([
  ["a Turnip!", true],
  ["TÜRNÍP", true],
  ["ｔｕｒｎｉｐ", true],
  ["𝐭𝐮𝐫𝐧𝐢𝐩", true],
  ["tur\u200bnip", true],
  ["tur\u00adn\u3164ip", true],
  ["t̷u̷r̷n̷i̷p̷", true],
  ["tur**n**||ip||", true],
  ["t_u_r_n_i_p", true],
  ["[tur](https://a.example)nip", true],
  ["hot_turnip|soup", true],
  ["turnip's", true],
  ["好turnip吃", true],
  ["我爱萝卜汤", true],
  ["RED\n fox", true],
  ["STRASSE", true],
  ["I write c++.", true],
  ["turnips", false],
  ["saturnip", false],
  ["sa**turnip**s", false],
  ["sa\u200bturnip", false],
  ["tur nip", false],
  ["red foxes", false],
  ["vitamin c", false],
  ["", false],
])("words in %j: %s", ([content, isFound]) =>
  expect(matches({ words: ["turnip", "萝卜", "red fox", "straße", "c++"] }, { content })).toBe(isFound),
);

test("words and contains agree with a plain search", async () => {
  const text = (maxLength, ...letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength });
  const agrees = (words, content) =>
    matches({ words }, { content }) === content.split(" ").some((word) => words.includes(word)) &&
    matches({ contains: words }, { content }) === words.some((word) => content.includes(word));
  await fc.assert(fc.property(fc.array(text(4, "a", "b")), text(20, "a", "b", " "), agrees), { seed: 1, numRuns: 500 });
});

const star = { type: "MESSAGE_REACTION_ADD" };
const update = (before, type = "MESSAGE_UPDATE") => ({ type, before });
test.for([
  [{ words: ["a"] }, { content: "", message_snapshots: [{ message: { content: "a" } }] }, true],
  [{ words: [] }, { content: "a" }, false],
  [{ words: ["a"], channels: ["1"] }, { content: "a", channel_id: "2" }, false],
  [{ channels: ["1"] }, { channel_id: "2" }, true, { parentId: "1" }],
  [{ messages: ["1"] }, { ids: ["2", "1"] }, true, { type: "MESSAGE_DELETE_BULK" }],
  [{ has: ["link"] }, { content: "see HTTPS://a.example" }, true],
  [{ has: ["link", "mention"] }, { content: "a.example @ada" }, false],
  [{ has: ["invite"] }, { content: "discord.gg/\u200babc" }, true],
  [{ has: ["invite"] }, { content: "https://discord.com/channels/1" }, false],
  [{ has: ["mention"] }, { content: "<@&1>" }, true],
  [{ has: ["attachment"] }, { content: "", message_snapshots: [{ message: { attachments: [{}] } }] }, true],
  [{ emoji: ["❤"] }, { emoji: { id: null, name: "❤️" } }, true, star],
  [{ emoji: ["⭐️"] }, { emoji: { id: null, name: "⭐" } }, true, star],
  [{ emoji: ["<:egg:12>"] }, { emoji: { id: "12", name: null } }, true, star],
  [{ emoji: ["egg"] }, { emoji: { id: "12", name: "egg" } }, false, star],
  [{ emoji: ["⭐"] }, {}, true, { type: "MESSAGE_REACTION_REMOVE_ALL" }],
  [{ changed: ["content"] }, { content: "a", pinned: true }, false, update({ content: "a" })],
  [{ changed: ["content"] }, { content: "b" }, true, update({ content: "a" })],
  [{ changed: ["content"] }, { content: "a", edited_timestamp: null }, false, update()],
  [{ changed: ["content"] }, { content: "a", edited_timestamp: "1970-01-01T00:00:00Z" }, true, update()],
  [{ changed: ["content"] }, { content: "a", edited_timestamp: "1969-01-01T00:00:00Z" }, false, update()],
  [
    { changed: ["attachments"] },
    { attachments: [{ id: "1", url: "?ex=2" }] },
    false,
    update({ attachments: [{ id: "1", url: "?ex=1" }] }),
  ],
  [
    { changed: ["roles", "nick"] },
    { roles: ["2", "1"], nick: null },
    false,
    update({ roles: ["1", "2"] }, "GUILD_MEMBER_UPDATE"),
  ],
  [{ changed: ["name"] }, { role: { name: "b" } }, true, update({ name: "a" }, "GUILD_ROLE_UPDATE")],
])("%j on %j: %s", ([where, data, isMatch, more]) => expect(matches(where, data, more)).toBe(isMatch));

const on = (event, options) => () => listen(event, () => {}, options);
test.for([
  [on("GUILD_MEMBER_ADD", { where: { words: ["a"] } }), 'GUILD_MEMBER_ADD cannot have "words"'],
  [on(["MESSAGE_CREATE", "MESSAGE_DELETE"], { where: { has: ["link"] } }), 'MESSAGE_DELETE cannot have "has"'],
  [on("MESSAGE_CREATE", { where: { word: ["a"] } }), 'no field "word"'],
  [on("MESSAGE_CREATE", { where: { words: [/a/] } }), "no regular expressions"],
  [on("MESSAGE_CREATE", { where: { words: "a" } }), "a list"],
  [on("MESSAGE_CREATE", { where: { words: ["\u200b"] } }), "nothing to match"],
  [on("MESSAGE_CREATE", { where: { channels: ["general"] } }), "ids"],
  [on("MESSAGE_CREATE", { where: { has: ["links"] } }), "link, invite"],
  [on("MESSAGE_CREATE", { where: { words: Array(1001).fill("a") } }), "1000"],
  [on("MESSAGE_CREATE", { where: { words: ["a".repeat(101)] } }), "100 characters"],
  [on("MESSAGE_CREATE", { where: () => true }), "`filter`"],
  [on("MESSAGE_CREATE", { before: true }), "has no `before`"],
  [on("GUILD_BAN_ADD", { first: true }), "`first`"],
  [on("MESSAGE_CREATE", { cooldown: { per: "1m", bucket: "role" } }), "member"],
  [on("MESSAGE_DELETE", { cooldown: { per: "1m" } }), "no user"],
  [on("COMMAND_START", { cooldown: { per: "1m" } }), "gateway"],
  [on("MESSAGE_CREATE", { permissions: ["Delete"] }), 'no permission "Delete"'],
  [on([]), "at least one"],
  [() => extension({ name: "a", essential: true, enabled: false }), "essential"],
  [() => store("s", { per: "guild", initial: 0, ttl: "soon" }), "ttl"],
])("a mistake is named: %#", ([define, words]) => expect(define).toThrow(words));

test.for([
  [{ mentions: ["everyone"] }, 'Give the ids of users, or "me"'],
  [{ dm: "yes" }, "must be true or false"],
  [[{ dm: true }, true], "`where` is data"],
  [[{ changed: ["content"] }], "only if its listener has `before: true`"],
  [Array(21).fill({ dm: true }), "the limit is 20"],
])("the `where` %j is refused", ([where, problem]) => {
  expect(() => listen("MESSAGE_UPDATE", () => {}, { where })).toThrow(problem);
});
