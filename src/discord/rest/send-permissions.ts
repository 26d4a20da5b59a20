import type { ResponseLike } from "@discordjs/rest";
import { RESTJSONErrorCodes as Codes, type RESTPostAPIChannelMessageJSONBody } from "discord-api-types/v10";
import type { PermissionName, Permissions } from "../permissions.ts";

const CREATE_MESSAGE = /\/channels\/(\d+)\/messages$/;
const REFUSALS = [
  Codes.MissingAccess,
  Codes.MissingPermissions,
  Codes.CannotReplyWithoutPermissionToReadMessageHistory,
];
/**
 * After Discord has refused a message in a channel for lack of a permission, further messages there are first checked
 * against the bot's cached permissions for this long.
 */
const DOUBT_MS = 60_000;

/** Returns the bot's permissions in a channel, if this scope knows them. */
export type PermissionsIn = (channelId: string) => Promise<Permissions | undefined>;

/**
 * Avoids sending messages that Discord would refuse, since it bans an address that it refuses too often. For a minute
 * after a refusal in a channel, messages that the bot's permissions there rule out are refused without a request. Each
 * such refusal names the lacking permission in its field `missing`.
 */
export class SendPermissions {
  readonly #permissionsIn: PermissionsIn;
  readonly #now: () => number;
  readonly #doubtedUntil = new Map<string, number>();

  constructor(permissionsIn: PermissionsIn, now: () => number) {
    this.#permissionsIn = permissionsIn;
    this.#now = now;
  }

  async guard(url: string, { method, body }: RequestInit, send: () => Promise<ResponseLike>): Promise<ResponseLike> {
    const channelId = method === "POST" && CREATE_MESSAGE.exec(url)?.[1];
    if (!channelId) return send();
    const isDoubted = this.#doubtedUntil.size > 0 && (this.#doubtedUntil.get(channelId) ?? 0) > this.#now();
    const foreseen = isDoubted && (await this.#refusal(channelId, body));
    if (foreseen) return foreseen;
    const response = await send();
    if (response.status !== 400 && response.status !== 403) return response;
    const { code } = (await response.json().catch(() => ({}))) as { code: Codes };
    if (!REFUSALS.includes(code)) return response;
    this.#doubtedUntil.set(channelId, this.#now() + DOUBT_MS);
    return (await this.#refusal(channelId, body)) ?? response;
  }

  async #refusal(channelId: string, body: RequestInit["body"]): Promise<ResponseLike | undefined> {
    const granted = await this.#permissionsIn(channelId).catch(() => undefined);
    const hasFiles = body instanceof FormData;
    const message: RESTPostAPIChannelMessageJSONBody = JSON.parse(
      String((hasFiles ? body.get("payload_json") : body) ?? "{}"),
    );
    const needs: [needed: unknown, permission: PermissionName, code: Codes, message: string][] = [
      [true, "ViewChannel", Codes.MissingAccess, "Missing Access"],
      [true, "SendMessages", Codes.MissingPermissions, "Missing Permissions"],
      [hasFiles, "AttachFiles", Codes.MissingPermissions, "Missing Permissions"],
      // Embed Links counts as needed only for a message without text. With text, Discord may drop the embeds and send
      // the rest.
      [message.embeds?.length && !message.content, "EmbedLinks", Codes.MissingPermissions, "Missing Permissions"],
      [
        message.message_reference && !message.message_reference.type,
        "ReadMessageHistory",
        Codes.CannotReplyWithoutPermissionToReadMessageHistory,
        "Cannot reply without permission to read message history",
      ],
    ];
    const [, permission, code, text] = needs.find(([needed, name]) => needed && granted?.has(name) === false) ?? [];
    const status = permission === "ReadMessageHistory" ? 400 : 403;
    return permission && (Response.json({ code, message: text, missing: [permission] }, { status }) as ResponseLike);
  }
}
