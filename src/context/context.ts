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
  type Presence,
  toGatewayPresence,
} from "../discord/index.ts";
import { DefinitionError, ExtensionNotLoadedError, GuildOnlyError } from "../errors/index.ts";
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

/** What lies behind a context. */
export interface Inner {
  readonly host: Host;
  /** The run's own, unless this is the context of a click that the run waited for. */
  readonly origin: Origin;
  /** Where replies go, if not to the channel. */
  responder: Responder | undefined;
  /** Those whom it answers. */
  readonly audience: Audience;
  /** Gives edgecog's own words in their language. */
  say(): Promise<Say>;
  of(other: Context): Inner;
}

/** For the library's own use. */
export let innerOf: (ctx: Context) => Inner;

export function hostOf(ctx: Context): Host {
  return innerOf(ctx).host;
}

/** For a call that checks a limit before it takes its step, so that no `catch` can spin on the refusal. */
export function withinLimits<T>(ctx: Context, call: () => Promise<T>): Promise<T> {
  try {
    return call();
  } catch (error) {
    return ctx instanceof Context ? hostOf(ctx).steps.refuse(error) : Promise.reject(error);
  }
}

/**
 * What every handler gets. All that is done through it is a *step*: if the handler is cut off and run again,
 * a finished step gives its recorded result and is not done twice. See docs/durability.md.
 */
export class Context {
  /** The guild that the event came from. */
  readonly guild: PartialGuild | undefined;
  /** The channel that the event came from. */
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

  /** The Worker's bindings. Using one is not a step: wrap what must happen once in `ctx.once`. */
  get env(): Env {
    return this.#host.env;
  }

  /** All of Discord's REST API, from `@discordjs/core`. */
  get api(): API {
    return this.#host.link.api;
  }

  /** Loads, unloads, enables and disables extensions, and lists them and their loops. */
  get bot(): BotControl {
    return new BotControl(this.#host);
  }

  /** What another extension exposes. It throws `ExtensionNotLoadedError` if that is not in force here. */
  use<Exposes>(extension: string | { readonly name: string; readonly exposes?: Exposes }): Exposes {
    const name = typeof extension === "string" ? extension : extension.name;
    const exposed = this.#host.use(EXTENSIONS).exposed(name);
    if (!exposed) throw new ExtensionNotLoadedError(name);
    return exposed.value as Exposes;
  }

  /** Makes a model of Discord's own payload, or of another library's object whose `toJSON` gives one. */
  adopt<Kind extends keyof Models>(kind: Kind, source: object): Models[Kind] {
    return adopt(this.#host.link, kind, source, this.guild?.id);
  }

  /** The bot's own user id. */
  get botId(): string {
    return this.#host.link.botId;
  }

  /**
   * Sends a message to the channel that the event came from, or to the channel that you give first. Long text is split
   * into several messages, and the last of them is returned.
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
   * Replies with a text as it arrives, and returns the whole text. The reply is edited about once a second, goes on in further
   * messages, and pings nobody. After a crash, `start` is called again, and its text takes the place of the first.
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

  /** Acknowledges an interaction now, and says who will see the answer. It is done by itself after two seconds. */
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
    return (await this.#host.use(SQL)(...toStatement(strings, values))) as Row[];
  }

  /**
   * Pauses the handler for `duration`. The handler goes on afterwards, even if there have been deploys or crashes in
   * between. A sleeping handler costs nothing.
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
   * Calls `work` for one item after another, however many there are. Each is taken once, through crashes and deploys. An
   * item that throws counts as `failed`, and the others go on.
   *
   * A replay skips the finished items, so a variable that `work` changes is then as it was at first. Count in a store.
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
   * Runs `work` while no other run of this scope holds `key`, first come first served. The lock outlasts a crash and a sleep.
   * With `bucket: "user"` it has one holder for this user in every guild and DM, and with `"global"` one in the whole bot.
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

  /** A number from 0 up to 1 that is the same when the run is repeated, as `Math.random()` is in a handler. */
  random(): number {
    return this.#host.steps.random();
  }

  /** The time in Unix milliseconds. It is the same when the run is repeated, as `Date.now()` is in a handler. */
  now(): number {
    return this.#host.steps.now();
  }

  /** The prefixes that work here, besides the bot's mention. A prefix function gives some only in a prefixed command. */
  prefixes(): Promise<string[]> {
    return this.#host.use(PREFIXES).list();
  }

  /** Replaces the bot's default prefixes in this guild. `null` brings them back. */
  async setPrefixes(prefixes: string | readonly string[] | null): Promise<void> {
    if (!this.guild) throw new GuildOnlyError();
    await this.#host.use(PREFIXES).set(prefixes);
  }

  /** Sets the bot's status everywhere. It is stored, and holds until it is set again. */
  async setPresence(presence: Presence): Promise<void> {
    await this.#host.use(PRESENCE)(toGatewayPresence(presence));
  }

  #here(method: string): PartialChannel {
    if (this.channel) return this.channel;
    throw new DefinitionError(`${method} has no channel in this handler. Name one: ctx.send(channelId, content).`);
  }
}
