import { DiscordAPIError, REST } from "@discordjs/rest";
import {
  type APIApplication,
  ApplicationFlags as Flags,
  GatewayIntentBits as Intents,
  Routes,
} from "discord-api-types/v10";
import { Fatal, reasonOf } from "../../gateway-bridge/fatal.ts";
import { privilegedNames, wrongToken } from "../../gateway-bridge/gateway/close-codes.ts";
import { type Environment, readDiscordSettings } from "../../gateway-bridge/settings.ts";

export interface DiscordAccount {
  rest: REST;
  token: string;
  application: APIApplication;
}

/** Checks DISCORD_TOKEN, and fetches the application that it belongs to. */
export async function logIn(env: Environment): Promise<DiscordAccount> {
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

/**
 * Each privileged intent, with its two application flags. Either flag shows that the intent is turned on. An unverified
 * application has the `Limited` flag.
 */
const SWITCHES = [
  [Intents.MessageContent, Flags.GatewayMessageContent | Flags.GatewayMessageContentLimited],
  [Intents.GuildMembers, Flags.GatewayGuildMembers | Flags.GatewayGuildMembersLimited],
  [Intents.GuildPresences, Flags.GatewayPresence | Flags.GatewayPresenceLimited],
] as const;

/** Throws if one of the privileged intents among `intents` is off in the Developer Portal. */
export function checkIntents({ id, flags }: APIApplication, intents: number): void {
  const off = SWITCHES.reduce((bits, [intent, on]) => (flags & on ? bits : bits | (intents & intent)), 0);
  if (!off) return;
  throw new Fatal(
    `On the Bot page of the Developer Portal, turn on: ${privilegedNames(off).join(", ")}. It is at https://discord.com/developers/applications/${id}/bot`,
  );
}
