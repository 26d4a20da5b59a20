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

/** An argument that can be a choice of `arg.union`: it takes one word, and is not optional. */
type Choice = Arg<unknown> & { rest: unknown; greedy: unknown };

type ThreadKind = Kind.PublicThread | Kind.PrivateThread | Kind.AnnouncementThread;

function literal<const T extends string | number>(values: readonly T[]): WordArg<NoInfer<T>>;
function literal<const Values extends readonly (string | number)[]>(
  ...values: Values
): WordArg<NoInfer<Values[number]>>;
function literal(...values: (string | number | readonly (string | number)[])[]): WordArg<string | number> {
  return declareArg(plain.literal(values.flat()));
}

/**
 * The same as `arg.string`. edgecog's own commands use it, so that a bot that never uses `arg` bundles no other
 * converter.
 */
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
  /**
   * Reads one word, or several words in quotes. `min` and `max` bound the length in characters. Add `.rest()` to take
   * all the remaining text.
   */
  string: stringArg,
  /** Reads a whole number in decimal. `min` and `max` are inclusive. */
  integer: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.integer(bounds)),
  /** Reads a finite number, such as `1.5`, `.5` or `1e3`. `min` and `max` are inclusive. */
  number: (bounds: plain.Bounds = {}): WordArg<number> => declareArg(plain.number(bounds)),
  /** Reads yes, y, true, t, 1, enable or on as `true`, and no, n, false, f, 0, disable or off as `false`. */
  boolean: (): WordArg<boolean> => declareArg(plain.boolean()),
  /** Reads one of the listed values, typed in upper or lower case, as in `arg.literal("heads", "tails")`. */
  literal,
  /**
   * Reads a length of time, such as `10m`, `1h30m` or `half an hour`, which must be more than zero and at most 100
   * years. The value is in milliseconds. Months and years are counted on the calendar, from now.
   */
  duration: (): WordArg<number> => declareArg(duration()),
  /**
   * Reads a date such as `2030-01-31`, with an optional time such as `18:00`, or Discord's `<t:…>`. The time is in UTC
   * unless an offset follows it. For times such as `tomorrow 8pm`, use `when` of `edgecog/time`.
   */
  timestamp: (): WordArg<Date> => declareArg(timestamp()),
  /**
   * Reads a colour, such as `#f80`, `0xff8800`, `rgb(255, 136, 0)` or `blue`, as the number that Discord's API takes.
   */
  colour: (): WordArg<number> => declareArg(formats.colour()),
  /** The same as `arg.colour`, in the spelling of Discord's API. */
  color: (): WordArg<number> => declareArg(formats.colour()),
  /** Reads an http or https link, with or without `<>` around it. */
  url: (): WordArg<URL> => declareArg(formats.url()),
  /** Reads any Discord id, as a string. It does not check that anything has this id. */
  snowflake: (): WordArg<string> => declareArg(plain.snowflake()),
  /** Reads a whole code span or fenced block, and returns its language and its code. */
  codeBlock: (): WordArg<formats.CodeBlock> => declareArg(formats.codeBlock()),
  /**
   * Reads text like `arg.string`, and replaces each mention with a name, so that the text can ping nobody. With
   * `escapeMarkdown`, its markdown is escaped too.
   */
  cleanContent: (options: { escapeMarkdown?: boolean } = {}): WordArg<string> =>
    declareArg(things.cleanContent(options)),

  /**
   * Reads a user. A mention or an id finds any Discord user, and a name finds a member of this guild. In a DM, a name
   * finds only the command's caller.
   */
  user: (): WordArg<User> => declareArg(people.user()),
  /** Reads a member of this guild, by mention, id, user name, global name or nickname. */
  member: (): WordArg<Member> => declareArg(people.member()),
  /** Reads a role of this guild, by mention, id or name. */
  role: (): WordArg<Role> => declareArg(people.role()),
  /** Reads a channel or thread of this guild that the user can see, by mention, id, link or name. */
  channel: (): WordArg<Channel> => declareArg(channels.channel(phrase("expected.channel"))),
  /** Like `arg.channel`, but accepts only text and announcement channels. */
  textChannel: (): WordArg<Channel<Kind.GuildText | Kind.GuildAnnouncement>> =>
    declareArg(channels.channel(phrase("expected.text-channel"), [Kind.GuildText, Kind.GuildAnnouncement])),
  /** Like `arg.channel`, but accepts only voice channels. */
  voiceChannel: (): WordArg<Channel<Kind.GuildVoice>> =>
    declareArg(channels.channel(phrase("expected.voice-channel"), [Kind.GuildVoice])),
  /** Like `arg.channel`, but accepts only stage channels. */
  stageChannel: (): WordArg<Channel<Kind.GuildStageVoice>> =>
    declareArg(channels.channel(phrase("expected.stage-channel"), [Kind.GuildStageVoice])),
  /** Like `arg.channel`, but accepts only categories. */
  categoryChannel: (): WordArg<Channel<Kind.GuildCategory>> =>
    declareArg(channels.channel(phrase("expected.category-channel"), [Kind.GuildCategory])),
  /** Like `arg.channel`, but accepts only forum and media channels. */
  forumChannel: (): WordArg<Channel<Kind.GuildForum | Kind.GuildMedia>> =>
    declareArg(channels.channel(phrase("expected.forum-channel"), [Kind.GuildForum, Kind.GuildMedia])),
  /** Like `arg.channel`, but accepts only threads. A name finds only active threads. */
  thread: (): WordArg<Channel<ThreadKind>> =>
    declareArg(
      channels.channel(phrase("expected.thread"), [Kind.PublicThread, Kind.PrivateThread, Kind.AnnouncementThread]),
    ),
  /**
   * Reads a message that the user can see, by link or id. Without either, it takes the message that the command replies
   * to.
   */
  message: (): WordArg<Message> => declareArg(channels.message()),
  /** Reads a Unicode emoji, any custom emoji, or the name or id of one of this guild's emoji. */
  emoji: (): WordArg<Emoji> => declareArg(things.emoji()),
  /**
   * Reads a sticker of this guild, by name or id. Without either, it takes a sticker that was sent with the command.
   */
  sticker: (): WordArg<APIStickerItem> => declareArg(things.sticker()),
  /** Reads an invite, by link or code, and fetches it from Discord. */
  invite: (): WordArg<APIInvite> => declareArg(things.invite()),
  /** Reads this guild's name or id, or the id of another guild that both the user and the bot are in. */
  guild: (): WordArg<Guild> => declareArg(things.guild()),
  /** Reads a scheduled event of this guild, by link, id or name. */
  scheduledEvent: (): WordArg<APIGuildScheduledEvent> => declareArg(things.scheduledEvent()),
  /** Takes the next file that is attached to the command. It reads no text, so it can be listed anywhere in `args`. */
  attachment: (): Omit<WordArg<APIAttachment>, "rest"> => declareArg(things.attachment()),

  /**
   * Tries several converters in order, and uses the first that fits, as in `arg.union(arg.member(), arg.role())`. A
   * word that is clearly meant for one choice but is refused by it, such as an ambiguous name, is an error at once. Put
   * modifiers such as `.optional()` on the union, not on its choices.
   */
  union: <const Choices extends readonly Choice[]>(
    ...choices: Choices | [Choices]
  ): WordArg<ValueOf<Choices[number]>> =>
    declareArg(composed.union(choices.flat())) as WordArg<ValueOf<Choices[number]>>,
  /**
   * Reads all the remaining text as named values in any order: `--size 3 --loud`, or `size: 3 title: Big news`. The
   * handler gets them as one object. In a slash command, each flag is a separate option.
   */
  flags<A extends Args>(declarations: A): TakenArg<ArgValues<A>> {
    const params = toFlags(declarations);
    return declareArg(flags(params), { take: "rest", flags: params }) as unknown as TakenArg<ArgValues<A>>;
  },
  /**
   * Makes a converter from your own function, which gets one word and can be async. If the word does not fit, return
   * `undefined`, or throw a `CommandError` to tell the user why.
   *
   * `expected` describes a valid word, such as `"dice, such as 2d6"`. It completes the error "`name` should be …".
   */
  custom: <T>(
    convert: (word: string, ctx: CommandContext) => T,
    options: { expected?: string } = {},
  ): WordArg<Exclude<Awaited<T>, undefined>> =>
    declareArg(composed.custom(convert, options.expected)) as WordArg<Exclude<Awaited<T>, undefined>>,
} as const;
