import { GatewayCloseCodes, GatewayIntentBits } from "discord-api-types/v10";
import { Fatal } from "../fatal.ts";

const PRIVILEGED: [bit: number, name: string][] = [
  [GatewayIntentBits.MessageContent, "Message Content Intent"],
  [GatewayIntentBits.GuildMembers, "Server Members Intent"],
  [GatewayIntentBits.GuildPresences, "Presence Intent"],
];

/** Returns the names of the privileged intents among `intents`, as the Developer Portal shows them. */
export function privilegedNames(intents: number): string[] {
  return PRIVILEGED.filter(([bit]) => intents & bit).map(([, name]) => name);
}

export function wrongToken(): Fatal {
  return new Fatal(
    "Discord refused DISCORD_TOKEN. Reset the token on the Bot page of the Developer Portal, and set the new one here and on the Worker.",
  );
}

/**
 * Returns the error for a close code after which Discord forbids reconnecting, or `undefined` for any other code. `why`
 * holds the code and Discord's reason.
 */
export function fatalClose(code: number, why: string, intents: number): Fatal | undefined {
  switch (code) {
    case GatewayCloseCodes.AuthenticationFailed:
      return wrongToken();
    case GatewayCloseCodes.DisallowedIntents: {
      const names = privilegedNames(intents);
      return new Fatal(
        `Discord refused a privileged intent (4014). On the Bot page of the Developer Portal, turn on: ${names.join(", ")}.`,
      );
    }
    case GatewayCloseCodes.InvalidShard:
      return new Fatal(`Discord refused this shard (${why}). Correct SHARD_COUNT and SHARD_IDS, or unset both.`);
    case GatewayCloseCodes.ShardingRequired:
      return new Fatal("The bot needs more shards (4011). Set SHARD_COUNT higher, and start the bridge again.");
    case GatewayCloseCodes.InvalidAPIVersion:
    case GatewayCloseCodes.InvalidIntents:
      return new Fatal(`Discord no longer knows this API version or these intents (${why}). Upgrade edgecog.`);
    default:
      return undefined;
  }
}
