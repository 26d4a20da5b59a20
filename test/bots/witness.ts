// Tells in #off-topic what it hears, and has handlers that are unsafe to replay.
import { arg, command, createBot, extension, listen, store } from "edgecog";

const tell = (event, words) =>
  listen(event, async (ctx, payload) => {
    const log = (await ctx.guild.channels()).find(({ name }) => name === "off-topic");
    await log.send(`${event} ${words(payload)}`);
  });
const listeners = [
  listen("MESSAGE_CREATE", (ctx, { message_snapshots: [{ message }] }) => ctx.send(`forwarded ${message.content}`), {
    filter: (message) => "message_snapshots" in message,
  }),
  tell("MESSAGE_UPDATE", (now) =>
    [now.content, now.edited_timestamp && "edited", now.pinned && "pinned", now.embeds[0]?.title].filter(Boolean),
  ),
  tell("MESSAGE_DELETE", ({ id }) => id),
  tell("MESSAGE_DELETE_BULK", ({ ids }) => ids.length),
  tell("MESSAGE_REACTION_REMOVE", ({ emoji }) => emoji.name),
  tell("MESSAGE_POLL_VOTE_ADD", ({ answer_id }) => answer_id),
  tell("GUILD_MEMBER_ADD", ({ user }) => user.username),
  tell("GUILD_MEMBER_REMOVE", ({ user }) => user.username),
  tell("GUILD_BAN_ADD", ({ user }) => user.username),
  tell("GUILD_BAN_REMOVE", ({ user }) => user.username),
  tell("GUILD_AUDIT_LOG_ENTRY_CREATE", ({ action_type, reason }) => `${action_type} ${reason}`),
  tell("GUILD_CREATE", ({ name }) => name),
  tell("AUTO_MODERATION_ACTION_EXECUTION", ({ matched_keyword }) => matched_keyword),
];

const coins = store("coins", { per: "member", initial: 0 });
const answered = new Set();
let counter = 0;

const handlers = {
  regions: async (ctx) => ctx.reply((await ctx.api.voice.getVoiceRegions())[0].name),
  poll: (ctx) =>
    ctx.send({
      poll: { question: { text: "Tea?" }, answers: [{ poll_media: { text: "No" } }, { poll_media: { text: "Yes" } }] },
    }),
  ping: (ctx) => ctx.reply("Pong"),
  insert: (ctx) => ctx.sql`INSERT INTO notes (body) VALUES ('a')`,
  clear: (ctx) => ctx.sql`DELETE FROM notes`,
  nap: (ctx) => ctx.sleep("1m"),
  async safe(ctx) {
    console.log("a pass");
    const fact = await ctx.once("fact", async () => (await fetch("https://fact.example")).text());
    await Promise.all([coins.update(ctx, (n) => n + Math.random()), ctx.send(`${fact} ${Date.now()}`)]);
    await ctx.sleep("1m");
    await ctx.reply("Done");
  },
  counter: (ctx) => ctx.reply(`${++counter}`),
  fetch: async (ctx) => ctx.reply(await (await fetch("https://fact.example")).text()),
  skip: (ctx) => answered.has(ctx.message.id) || (answered.add(ctx.message.id) && coins.set(ctx, 1)),
  update: (ctx) => coins.update(ctx, () => ++counter),
  async closure(ctx) {
    let fact;
    await ctx.once("fact", () => {
      fact = "found";
    });
    await ctx.reply(`${fact}`);
  },
};
const commands = [
  ...Object.entries(handlers).map(([name, run]) => command({ name, run })),
  command({
    name: "who",
    cooldown: { per: "1s" },
    args: { who: arg.member() },
    run: (ctx, { who }) => ctx.reply(who.displayName),
  }),
];
const migrations = ["CREATE TABLE notes (id INTEGER PRIMARY KEY, body TEXT); CREATE INDEX by_body ON notes (body)"];
const bot = createBot({ prefix: "!", extensions: [extension({ name: "witness", commands, listeners, migrations })] });

export const Scope = bot.Scope;
export default bot.worker;
