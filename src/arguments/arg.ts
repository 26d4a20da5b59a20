import {
  type APIAttachment,
  type APIGuildScheduledEvent,
  type APIInvite,
  type APIStickerItem,
  ChannelType as Kind,
} from "discord-api-types/v10";
import type { CommandContext } from "../commands/context.ts";
import type { Channel, Emoji, Guild, Member, Message, Role, User } from "../discord/index.ts";
import { phrase } from "../text/index.ts";
import * as channels from "./converters/channels.ts";
import * as composed from "./converters/composed.ts";
import { duration } from "./converters/duration.ts";
import { flags, toFlags } from "./converters/flags.ts";
import * as formats from "./converters/formats.ts";
import * as people from "./converters/people.ts";
import * as plain from "./converters/plain.ts";
import * as things from "./converters/things.ts";
import { timestamp } from "./converters/timestamp.ts";
import { declareArg } from "./declaration.ts";
import type { Arg, Args, ArgValues, TakenArg, ValueOf, WordArg } from "./types.ts";

/** An argument of one word, which nothing has been done to that a union could not honour. */
type Choice = Arg<unknown> & { rest: unknown; greedy: unknown };

type ThreadKind = Kind.PublicThread | Kind.PrivateThread | Kind.AnnouncementThread;

function literal<const T extends string | number>(values: readonly T[]): WordArg<NoInfer<T>>;
function literal<const Values extends readonly (string | number)[]>(
  ...values: Values
): WordArg<NoInfer<Values[number]>>;
function literal(...values: (string | number | readonly (string | number)[])[]): WordArg<string | number> {
  return declareArg(plain.literal(values.flat()));
}

/** `arg.string`, for edgecog's own commands: a bot that declares no argument bundles no other converter. */
export const stringArg = (length: plain.Bounds = {}): WordArg<string> => declareArg(plain.string(length));

/**
 * Declares the arguments of a command, for its `args` option. Each method reads one kind of value from what the user
 * typed, and the types of the handler's arguments follow from them.
 *
 * ```ts
 * const warn = command({
 *   name: "warn",
 *   args: { member: arg.member(), reason: arg.string().rest().optional() },
 *   run: (ctx, { member, reason }) => ctx.reply(`${member.displayName} is warned: ${reason ?? "no reason given"}`),
 * });
 * ```
 */
export const arg = {
  /** A word, or several in quotes. `min` and `max` bound its length in characters. */
  string: stringArg,
  /** A whole number, in decimal. */
  integer: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.integer(bounds)),
  /** A finite number, in decimal. */
  number: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.number(bounds)),
  /** yes, y, true, t, 1, enable or on, and their opposites. */
  boolean: (): WordArg<boolean> => declareArg(plain.boolean()),
  /** One of these values, in any case. */
  literal,
  /** Such as `10m` or `1h30m`, in milliseconds. */
  duration: (): WordArg<number> => declareArg(duration()),
  /** An ISO 8601 date or time, in UTC unless it has an offset, or Discord's `<t:…>`. */
  timestamp: (): WordArg<Date> => declareArg(timestamp()),
  /** `#f80`, `#ff8800`, `0xff8800`, `rgb(255,136,0)` or a name, as the number that Discord takes. */
  colour: (): WordArg<number> => declareArg(formats.colour()),
  /** `colour`, as Discord's API spells it. */
  color: (): WordArg<number> => declareArg(formats.colour()),
  /** An http or https link. */
  url: (): WordArg<URL> => declareArg(formats.url()),
  /** A Discord id, of anything. */
  snowflake: (): WordArg<string> => declareArg(plain.snowflake()),
  /** A code span or a fenced block, whole. */
  codeBlock: (): WordArg<formats.CodeBlock> => declareArg(formats.codeBlock()),
  /** Text with names in place of mentions, which can ping nobody. */
  cleanContent: (options: { escapeMarkdown?: boolean } = {}): WordArg<string> =>
    declareArg(things.cleanContent(options)),

  /** Anyone, by mention or id; or a member, by name. */
  user: (): WordArg<User> => declareArg(people.user()),
  /** By mention, id, user name, global name or nickname. */
  member: (): WordArg<Member> => declareArg(people.member()),
  /** By mention, id or name. */
  role: (): WordArg<Role> => declareArg(people.role()),
  /** A channel or thread of this guild that the user can see, by mention, id, link or name. */
  channel: (): WordArg<Channel> => declareArg(channels.channel(phrase("expected.channel"))),
  /** Announcement channels too. */
  textChannel: (): WordArg<Channel<Kind.GuildText | Kind.GuildAnnouncement>> =>
    declareArg(channels.channel(phrase("expected.text-channel"), [Kind.GuildText, Kind.GuildAnnouncement])),
  voiceChannel: (): WordArg<Channel<Kind.GuildVoice>> =>
    declareArg(channels.channel(phrase("expected.voice-channel"), [Kind.GuildVoice])),
  stageChannel: (): WordArg<Channel<Kind.GuildStageVoice>> =>
    declareArg(channels.channel(phrase("expected.stage-channel"), [Kind.GuildStageVoice])),
  categoryChannel: (): WordArg<Channel<Kind.GuildCategory>> =>
    declareArg(channels.channel(phrase("expected.category-channel"), [Kind.GuildCategory])),
  /** Media channels too. */
  forumChannel: (): WordArg<Channel<Kind.GuildForum | Kind.GuildMedia>> =>
    declareArg(channels.channel(phrase("expected.forum-channel"), [Kind.GuildForum, Kind.GuildMedia])),
  thread: (): WordArg<Channel<ThreadKind>> =>
    declareArg(
      channels.channel(phrase("expected.thread"), [Kind.PublicThread, Kind.PrivateThread, Kind.AnnouncementThread]),
    ),
  /** A message that the user can read, by link or id; or else the one that the command replies to. */
  message: (): WordArg<Message> => declareArg(channels.message()),
  /** A Unicode emoji, any custom one, or one of this guild's by name or id. */
  emoji: (): WordArg<Emoji> => declareArg(things.emoji()),
  /** One of this guild's, by name or id; or else one sent with the command. */
  sticker: (): WordArg<APIStickerItem> => declareArg(things.sticker()),
  /** By link or code. */
  invite: (): WordArg<APIInvite> => declareArg(things.invite()),
  /** This guild, by name or id; or by id, another that the user and the bot are both in. */
  guild: (): WordArg<Guild> => declareArg(things.guild()),
  /** By link, id or name. */
  scheduledEvent: (): WordArg<APIGuildScheduledEvent> => declareArg(things.scheduledEvent()),
  /** The next file that came with the command. It takes no word, so it can stand anywhere. */
  attachment: (): Omit<WordArg<APIAttachment>, "rest"> => declareArg(things.attachment()),

  /** The first of these that fits. */
  union: <const Choices extends readonly Choice[]>(
    ...choices: Choices | [Choices]
  ): WordArg<ValueOf<Choices[number]>> =>
    declareArg(composed.union(choices.flat())) as WordArg<ValueOf<Choices[number]>>,
  /** Named values in any order, from all the rest of the text: `--size 3 --loud`, or `size: 3 title: Big news`. */
  flags<A extends Args>(declarations: A): TakenArg<ArgValues<A>> {
    const params = toFlags(declarations);
    return declareArg(flags(params), { take: "rest", flags: params }) as unknown as TakenArg<ArgValues<A>>;
  },
  /**
   * Your own converter. Give `undefined` for a word that does not fit, or throw a `CommandError` to say why.
   * `expected` completes "`name` should be …".
   */
  custom: <T>(
    convert: (word: string, ctx: CommandContext) => T,
    options: { expected?: string } = {},
  ): WordArg<Exclude<Awaited<T>, undefined>> =>
    declareArg(composed.custom(convert, options.expected)) as WordArg<Exclude<Awaited<T>, undefined>>,
} as const;
