import { InvalidValueError } from "../errors/index.ts";
import { isRecord } from "../protocol/index.ts";
import type { Link } from "./link.ts";
import { Channel } from "./models/channel.ts";
import { Guild } from "./models/guild.ts";
import { Member } from "./models/member.ts";
import { Message } from "./models/message.ts";
import { Role } from "./models/role.ts";
import { User } from "./models/user.ts";

export interface Models {
  user: User;
  member: Member;
  role: Role;
  channel: Channel;
  message: Message;
  guild: Guild;
}

/** For each kind of model, the fields that its payload must have, and the function that makes the model. */
const KINDS: {
  [Kind in keyof Models]: { needs: string; make(link: Link, raw: never, guildId: string): Models[Kind] };
} = {
  user: { needs: "id username", make: (link, raw) => new User(link, raw) },
  member: {
    needs: "user.id user.username roles guild_id",
    make: (link, raw, guildId) => new Member(link, raw, guildId),
  },
  role: { needs: "id name permissions position guild_id", make: (_, raw, guildId) => new Role(raw, guildId) },
  channel: { needs: "id type", make: (link, raw) => new Channel(link, raw) },
  message: {
    needs: "id channel_id content author.id author.username",
    make: (link, raw, guildId) => new Message(link, raw, guildId || undefined),
  },
  guild: { needs: "id name owner_id", make: (link, raw) => new Guild(link, raw) },
};

/** Wraps a payload in its model. `guildId` is used if the payload does not name its guild. */
export function adopt<Kind extends keyof Models>(
  link: Link,
  kind: Kind,
  source: object,
  guildId: string | undefined,
): Models[Kind] {
  const raw: unknown =
    typeof (source as { toJSON?: unknown })?.toJSON === "function"
      ? (source as { toJSON(): unknown }).toJSON()
      : source;
  const fields: Record<string, unknown> = { guild_id: guildId, ...(isRecord(raw) && raw) };
  const isThere = (path: string): boolean => {
    const value = path.split(".").reduce<unknown>((inner, key) => (isRecord(inner) ? inner[key] : undefined), fields);
    return path.endsWith("id")
      ? typeof value === "string" && /^\d{1,20}$/.test(value)
      : value !== undefined && value !== null;
  };
  const missing = KINDS[kind].needs.split(" ").filter((path) => !isThere(path));
  if (missing.length > 0)
    throw new InvalidValueError(
      `The object is not a ${kind}: it lacks ${missing.join(", ")}. Give Discord's own payload, with its snake_case names and ids as strings.`,
    );
  return KINDS[kind].make(link, raw as never, String(fields.guild_id ?? ""));
}
