import type { APIUser } from "discord-api-types/v10";
import type { GuildChannel, LocalGuild, World } from "../discord/index.ts";

/** The guild that the console and the tests start in. */
export interface Home {
  guild: LocalGuild;
  users: Record<"owner" | "mod" | "ada" | "sam", APIUser>;
  channels: Record<"general" | "off-topic", GuildChannel>;
}

/**
 * Creates the home guild and its users. Stored data refers to their ids, which follow from the order of creation. So
 * add new things only at the end.
 */
export function addHome(world: World): Home {
  const users = { owner: world.owner, mod: world.addUser("mod"), ada: world.addUser("ada"), sam: world.addUser("sam") };
  let channels: Home["channels"] | undefined;
  const guild = world.addGuild("Local Guild", (made) => {
    const moderators = made.addRole("Moderators", ["KickMembers", "BanMembers", "ModerateMembers", "ManageMessages"]);
    made.addMember(users.mod, { roles: [moderators.id] });
    made.addMember(users.ada);
    made.addMember(users.sam);
    channels = { general: made.addChannel("general"), "off-topic": made.addChannel("off-topic") };
  });
  return { guild, users, channels: channels as Home["channels"] };
}
