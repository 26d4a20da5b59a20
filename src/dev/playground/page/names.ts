import { ChannelType } from "discord-api-types/payloads/v10";
import type { People } from "../wire.ts";

export type MentionKind = "user" | "role" | "channel";

export function nameOf({ users, roles, channels }: People, kind: MentionKind, id: string): string | undefined {
  if (kind !== "user") return (kind === "role" ? roles : channels).find((thing) => thing.id === id)?.name;
  const user = users.find((candidate) => candidate.id === id);
  return user?.nick ?? user?.name;
}

/** Returns the users, roles or channels that can be picked, each labelled as it is typed, such as `@ada`. */
export function pickable(
  people: People,
  kinds: MentionKind[],
  channelTypes?: number[],
): { id: string; label: string }[] {
  const all = {
    user: people.users,
    role: people.roles.filter(({ name }) => name !== "@everyone"),
    channel: people.channels.filter(({ type }) => channelTypes?.includes(type) ?? true),
  };
  return kinds.flatMap((kind) =>
    all[kind].map(({ id, name }) => ({ id, label: (kind === "channel" ? "#" : "@") + name })),
  );
}

export function textChannels({ channels }: People): People["channels"] {
  return channels.filter(({ type }) => type !== ChannelType.GuildCategory);
}

/** Replaces the ids in a step, a path or a scope with names. */
export function withNames(people: People, text: string): string {
  const kinds = [
    ["user", "@"],
    ["channel", "#"],
    ["role", "@"],
  ] as const;
  return text.replace(/(?:guild:)?\b(\d{17,20})\b/g, (whole, id) => {
    // The guild's id is also the id of its @everyone role.
    if (nameOf(people, "role", id) === "@everyone") return people.guild;
    const [kind, mark] = kinds.find(([candidate]) => nameOf(people, candidate, id)) ?? [];
    return kind ? `${mark}${nameOf(people, kind, id)}` : whole;
  });
}
