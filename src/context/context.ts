import type { API } from "@discordjs/core/http-only";
import {
  adopt,
  type IdLike,
  idOf,
  type Message,
  type MessageContent,
  type Models,
  type Paged,
  type PartialChannel,
  PartialGuild,
  PartialMember,
  PartialUser,
  type Presence,
  toGatewayPresence,
} from "../discord/index.ts";
import { DefinitionError, ExtensionNotLoadedError, GuildOnlyError, withAwaitingFrames } from "../errors/index.ts";
import { ask, type ConfirmOptions, confirm } from "../interactions/dialogs.ts";
import type { Form, FormValues } from "../interactions/form.ts";
import type { Responder } from "../interactions/respond/responder.ts";
import type { Origin } from "../protocol/index.ts";
import { checkSize, type Duration, toMilliseconds } from "../values/index.ts";
import { raceable } from "./ambient.ts";
import { BotControl, EXTENSIONS } from "./bot-control.ts";
import { type EachOptions, type EachResult, each } from "./each.ts";
import type { Env } from "./env.ts";
import type { Host } from "./host.ts";
import { LOCKS, PREFIXES, PRESENCE, SQL, type SqlValue, WAITS } from "./services.ts";
import { type Audience, audienceOf, type Say } from "./speaker.ts";
import { type SqlParam, toStatement } from "./sql.ts";
import { STREAMS, type StartSource } from "./stream.ts";
import { type Waits, waitFor } from "./waits.ts";

const MAX_LOCK_KEY_BYTES = 256;

/** The private state of a context. */
export interface Inner {
  readonly host: Host;
  /**
   * The ids of the guild, channel, user and message that this context is about. They are those of the run's event,
   * unless this is the context of a click that the run waited for.
   */
  readonly origin: Origin;
  /** The responder that takes the replies, if the handler is answering an interaction. */
  responder: Responder | undefined;
  /** The user, channel and guild that the handler is answering. */
  readonly audience: Audience;
  /** Returns a function that puts edgecog's own phrases into the audience's language. */
  say(): Promise<Say>;
  /**
   * The same as `innerOf`, for the modules that this file imports, which could not import `innerOf` without a cycle.
   */
  of(other: Context): Inner;
}

/** Returns the private state of a context. Only edgecog's own code uses it. */
export let innerOf: (ctx: Context) => Inner;

export function hostOf(ctx: Context): Host {
  return innerOf(ctx).host;
}

/**
 * Returns the result of `call`, which checks a limit before it takes its step. If `call` throws at once, the error goes
 * through `steps.refuse`, which stops a run that keeps catching a `LimitError` and trying again.
 */
export function withinLimits<T>(ctx: Context, call: () => Promise<T>): Promise<T> {
  try {
    return call();
  } catch (error) {
    return ctx instanceof Context ? hostOf(ctx).steps.refuse(error) : Promise.reject(error);
  }
}

/**
 * The `ctx` that every handler gets. An action that you take through it, such as a reply, is a *step*, whose result is
 * recorded. After a sleep or a crash, the handler runs again from the top, and finished steps return their recorded
 * results without being repeated. See docs/durability.md.
 */
export class Context {
  /**
   * The guild that the event came from. It is `undefined` in a DM, and in work for the whole bot, such as a bot-wide
   * loop.
   */
  readonly guild: PartialGuild | undefined;
  /** The channel that the event came from, or `undefined` if it has none. */
  readonly channel: PartialChannel | undefined;
  readonly #host: Host;
  readonly #inner: Inner;

  static {
    innerOf = (ctx) => {
      if (ctx instanceof Context) return ctx.#inner;
      throw new DefinitionError("The first argument must be the handler's ctx, as in `coins.get(ctx)`.");
    };
  }

  constructor(host: Host, { origin = host.origin, responder }: Partial<Pick<Inner, "origin" | "responder">> = {}) {
    const { guildId, channelId } = origin;
    const audience = responder ? audienceOf(responder.interaction) : origin;
    this.#inner = { host, origin, responder, audience, say: () => host.say(audience), of: innerOf };
    this.#host = host;
    this.guild = guildId ? new PartialGuild(host.link, guildId) : undefined;
    this.channel = channelId ? host.link.channel(channelId, guildId) : undefined;
  }

  /**
   * The Worker's bindings, variables and secrets. Using a binding is not a step, so wrap work that must not be repeated
   * in `ctx.once`.
   */
  get env(): Env {
    return this.#host.env;
  }

  /** All of Discord's REST API, from `@discordjs/core`. Each call is a step. */
  get api(): API {
    return this.#host.link.api;
  }

  /** Loads, unloads, enables and disables extensions, and lists them and their loops. */
  get bot(): BotControl {
    return new BotControl(this.#host);
  }

  /**
   * Returns the `exposes` value of another extension. It throws an `ExtensionNotLoadedError` if that extension is
   * unloaded, or is disabled in this guild. A lifecycle hook, such as `onLoad`, can use such an extension too.
   */
  use<Exposes>(extension: string | { readonly name: string; readonly exposes?: Exposes }): Exposes {
    const name = typeof extension === "string" ? extension : extension.name;
    const exposed = this.#host.use(EXTENSIONS).exposed(name);
    if (!exposed) throw new ExtensionNotLoadedError(name);
    return exposed.value as Exposes;
  }

  /**
   * Wraps Discord's own payload in a model, such as a `Member`. `source` can also be an object whose `toJSON` returns
   * the payload. It throws an `InvalidValueError` that lists any missing fields.
   */
  adopt<Kind extends keyof Models>(kind: Kind, source: object): Models[Kind] {
    return adopt(this.#host.link, kind, source, this.guild?.id);
  }

  /** The bot's own user id. */
  get botId(): string {
    return this.#host.link.botId;
  }

  /**
   * Sends a message to the channel that the event came from, or to the channel that you give first. Long text is split
   * into several messages, and the last of them is returned. If you give a user or a member first, the message is a DM.
   * An id is always taken as a channel's.
   *
   * If you give no channel, the message answers the handler's interaction, if it has one. If the handler has no channel
   * either, the call throws a `DefinitionError`.
   *
   * ```ts
   * await ctx.send("The quiz begins!");
   * await ctx.send("123456789012345678", { embeds: [{ title: "A quiz has begun" }] });
   * ```
   */
  send(content: MessageContent): Promise<Message>;
  send(channel: IdLike, content: MessageContent): Promise<Message>;
  async send(...args: [MessageContent] | [IdLike, MessageContent]): Promise<Message> {
    if (args.length === 1)
      return this.#inner.responder?.reply(args[0]) ?? this.#host.link.send(this.#here("ctx.send"), args[0]);
    const [channel, content] = args;
    if (channel instanceof PartialUser || channel instanceof PartialMember) return channel.send(content);
    const guildId = typeof channel === "object" && "guildId" in channel ? (channel.guildId as string) : this.guild?.id;
    return this.#host.link.send({ id: idOf(channel), guildId }, content);
  }

  /**
   * Sends a message as a reply to the message or interaction that the handler is answering. If there is none, it works
   * like `send`.
   *
   * ```ts
   * await ctx.reply(`Hello, ${ctx.author.displayName}!`);
   * ```
   */
  async reply(content: MessageContent): Promise<Message> {
    const { responder, origin } = this.#inner;
    return responder?.reply(content) ?? this.#host.link.send(this.#here("ctx.reply"), content, origin.messageId);
  }

  /**
   * Replies with text as it arrives, such as a language model's answer, and returns the whole text. The reply is edited
   * about once a second, continues in further messages if it is long, and pings nobody. After a crash, `start` is
   * called again, and its text replaces the earlier text.
   *
   * It throws the source's error, or a `LimitError` after 32,000 characters, two minutes of silence or ten minutes in
   * all.
   *
   * ```ts
   * const answer = await ctx.stream(async function* () {
   *   yield "One, ";
   *   yield "two.";
   * });
   * ```
   */
  async stream(start: StartSource): Promise<string> {
    if (typeof start !== "function")
      throw new DefinitionError(
        "ctx.stream takes a function that starts the source, as in ctx.stream(() => ask(prompt)), so that it can start again after a crash.",
      );
    if (!this.channel)
      throw new DefinitionError("ctx.stream has no channel in this handler. Await the whole text, and use ctx.send.");
    return this.#host.use(STREAMS)({ ...this.#inner, channelId: this.channel.id }, start);
  }

  /**
   * Acknowledges an interaction now, so that the answer can come later. With `ephemeral`, the answer will be private.
   * edgecog defers by itself if an interaction is two seconds old and has no answer. If the handler has no interaction,
   * this does nothing.
   */
  async defer(options: { ephemeral?: boolean } = {}): Promise<void> {
    await this.#inner.responder?.defer(options.ephemeral);
  }

  /**
   * Asks a question with a Yes and a No button, and returns whether the user chose Yes. It returns `false` if nobody
   * answers before the timeout, which is five minutes by default.
   *
   * ```ts
   * if (await ctx.confirm("Start a new game?", { timeout: "30s" })) await ctx.send("A new game begins!");
   * ```
   */
  confirm(question: MessageContent, options: ConfirmOptions = {}): Promise<boolean> {
    return confirm(this, this.#inner, question, options);
  }

  /**
   * Asks the user to fill in a modal (a pop-up form), and returns its values. It returns `undefined` at the timeout,
   * which is ten minutes by default. Where Discord cannot show a modal at once, as in a prefixed command, it sends a
   * button that opens the modal.
   *
   * ```ts
   * const form = await ctx.ask({ title: "Sign up", fields: { name: field.text({ label: "Your name" }) } });
   * if (form) await ctx.reply(`Welcome, ${form.name}!`);
   * ```
   */
  async ask<F extends Form["fields"]>(
    form: Form<F>,
    options: { timeout?: Duration } = {},
  ): Promise<FormValues<F> | undefined> {
    return (await ask(this, this.#inner, form, options.timeout ?? "10m")) as FormValues<F> | undefined;
  }

  /**
   * Runs one SQL statement and returns its rows. It uses the SQLite database of the handler's scope: that of its guild,
   * its user or the bot. Values in `${…}` are bound as parameters, and never become part of the SQL. Create your tables
   * in an extension's `migrations`.
   *
   * ```ts
   * const notes = await ctx.sql<{ text: string }>`SELECT text FROM notes WHERE user_id = ${ctx.author.id}`;
   * await ctx.reply(notes.map(({ text }) => text).join("\n") || "You have no notes.");
   * ```
   */
  async sql<Row extends object = Record<string, SqlValue>>(
    strings: TemplateStringsArray,
    ...values: SqlParam[]
  ): Promise<Row[]> {
    const statement = toStatement(strings, values);
    try {
      return (await this.#host.use(SQL)(...statement)) as Row[];
    } catch (error) {
      throw withAwaitingFrames(error);
    }
  }

  /**
   * Pauses the handler for `duration`. The handler goes on afterwards, even if there have been deploys or crashes in
   * between. During a long sleep it leaves memory, and so does not keep its Durable Object awake.
   *
   * ```ts
   * await ctx.sleep("4m");
   * await ctx.reply("Your tea is ready.");
   * ```
   */
  sleep(duration: Duration): Promise<void> {
    return raceable(async () => {
      await this.#host.use(WAITS).sleep(toMilliseconds(duration, "The duration of ctx.sleep"));
    });
  }

  /**
   * Waits for a message, a reaction or a click, by default from the user whom the handler is answering. It returns
   * `undefined` at the timeout, which is five minutes by default. Like `sleep`, it lasts through deploys and crashes.
   *
   * ```ts
   * await ctx.reply("What is 6 times 7?");
   * const answer = await ctx.waitFor("message", { timeout: "30s" });
   * await ctx.send(answer?.content === "42" ? "Correct!" : "The answer was 42.");
   * ```
   */
  waitFor<Kind extends keyof Waits>(
    kind: Kind,
    options: Waits[Kind]["options"] = {},
  ): Promise<Waits[Kind]["answer"] | undefined> {
    return raceable(async () => (await waitFor(this.#inner, kind, options)) as Waits[Kind]["answer"] | undefined);
  }

  /**
   * Runs outside work, such as a `fetch`, and records its result, which must be plain JSON data. When the handler is
   * run again after a sleep or a crash, it gets the recorded result and does not redo the work. A crash in the middle
   * of the work can still repeat it.
   *
   * ```ts
   * const fact = await ctx.once("fact", async () => (await fetch("https://facts.example.com/today")).text());
   * await ctx.reply(fact);
   * ```
   */
  once<T>(name: string, work: () => T | Promise<T>): Promise<T> {
    return this.#host.steps.once(name, work);
  }

  /**
   * Calls `work` for each item in turn, with no limit on their number. Each item is handled once, even through crashes
   * and deploys. An item that throws counts as `failed`, and the others go on.
   *
   * After a sleep or a crash, the finished items are skipped, so what they did to your variables is lost. Keep such
   * values in a store.
   *
   * ```ts
   * const { done, failed } = await ctx.each(["1", "2"], (channel) => ctx.send(channel, "The vote is open."));
   * await ctx.reply(`Told ${done} channels, and could not tell ${failed}.`);
   * ```
   */
  each<Item>(
    items: Iterable<Item> | Paged<Item>,
    work: (item: Item) => unknown,
    options: EachOptions = {},
  ): Promise<EachResult> {
    return each(this.#host, items, work, options);
  }

  /**
   * Runs `work` while holding the lock named `key`, and returns its result. Other runs that want the lock wait in line.
   * The lock outlasts crashes and sleeps.
   *
   * By default, each scope (usually a guild) has its own locks. With `bucket: "user"`, a lock covers this user in every
   * guild and DM, and with `"global"` it covers the whole bot.
   *
   * ```ts
   * const tickets = store("support.tickets", { per: "member", initial: "" });
   * await ctx.lock(`ticket:${ctx.author.id}`, async () => {
   *   if (!(await tickets.get(ctx))) await tickets.set(ctx, (await ctx.send("Your ticket")).id);
   * });
   * ```
   */
  lock<T>(key: string, work: () => T | Promise<T>, { bucket }: { bucket?: "user" | "global" } = {}): Promise<T> {
    return withinLimits(this, () => {
      if (typeof key !== "string" || typeof work !== "function")
        throw new DefinitionError('ctx.lock takes a key and a function, as in ctx.lock("shop", async () => {}).');
      checkSize(key, MAX_LOCK_KEY_BYTES, "The key of ctx.lock", "Use a shorter key.");
      if (bucket !== undefined && bucket !== "user" && bucket !== "global")
        throw new DefinitionError(
          `ctx.lock has no bucket "${bucket}". Use "user" or "global", or none for this guild.`,
        );
      const { userId } = this.#inner.origin;
      if (bucket === "user" && !userId)
        throw new DefinitionError('This handler has no user, so ctx.lock cannot have the bucket "user". Use "global".');
      return this.#host.use(LOCKS)(key, work, bucket && (bucket === "user" ? `user:${userId}` : "bot"));
    });
  }

  /**
   * Returns a random number from 0 up to, but not including, 1. A replay of the run gets the same number, as it does
   * from `Math.random()`.
   */
  random(): number {
    return this.#host.steps.random();
  }

  /** Returns the time in Unix milliseconds. A replay of the run gets the same time, as it does from `Date.now()`. */
  now(): number {
    return this.#host.steps.now();
  }

  /**
   * Returns the prefixes that work here, besides the bot's mention. If the bot's `prefix` is a function, it is called
   * only in a prefixed command, because it needs a message. Elsewhere, it adds no prefixes to the list.
   */
  prefixes(): Promise<string[]> {
    return this.#host.use(PREFIXES).list();
  }

  /**
   * Replaces the bot's default prefixes in this guild, or restores them with `null`. It throws a `CommandError` outside
   * a guild, or unless you give 1 to 10 prefixes of up to 32 characters each.
   */
  async setPrefixes(prefixes: string | readonly string[] | null): Promise<void> {
    if (!this.guild) throw new GuildOnlyError();
    await this.#host.use(PREFIXES).set(prefixes);
  }

  /** Sets the bot's status and activity in every guild. The presence is stored, and holds until it is set again. */
  async setPresence(presence: Presence): Promise<void> {
    await this.#host.use(PRESENCE)(toGatewayPresence(presence));
  }

  #here(method: string): PartialChannel {
    if (this.channel) return this.channel;
    throw new DefinitionError(`${method} has no channel in this handler. Name one: ctx.send(channelId, content).`);
  }
}
