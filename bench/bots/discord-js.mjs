// The ping bot in discord.js, with the library's defaults. Its own global limit is off, as the local Discord's is.
import { Client, Events, GatewayIntentBits as Intents } from "discord.js";

const client = new Client({
  intents: [Intents.Guilds, Intents.GuildMessages, Intents.MessageContent],
  rest: { api: process.env.DISCORD_API_URL, globalRequestsPerSecond: Number.POSITIVE_INFINITY },
});
client.on(Events.MessageCreate, async (message) => {
  if (!message.author.bot && message.content === "!ping") await message.reply("Pong");
});
client.once(Events.ClientReady, () => process.send("ready"));
process.on("disconnect", () => process.exit());
await client.login(process.env.DISCORD_TOKEN);
