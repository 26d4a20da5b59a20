import { readFileSync } from "node:fs";
import { type RESTGetAPICurrentUserGuildsResult as Guilds, Routes } from "discord-api-types/v10";
import { Fatal, reasonOf } from "../../../gateway-bridge/fatal.ts";
import { decode, readEnvironment } from "../../../gateway-bridge/node/env-files.ts";
import { logIn } from "../application.ts";
import type { BotLink } from "./link.ts";

const GUILDS_PAGE = 200;

/**
 * Adds to the bot's directory the scopes that edgecog's first release created without listing them. A scope that has
 * data lists itself when it is called. So this calls each Durable Object of a local folder, or else each unlisted guild
 * that Discord says the bot is in. `objects` is the path of a file with the ids of further Durable Objects to call.
 */
export async function discover(bot: BotLink, objects?: string): Promise<void> {
  const ids = objects === undefined ? [] : (decode(readFileSync(objects)).match(/\b[\da-f]{64}\b/g) ?? []);
  if (objects !== undefined && ids.length === 0)
    throw new Fatal(`${objects} has no id of a Durable Object. Give the list that Cloudflare's API answers with.`, 1);
  const guilds = new Set(bot.objects ? [] : await guildsOnDiscord());
  for await (const names of guilds.size > 0 ? bot.scopes() : []) for (const name of names) guilds.delete(name);
  await bot.all([...ids, ...(bot.objects ?? []), ...guilds].map((scope) => ({ scope, method: "identify", args: [] })));
}

async function guildsOnDiscord(): Promise<string[]> {
  const guilds: Guilds = [];
  try {
    const { rest } = await logIn(readEnvironment());
    for (let page: Guilds | undefined; !page || page.length === GUILDS_PAGE; guilds.push(...page)) {
      const query = new URLSearchParams({ limit: String(GUILDS_PAGE), after: guilds.at(-1)?.id ?? "0" });
      page = (await rest.get(Routes.userGuilds(), { query })) as Guilds;
    }
  } catch (error) {
    console.error(
      `Discord gave no list of guilds (${reasonOf(error)}), so a guild that has long been idle may be missed.`,
    );
  }
  return guilds.map(({ id }) => `guild:${id}`);
}
