import { Fatal } from "../../gateway-bridge/fatal.ts";
import { readEnvironment } from "../../gateway-bridge/node/env-files.ts";
import { bitsOf, type PermissionName } from "../discord/permissions.ts";
import { isSnowflake } from "../values/snowflake.ts";
import { logIn } from "./application.ts";
import { reportOfCode } from "./report.ts";

/** The permissions that every invite asks for, because replies, help, files and reactions need them. */
const BASICS: PermissionName[] = [
  "ViewChannel",
  "SendMessages",
  "SendMessagesInThreads",
  "EmbedLinks",
  "AttachFiles",
  "AddReactions",
  "ReadMessageHistory",
];

export async function invite({ config }: { config?: string }): Promise<void> {
  const env = readEnvironment();
  const given = env.DISCORD_APPLICATION_ID?.trim();
  const id = given || (env.DISCORD_TOKEN?.trim() && (await logIn(env)).application.id);
  if (!isSnowflake(id))
    throw new Fatal(
      `DISCORD_APPLICATION_ID is ${given ? "no id" : "missing"}. In the environment or in .env, set it to the Application ID from the Discord Developer Portal${given ? "" : ", or set DISCORD_TOKEN"}.`,
    );
  printInvite(id, (await reportOfCode(config)).permissions);
}

export function printInvite(id: string, needed: string[]): void {
  const names = [...new Set([...BASICS, ...(needed as PermissionName[])])];
  const permissions = String(bitsOf(...names));
  console.error(`It asks for ${names.join(", ")}.`);
  console.log(
    `https://discord.com/oauth2/authorize?${new URLSearchParams({ client_id: id, scope: "bot applications.commands", permissions })}`,
  );
}
