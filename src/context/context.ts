import type { API } from "@discordjs/core/http-only";
import {
  adopt,
  type IdLike,
  idOf,
  type Message,
  type MessageContent,
  type Models,
  type PartialChannel,
  PartialGuild,
  type Presence,
  toGatewayPresence,
} from "../discord/index.ts";
import { DefinitionError, ExtensionNotLoadedError } from "../errors/index.ts";
import { ask, type ConfirmOptions, confirm } from "../interactions/dialogs.ts";
import type { Form, FormValues } from "../interactions/form.ts";
import type { Responder } from "../interactions/respond/responder.ts";
import type { Origin } from "../protocol/index.ts";
import { checkSize, type Duration, toMilliseconds } from "../values/index.ts";
import { BotControl, EXTENSIONS } from "./bot-control.ts";
import type { Env } from "./env.ts";
import type { Host } from "./host.ts";
import { LOCKS, PRESENCE, SQL, type SqlValue, WAITS } from "./services.ts";
import { type Audience, audienceOf, type Say } from "./speaker.ts";
import { type SqlParam, toStatement } from "./sql.ts";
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

  /** Sends to the event's channel, or to the given one. Long text is split, and the last message is returned. */
  send(content: MessageContent): Promise<Message>;
  send(channel: IdLike, content: MessageContent): Promise<Message>;
  async send(...args: [MessageContent] | [IdLike, MessageContent]): Promise<Message> {
    if (args.length === 1)
      return this.#inner.responder?.reply(args[0]) ?? this.#host.link.send(this.#here("ctx.send"), args[0]);
    const [channel, content] = args;
    const guildId = typeof channel === "object" && "guildId" in channel ? (channel.guildId as string) : this.guild?.id;
    return this.#host.link.send({ id: idOf(channel), guildId }, content);
  }

  /** Like `send`, as a reply to the event's message if it has one. */
  async reply(content: MessageContent): Promise<Message> {
    const { responder, origin } = this.#inner;
    return responder?.reply(content) ?? this.#host.link.send(this.#here("ctx.reply"), content, origin.messageId);
  }

  /** Acknowledges an interaction now, and says who will see the answer. It is done by itself after two seconds. */
  async defer(options: { ephemeral?: boolean } = {}): Promise<void> {
    await this.#inner.responder?.defer(options.ephemeral);
  }

  /** Asks with a Yes and a No button. No answer in time is a no. */
  confirm(question: MessageContent, options: ConfirmOptions = {}): Promise<boolean> {
    return confirm(this, this.#inner, question, options);
  }

  /** Asks with a modal, and gives its values, or `undefined` at the timeout. */
  async ask<F extends Form["fields"]>(
    form: Form<F>,
    options: { timeout?: Duration } = {},
  ): Promise<FormValues<F> | undefined> {
    return (await ask(this, this.#inner, form, options.timeout ?? "10m")) as FormValues<F> | undefined;
  }

  /** Runs one statement on this scope's SQLite and returns its rows. Values are bound, never spliced in. */
  async sql<Row extends object = Record<string, SqlValue>>(
    strings: TemplateStringsArray,
    ...values: SqlParam[]
  ): Promise<Row[]> {
    return (await this.#host.use(SQL)(...toStatement(strings, values))) as Row[];
  }

  /** Goes on after `duration`, through any number of deploys and crashes. A sleeping handler costs nothing. */
  async sleep(duration: Duration): Promise<void> {
    await this.#host.use(WAITS).sleep(toMilliseconds(duration, "The duration of ctx.sleep"));
  }

  /** Waits, as durably as `sleep`, for a message, a reaction or a click. Gives `undefined` at the timeout. */
  async waitFor<Kind extends keyof Waits>(
    kind: Kind,
    options: Waits[Kind]["options"] = {},
  ): Promise<Waits[Kind]["answer"] | undefined> {
    return (await waitFor(this.#inner, kind, options)) as Waits[Kind]["answer"] | undefined;
  }

  /** Records the result of outside work, which must be plain JSON data, so that a repeated run does not redo it. */
  once<T>(name: string, work: () => T | Promise<T>): Promise<T> {
    return this.#host.steps.once(name, work);
  }

  /**
   * Runs `work` while no other run of this scope holds `key`, first come first served. The lock outlasts a crash and a sleep.
   *
   * ```ts
   * await ctx.lock(`ticket:${ctx.author.id}`, async () => {
   *   if (!(await tickets.get(ctx))) await tickets.set(ctx, (await ctx.send("Your ticket")).id);
   * });
   * ```
   */
  lock<T>(key: string, work: () => T | Promise<T>): Promise<T> {
    return withinLimits(this, () => {
      if (typeof key !== "string" || typeof work !== "function")
        throw new DefinitionError('ctx.lock takes a key and a function, as in ctx.lock("shop", async () => {}).');
      checkSize(key, MAX_LOCK_KEY_BYTES, "The key of ctx.lock", "Use a shorter key.");
      return this.#host.use(LOCKS)(key, work);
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

  /** Sets the bot's status everywhere. It is stored, and holds until it is set again. */
  async setPresence(presence: Presence): Promise<void> {
    await this.#host.use(PRESENCE)(toGatewayPresence(presence));
  }

  #here(method: string): PartialChannel {
    if (this.channel) return this.channel;
    throw new DefinitionError(`${method} has no channel in this handler. Name one: ctx.send(channelId, content).`);
  }
}
