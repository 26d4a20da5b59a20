// community.ts, written plainly in discord.js, with SQLite on disk.
import { DatabaseSync } from "node:sqlite";
import { Client, Events, GatewayIntentBits as Intents, Options } from "discord.js";

const db = new DatabaseSync(process.env.DATABASE);
db.exec(`PRAGMA journal_mode = WAL;
  CREATE TABLE members (guild TEXT, user TEXT, xp INTEGER, coins INTEGER, PRIMARY KEY (guild, user));
  CREATE TABLE posts (message TEXT PRIMARY KEY, post TEXT)`);
const add = db.prepare(
  "INSERT INTO members VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET xp = xp + excluded.xp, coins = coins + excluded.coins RETURNING coins",
);
const totals = db.prepare("SELECT total(xp) AS xp, total(coins) AS coins FROM members WHERE guild = ?");
const findPost = db.prepare("SELECT post FROM posts WHERE message = ?");
const addPost = db.prepare("INSERT INTO posts VALUES (?, ?)");
const earnedAt = new Map();
const isForbidden = ({ content }) => /\bturnip\b/i.test(content);

const client = new Client({
  intents: [Intents.Guilds, Intents.GuildMessages, Intents.MessageContent, Intents.GuildMessageReactions],
  // With the default of 200 for each channel, the log would lack some old texts.
  makeCache: Options.cacheWithLimits({ MessageManager: 1000 }),
  rest: { api: process.env.DISCORD_API_URL, globalRequestsPerSecond: Number.POSITIVE_INFINITY },
});
client.on(Events.MessageCreate, async (message) => {
  const { author, guildId, content } = message;
  if (author.bot) return;
  if (Date.now() - (earnedAt.get(guildId + author.id) ?? 0) >= 60_000) {
    earnedAt.set(guildId + author.id, Date.now());
    add.get(guildId, author.id, 10, 0);
  }
  if (isForbidden(message)) await message.delete();
  else if (content === "!work") await message.reply(`${add.get(guildId, author.id, 0, 1).coins}`);
  else if (content === "!totals") await message.reply(Object.values(totals.get(guildId)).join(" "));
});
client.on(Events.MessageUpdate, async (before, now) => {
  if (now.author.bot || before.content === now.content) return;
  if (isForbidden(now)) await now.delete();
  await now.channel.send(`Edited: ${before.content}`);
});
client.on(Events.MessageDelete, (message) => message.author.bot || message.channel.send(`Deleted: ${message.content}`));
client.on(Events.MessageReactionAdd, async ({ emoji, count, message }) => {
  if (emoji.name !== "⭐") return;
  const [content, known] = [`⭐ ${count} ${message.id}`, findPost.get(message.id)];
  if (known) await message.channel.messages.edit(known.post, content);
  else addPost.run(message.id, (await message.channel.send(content)).id);
});
client.once(Events.ClientReady, () => process.send("ready"));
process.on("disconnect", () => process.exit());
await client.login(process.env.DISCORD_TOKEN);
