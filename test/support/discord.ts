import { onTestFinished } from "vitest";
import { LocalDiscord } from "../../src/dev/discord/index.ts";
import { addHome } from "../../src/dev/stack/home-guild.ts";
import { keepTraffic } from "./traffic.ts";

/** The local Discord alone, with the home guild. */
export async function startDiscord(options) {
  const discord = await new LocalDiscord({ rateLimits: false, ...options }).listen();
  onTestFinished(() => [discord.close(), keepTraffic(discord)]);
  const home = addHome(discord.world);
  const call = (method, path, body, token = discord.token) =>
    fetch(`${discord.apiUrl}/v10${path}`, {
      method,
      headers: { authorization: `Bot ${token}`, "content-type": "application/json" },
      body: typeof body === "object" ? JSON.stringify(body) : body,
    });
  return { discord, world: discord.world, ...home, call, messages: `/channels/${home.channels.general.id}/messages` };
}
