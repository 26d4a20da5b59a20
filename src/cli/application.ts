import { DiscordAPIError, REST } from "@discordjs/rest";
import { type APIApplication, Routes } from "discord-api-types/v10";
import { Fatal, reasonOf } from "../../gateway-bridge/fatal.ts";
import { wrongToken } from "../../gateway-bridge/gateway/close-codes.ts";
import { type Environment, readDiscordSettings } from "../../gateway-bridge/node/settings.ts";

export interface Account {
  rest: REST;
  token: string;
  application: APIApplication;
}

/** Asks Discord whose token DISCORD_TOKEN is. */
export async function logIn(env: Environment): Promise<Account> {
  const { token, apiUrl } = readDiscordSettings(env);
  const rest = new REST({
    api: apiUrl,
    retries: 1,
    hashSweepInterval: 0,
    handlerSweepInterval: 0,
    rejectOnRateLimit: ({ retryAfter }) => retryAfter > 60_000,
  }).setToken(token);
  try {
    return { rest, token, application: (await rest.get(Routes.currentApplication())) as APIApplication };
  } catch (error) {
    if (error instanceof DiscordAPIError && error.status === 401) throw wrongToken();
    throw new Fatal(`Discord does not answer (${reasonOf(error)}). Check this machine's network, and try again.`, 1);
  }
}
