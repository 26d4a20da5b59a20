import { ChannelType } from "discord-api-types/v10";
import { type Context, innerOf } from "../context/index.ts";
import { type IdLike, idOf, orMissing, PartialGuild, type PermissionName } from "../discord/index.ts";
import { DefinitionError, MissingPermissionsError } from "../errors/index.ts";

/**
 * Returns the id of the voice channel to join: `given`, or else the channel that the handler's user is in. Throws
 * `Refusal` if there is no such voice channel. Throws `MissingPermissionsError` unless the bot may view it, may connect
 * and has the permissions in `more`, because Discord does not refuse a forbidden join: it just never answers.
 */
export async function voiceChannel(
  ctx: Context,
  guildId: string,
  given: IdLike | undefined,
  more: PermissionName[],
  Refusal: new (reason: "not-in-voice" | "not-a-voice-channel") => Error,
): Promise<string> {
  const { host, origin } = innerOf(ctx);
  if (given === undefined && !origin.userId)
    throw new DefinitionError("This handler has no user whose voice channel to join. Pass `channel`.");
  const id =
    given === undefined
      ? (await orMissing(ctx.api.voice.getUserVoiceState(guildId, origin.userId as string)))?.channel_id
      : idOf(given);
  if (!id) throw new Refusal("not-in-voice");
  const type = await host.link.cached(guildId, `type of ${id}`, async (cache) => (await cache.lineage(id))[0]?.type);
  if (type !== ChannelType.GuildVoice && type !== ChannelType.GuildStageVoice) throw new Refusal("not-a-voice-channel");
  const granted = await (await new PartialGuild(host.link, guildId).me()).permissions(id);
  const missing = (["ViewChannel", "Connect", ...more] as const).filter((permission) => !granted.has(permission));
  if (missing.length > 0) throw new MissingPermissionsError("bot", missing);
  return id;
}
