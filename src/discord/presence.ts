import {
  ActivityType,
  type GatewayActivityUpdateData,
  type GatewayPresenceUpdateData,
  type PresenceUpdateStatus,
} from "discord-api-types/v10";
import { InvalidValueError } from "../errors/index.ts";
import { checkSize } from "../values/index.ts";

const STATUSES = ["online", "idle", "dnd", "invisible"] as const;

/** How the bot appears in the member list. */
export interface Presence {
  /** The bot's online status. The default is `"online"`. */
  status?: (typeof STATUSES)[number];
  /** The text of a custom status, or Discord's own activity object. */
  activity?: string | GatewayActivityUpdateData;
}

/**
 * Converts a presence for the gateway. Discord closes the connection over an invalid presence, so this throws if the
 * presence is invalid.
 */
export function toGatewayPresence({ status = "online", activity }: Presence): GatewayPresenceUpdateData {
  if (!STATUSES.includes(status))
    throw new InvalidValueError(`"${status}" is not a status. Use ${STATUSES.join(", ")}.`);
  const shown =
    typeof activity === "string" ? { type: ActivityType.Custom, name: "Custom Status", state: activity } : activity;
  if (shown && (typeof shown.name !== "string" || !(shown.type in ActivityType))) {
    throw new InvalidValueError("An activity needs a name and a type. Give both, or give plain text.");
  }
  checkSize(JSON.stringify(shown ?? null), 1024, "The activity", "Shorten it.");
  return { since: null, afk: false, status: status as PresenceUpdateStatus, activities: shown ? [shown] : [] };
}
