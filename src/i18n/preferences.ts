import { type Audience, Context, type Host, innerOf, type ScopeAccess, type Slot, STORES } from "../context/index.ts";
import { type IdLike, idOf } from "../discord/index.ts";
import { DefinitionError, GuildOnlyError, InvalidValueError, LimitError } from "../errors/index.ts";
import { type ScopeName, scopeOf } from "../protocol/index.ts";
import { findLanguage } from "./languages.ts";

const MAX_CHANNELS = 1000;

/** Where a language can come from: a stored preference, an interaction's locale, or a function of your own. */
export type LanguageSource =
  | "channel"
  | "guild"
  | "user"
  | "locale"
  | ((ctx: Context, audience: Audience) => string | null | undefined | Promise<string | null | undefined>);

/** The languages of one guild or one user, and of its channels. This is a stored format. */
interface Preferences {
  own?: string;
  channels: Record<string, string | undefined>;
}

const slotIn = (scope: ScopeName): Slot => ({ scope, store: "edgecog:languages", id: "" });
const parse = (json: string | null): Preferences => (json ? JSON.parse(json) : { channels: {} });

/**
 * Stores the language that the bot speaks in a channel, in a guild or to a user. This is the handler's own channel,
 * guild or user, unless `id` names another. A channel must be in the handler's guild. A language of `null` removes the
 * preference.
 *
 * ```ts
 * await setLanguage(ctx, "guild", "es");
 * ```
 */
export async function setLanguage(
  ctx: Context,
  per: "channel" | "guild" | "user",
  language: string | null,
  id?: IdLike,
): Promise<void> {
  const { host, origin } = innerOf(ctx);
  const code = language === null ? undefined : findLanguage(language)?.code;
  if (language !== null && !code)
    throw new InvalidValueError(
      `${JSON.stringify(language)} is not a known language. Check it with findLanguage first.`,
    );
  const whose = id === undefined ? origin[`${per}Id`] : idOf(id);
  if (!whose && per === "guild" && origin.channelId) throw new GuildOnlyError();
  const scope = per === "channel" ? scopeOf(origin) : (`${per}:${whose}` as ScopeName);
  if (!whose || scope === "bot")
    throw new DefinitionError(`This handler has no ${per} of its own. Set its language from a command.`);
  await host.use(STORES).write(slotIn(scope), `${per} ${whose} ${code}`, (json) => {
    const old = parse(json);
    if (per !== "channel") return JSON.stringify({ ...old, own: code });
    if (code && !old.channels[whose] && Object.keys(old.channels).length >= MAX_CHANNELS)
      throw new LimitError(`${MAX_CHANNELS} channels here have a language, the limit. Remove one first.`, MAX_CHANNELS);
    return JSON.stringify({ ...old, channels: { ...old.channels, [whose]: code } });
  });
}

/** Returns the language of the first source in `order` that has one. A source that throws is logged and skipped. */
export async function resolveLanguage(
  order: readonly LanguageSource[],
  audience: Audience,
  scope: ScopeAccess,
  host: Host | undefined,
): Promise<string | undefined> {
  const { guildId, channelId, userId, locale } = audience;
  const known = new Map<ScopeName, Preferences>([["bot", parse(null)]]);
  const of = async (name: ScopeName): Promise<Preferences> => {
    const preferences = known.get(name) ?? parse(await scope.read(slotIn(name)));
    known.set(name, preferences);
    return preferences;
  };
  const ofChannel = async (id: string): Promise<string | undefined> => {
    const { channels } = await of(scopeOf(audience));
    if (channels[id] || !guildId || Object.keys(channels).length === 0) return channels[id];
    return (await scope.cacheOf(guildId).lineage(id)).map((channel) => channels[channel.id]).find(Boolean);
  };
  const ask = async (source: LanguageSource): Promise<string | undefined> => {
    if (source === "locale") return locale;
    if (source === "channel") return channelId && ofChannel(channelId);
    if (source === "guild") return (await of(scopeOf({ guildId }))).own;
    if (source === "user") return (await of(scopeOf({ userId }))).own;
    const given = host && (await source(new Context(host), { guildId, channelId, userId, locale }));
    const code = given && findLanguage(given)?.code;
    if (given && !code)
      throw new InvalidValueError(`A function in \`order\` gave "${given}", which is not a known language.`);
    return code ?? undefined;
  };
  for (const source of order) {
    const code = await ask(source).catch((error: unknown) => scope.report("language-failed", error));
    if (code) return code;
  }
  return undefined;
}
