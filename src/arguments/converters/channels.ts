import { type APIChannel, type ChannelType, ApplicationCommandOptionType as OptionType } from "discord-api-types/v10";
import { Channel, Message, THREAD_TYPES } from "../../discord/index.ts";
import { type Phrase, phrase } from "../../text/index.ts";
import { isSnowflake } from "../../values/index.ts";
import { type Converter, MISMATCH, Mismatch } from "../converter.ts";
import type { Lookups } from "../lookups.ts";
import { unbracket } from "./formats.ts";
import { idIn, looseName, nameAndId, named, onlyMatch } from "./names.ts";

const LINK =
  /^https:\/\/(?:(?:ptb|canary|www)\.)?discord(?:app)?\.com\/channels\/(?:\d{1,20}|@me)\/(\d{1,20})(?:\/(\d{1,20}))?\/?$/;

/**
 * Returns the `channels` that are named `word` and that the user can see. The others are removed before names are
 * compared, so that not even the error for an ambiguous name reveals them.
 */
async function visibleNamed(channels: readonly APIChannel[], word: string, lookups: Lookups): Promise<APIChannel[]> {
  const visible: APIChannel[] = [];
  for (const channel of channels) if (await lookups.userMay(channel)) visible.push(channel);
  return named(visible, word, ({ name }) => [name]);
}

export function channel<Type extends ChannelType>(expected: Phrase, types?: readonly Type[]): Converter<Channel<Type>> {
  const isWanted = (type: ChannelType): boolean =>
    (types as readonly ChannelType[] | undefined)?.includes(type) ?? true;
  const find = async (word: string, lookups: Lookups): Promise<APIChannel[]> => {
    const { guild, api } = lookups.ctx;
    const id = idIn(word, /^#$/) ?? LINK.exec(unbracket(word))?.[1];
    if (id)
      return [lookups.held.channels[id] ?? (await lookups.visibleChannel(id))].filter((found) => found !== undefined);
    const fits = (candidate: APIChannel): boolean =>
      isWanted(candidate.type) && looseName(candidate.name ?? "") === looseName(word);
    const listed = await lookups.cached(`channels ${types ?? ""} named ${word}`, async (cache) =>
      (await cache.channels()).filter(fits),
    );
    const matches = await visibleNamed(listed ?? [], word, lookups);
    if (matches.length > 0 || !listed || !guild || !THREAD_TYPES.some(isWanted)) return matches;
    const active = await lookups.request("threads", () => api.guilds.getActiveThreads(guild.id));
    return visibleNamed(active?.threads.filter(fits) ?? [], word, lookups);
  };
  return {
    expected,
    option: { type: OptionType.Channel, channel_types: types && [...types] },
    async convert(word, lookups) {
      const found = onlyMatch(
        (await find(word, lookups)).filter(({ type }) => isWanted(type)),
        nameAndId,
      );
      return found instanceof Mismatch ? found : (new Channel(lookups.link, found) as Channel<Type>);
    },
  };
}

export function message(): Converter<Message> {
  return {
    expected: phrase("expected.message"),
    implied: (lookups) => lookups.next("reply", lookups.held.repliedTo ? [lookups.held.repliedTo] : []),
    async convert(word, lookups) {
      const { ctx, held, link } = lookups;
      // `<channel id>-<message id>` is what Discord's Copy ID copies while Shift is held down.
      const [, channelId = ctx.channel.id, id] =
        LINK.exec(unbracket(word)) ?? /^(?:(\d{15,20})-)?(\d{15,20})$/.exec(word) ?? [];
      if (!isSnowflake(id)) return MISMATCH;
      const mayRead = async (): Promise<boolean> =>
        ctx.guild
          ? (await lookups.visibleChannel(channelId, "ReadMessageHistory")) !== undefined
          : channelId === ctx.channel.id;
      const fetch = (): ReturnType<typeof ctx.api.channels.getMessage> => ctx.api.channels.getMessage(channelId, id);
      const raw =
        held.messages[id] ??
        ((await mayRead()) ? await lookups.request(`message ${channelId} ${id}`, fetch) : undefined);
      // If the command is a reply, the mismatch is final. Otherwise the parser would use the replied-to message in
      // place of the message that was not found.
      return raw ? new Message(link, raw, ctx.guild?.id) : new Mismatch({ final: held.repliedTo !== undefined });
    },
  };
}
