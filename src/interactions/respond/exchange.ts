import { DiscordAPIError, type InternalRequest, RequestMethod } from "@discordjs/rest";
import {
  type APIInteraction,
  type APIMessage,
  InteractionResponseType as Callback,
  RESTJSONErrorCodes as Code,
  InteractionType,
  MessageFlags,
  type RESTPostAPIInteractionCallbackWithResponseResult,
  Routes,
} from "discord-api-types/v10";
import { unrecorded } from "../../context/ambient.ts";
import { type Outgoing, orMissing, type Retry } from "../../discord/index.ts";
import { InteractionExpiredError } from "../../errors/index.ts";
import { delay, Sequence, timeOf } from "../../values/index.ts";
import type { Overlaps } from "./overlaps.ts";

/**
 * The age at which an unanswered interaction is deferred. Discord allows three seconds, and the request needs time to
 * get there.
 */
const DEFER_AFTER_MS = 2000;
/**
 * The age of an interaction after which its callback, the request that gives its first answer, is not tried. It is well
 * past Discord's three seconds, to allow for clocks that differ.
 */
const CALLBACK_MS = 10_000;
/**
 * The age of an interaction up to which its token is used: Discord's 15 minutes, less a margin. After that, public
 * answers are sent as plain messages, and private answers fail.
 */
const TOKEN_MS = 15 * 60_000 - 10_000;
/**
 * The pauses before each retry of a request, if Discord says that it does not know the interaction's token. Discord can
 * say that for some seconds after a deferral.
 */
const UNKNOWN_TOKEN_RETRY_MS = [250, 750, 1500, 3000];
/**
 * How long a follow-up that was sent just before a crash is given to appear in its channel, counted from when the
 * `Exchange` was made again. If it is not there by then, it is sent again.
 */
const ARRIVAL_MS = 5000;

/**
 * How an exchange reaches Discord. These calls are not steps: sending one message is one step, however many calls it
 * takes.
 */
export interface Line {
  request(request: InternalRequest, retry?: Retry): Promise<unknown>;
  now(): number;
  readonly overlaps: Overlaps;
}

/**
 * One attempt at a step. `nonce` is the same on each attempt, and `repeat` says that an earlier attempt may have
 * reached Discord.
 */
export interface Try {
  nonce: string;
  repeat: boolean;
}

/**
 * How far the run has got with its answers to an interaction. The run passes this to the `Exchange`, which lives only
 * in memory and may have forgotten it.
 */
export interface Progress {
  /** The id of the last message that the run has sent in answer. */
  lastId?: string;
  /**
   * Whether the run's first answer was a reply. `@original` may then refer to that reply, and not to the message that
   * was clicked.
   */
  hasReplied: boolean;
  hasAnswered: boolean;
}

const CLOSED_CHANNEL: unknown[] = [Code.MissingAccess, Code.MissingPermissions, Code.UnknownChannel];

const codeOf = (error: unknown): unknown => error instanceof DiscordAPIError && error.code;
const isDeadToken = (error: unknown): boolean =>
  codeOf(error) === Code.UnknownWebhook || codeOf(error) === Code.InvalidWebhookToken;
export const isEphemeral = ({ flags = 0 }: { flags?: number }): boolean => (flags & MessageFlags.Ephemeral) !== 0;
const isLoading = ({ flags = 0 }: APIMessage): boolean => (flags & MessageFlags.Loading) !== 0;

/**
 * Sends the answers to one interaction. After a crash it is not known which were sent, so a repeated answer finds out
 * from Discord what has happened already. An ephemeral follow-up cannot be found, and may be sent twice.
 */
export class Exchange {
  readonly #interaction: APIInteraction;
  readonly #line: Line;
  readonly #createdAt: number;
  readonly #answers = new Sequence();
  /**
   * Whether the interaction's callback, the one request that gives its first answer, can still be sent. An object means
   * that this exchange used it for a deferral, and has neither filled in nor deleted that deferral.
   */
  #callback: "open" | "used" | { ephemeral: boolean } = "open";
  /**
   * Whether Discord has accepted a callback from this exchange, or has said that it already has one. Only then is a
   * request retried if Discord says that it does not know the token.
   */
  #isKnown = false;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /**
   * The nonce of the step that sent each message, keyed by message id. It is `""` for a message that only `noteTaken`
   * has reported. A run can have several replies under way at once, and a step that is retried must not mistake
   * another's reply for its own.
   */
  readonly #senders = new Map<string, string>();
  readonly #acknowledged = Promise.withResolvers<void>();

  constructor(interaction: APIInteraction, line: Line) {
    this.#interaction = interaction;
    this.#line = line;
    this.#createdAt = line.now();
  }

  get isExpired(): boolean {
    return this.#age > TOKEN_MS;
  }

  /**
   * Defers the interaction when it is two seconds old, unless it is answered first. Resolves when either has happened.
   */
  watch(ephemeral: boolean): Promise<void> {
    const defer = (): void => void this.defer(ephemeral).catch(this.#acknowledged.reject);
    this.#timer ??= unrecorded(() =>
      setTimeout(defer, Math.min(DEFER_AFTER_MS, Math.max(0, DEFER_AFTER_MS - this.#age))),
    );
    return this.#acknowledged.promise;
  }

  /**
   * Returns whether the interaction has been acknowledged. It finds out by trying the token, which works only after
   * that.
   */
  async wasAcknowledged(): Promise<boolean> {
    try {
      await this.#original();
      return true;
    } catch (error) {
      if (isDeadToken(error)) return false;
      throw error;
    }
  }

  defer(ephemeral: boolean): Promise<void> {
    return this.#answers.add(() => this.#defer(ephemeral));
  }

  /**
   * Answers with a modal or with autocomplete choices, which only the callback can carry. Returns false if it is too
   * late for that.
   */
  offer(type: Callback.Modal | Callback.ApplicationCommandAutocompleteResult, data: object): Promise<boolean> {
    return this.#answers.add(async () => (await this.#respond({ type, data })) !== undefined);
  }

  reply(message: Outgoing, progress: Progress, attempt: Try): Promise<APIMessage> {
    return this.#answers.add(async () => {
      const sent = await this.#reply(message, progress, attempt);
      this.#senders.set(sent.id, attempt.nonce);
      return sent;
    });
  }

  /**
   * Notes that a step has ended with this reply, perhaps before a crash, so that no other step mistakes the reply for
   * its own.
   */
  noteTaken(messageId: string): void {
    if (!this.#senders.has(messageId)) this.#senders.set(messageId, "");
  }

  /** Edits the message that was clicked. */
  update(message: Outgoing, { hasReplied }: Progress, attempt: Try): Promise<APIMessage> {
    const id = this.#clicked?.id ?? "";
    const edit = (changes: Outgoing): Promise<unknown> =>
      this.#change(RequestMethod.Patch, id, hasReplied ? id : "@original", changes, attempt);
    const send = async (): Promise<APIMessage> => {
      const { files, ...data } = message;
      if (files?.length) await this.#defer(false);
      const updated = (await this.#respond({ type: Callback.UpdateMessage, data }))?.resource?.message;
      return updated ?? ((await edit(message)) as APIMessage);
    };
    return this.#line.overlaps.update(id || this.#interaction.id, message, () => this.#answers.add(send), edit);
  }

  /** Edits, or without `message` deletes, one of the answers. */
  change(id: string, isOriginal: boolean, message: Outgoing | undefined, attempt: Try): Promise<unknown> {
    return this.#change(
      message ? RequestMethod.Patch : RequestMethod.Delete,
      id,
      isOriginal ? "@original" : id,
      message,
      attempt,
    );
  }

  async #defer(ephemeral: boolean): Promise<void> {
    const thinking = {
      type: Callback.DeferredChannelMessageWithSource,
      data: ephemeral ? { flags: MessageFlags.Ephemeral } : undefined,
    };
    if (await this.#respond(this.#clicked ? { type: Callback.DeferredMessageUpdate } : thinking))
      this.#callback = { ephemeral };
  }

  async #reply(message: Outgoing, progress: Progress, attempt: Try): Promise<APIMessage> {
    try {
      if (!this.isExpired)
        return (
          (!progress.hasAnswered && (await this.#first(message, attempt))) ||
          (await this.#followUp(message, progress, attempt))
        );
    } catch (error) {
      // If the token does not work, or someone has deleted the deferral, the reply is sent as a plain message below.
      if (!isDeadToken(error) && codeOf(error) !== Code.UnknownMessage) throw error;
    }
    if (isEphemeral(message)) throw new InteractionExpiredError();
    return this.#post(message, attempt);
  }

  #mayBeOwn({ id }: APIMessage, nonce: string): boolean {
    return (this.#senders.get(id) ?? nonce) === nonce;
  }

  /**
   * Sends a reply as a plain message, for when the interaction's token cannot be used. It goes to the channel. If the
   * bot cannot write in the channel, it goes to the user as a DM.
   */
  async #post({ files, ...rest }: Outgoing, { nonce }: Try): Promise<APIMessage> {
    const body = { ...rest, nonce, enforce_nonce: true };
    const postIn = (channelId: string): Promise<APIMessage> =>
      this.#call({ method: RequestMethod.Post, fullRoute: Routes.channelMessages(channelId), files, body });
    try {
      return await postIn(this.#channelId);
    } catch (error) {
      if (!CLOSED_CHANNEL.includes(codeOf(error))) throw error;
      const { member, user = member?.user } = this.#interaction;
      const open = { method: RequestMethod.Post, fullRoute: Routes.userChannels(), body: { recipient_id: user?.id } };
      return postIn((await this.#call<{ id: string }>(open)).id);
    }
  }

  /** Sends the reply as the interaction's first answer. Returns `undefined` if it must be a follow-up instead. */
  async #first(message: Outgoing, { repeat, nonce }: Try): Promise<APIMessage | undefined> {
    const { files, ...data } = message;
    // Whether an answer that already exists can be this step's own. If not, it came from code that a deploy has removed
    // from the handler, and this reply becomes a follow-up.
    const mayHaveSent = repeat || (this.#callback === "open" && this.#age < CALLBACK_MS);
    // A reply with files is deferred first, since a file can take longer than Discord's three seconds to make or to
    // send.
    if (files?.length) await this.#defer(isEphemeral(message));
    const sent = (await this.#respond({ type: Callback.ChannelMessageWithSource, data }))?.resource?.message;
    if (sent) return sent;
    const deferral = typeof this.#callback === "object" ? this.#callback : undefined;
    if (deferral && this.#clicked) return undefined;

    const original = deferral ? undefined : await this.#original();
    if (!deferral && (!original || original.id === this.#clicked?.id)) return undefined;
    if (original && !isLoading(original)) return mayHaveSent && this.#mayBeOwn(original, nonce) ? original : undefined;
    if ((deferral?.ephemeral ?? isEphemeral(original ?? {})) === isEphemeral(message) && !pings(message)) {
      const edited = await this.#webhook(RequestMethod.Patch, "/messages/@original", withoutEphemeral(message));
      this.#callback = "used";
      return edited;
    }
    // The deferral is deleted, and the reply follows as a new message. An edit could not change who sees the answer,
    // and would ping nobody.
    await this.#webhook(RequestMethod.Delete, "/messages/@original");
    this.#callback = "used";
    return undefined;
  }

  async #original(): Promise<APIMessage | undefined> {
    try {
      return await this.#webhook(RequestMethod.Get, "/messages/@original");
    } catch (error) {
      if (codeOf(error) === Code.UnknownMessage) return undefined;
      throw error;
    }
  }

  /**
   * Sends a reply as a follow-up to the interaction's first answer. A follow-up has no nonce, so before a public one is
   * sent again, the channel is searched for it. A private one cannot be found, and may be sent twice.
   */
  #followUp(message: Outgoing, { lastId }: Progress, { repeat, nonce }: Try): Promise<APIMessage> {
    const { id } = this.#interaction;
    const search = async (): Promise<APIMessage | undefined> => {
      const query = new URLSearchParams({ after: lastId ?? id, limit: "100" });
      const fullRoute = Routes.channelMessages(this.#channelId);
      const messages = await orMissing(this.#call<APIMessage[]>({ method: RequestMethod.Get, fullRoute, query }));
      return messages?.find(
        (one) => one.interaction_metadata?.id === id && !isLoading(one) && this.#mayBeOwn(one, nonce),
      );
    };
    const findEarlier = async (): Promise<APIMessage | undefined> => {
      if (isEphemeral(message)) return undefined;
      const found = await search();
      const left = this.#createdAt + ARRIVAL_MS - this.#line.now();
      return found ?? (repeat && left > 0 ? delay(left).then(search) : undefined);
    };
    return this.#webhook(RequestMethod.Post, "", message, { repeat, findEarlier });
  }

  async #change(
    method: RequestMethod,
    id: string,
    name: string,
    message: Outgoing | undefined,
    { repeat }: Try,
  ): Promise<unknown> {
    const changes = message && withoutEphemeral(message);
    try {
      if (!this.isExpired) return await this.#webhook(method, `/messages/${name}`, changes, { repeat });
    } catch (error) {
      if (!isDeadToken(error) && codeOf(error) !== Code.UnknownMessage) throw error;
    }
    const { files, ...body } = changes ?? {};
    return this.#call(
      { method, fullRoute: Routes.channelMessage(this.#channelId, id), files, body: changes && body },
      { repeat },
    );
  }

  /** Sends the interaction's callback. Returns `undefined` if the callback is used up, or if it is too late. */
  async #respond(body: object): Promise<RESTPostAPIInteractionCallbackWithResponseResult | undefined> {
    const { id, token } = this.#interaction;
    let result: RESTPostAPIInteractionCallbackWithResponseResult | undefined;
    if (this.#callback === "open" && this.#age < CALLBACK_MS) {
      const query = new URLSearchParams({ with_response: "true" });
      try {
        result = await this.#call({
          method: RequestMethod.Post,
          fullRoute: Routes.interactionCallback(id, token),
          auth: false,
          query,
          body,
        });
        this.#isKnown = true;
      } catch (error) {
        this.#isKnown = codeOf(error) === Code.InteractionHasAlreadyBeenAcknowledged;
        if (codeOf(error) !== Code.InteractionHasAlreadyBeenAcknowledged && codeOf(error) !== Code.UnknownInteraction)
          throw error;
      }
    }
    if (this.#callback === "open") this.#callback = "used";
    clearTimeout(this.#timer ?? null);
    this.#acknowledged.resolve();
    return result;
  }

  async #webhook(method: RequestMethod, path: string, message?: Outgoing, retry?: Retry): Promise<APIMessage> {
    const { application_id: applicationId, token } = this.#interaction;
    const { files, ...body } = message ?? {};
    const query = new URLSearchParams(method === RequestMethod.Post ? { wait: "true" } : {});
    const fullRoute = `${Routes.webhook(applicationId, token)}${path}` as const;
    for (let tries = 0; ; tries++) {
      try {
        return await this.#call({ method, fullRoute, auth: false, query, files, body: message && body }, retry);
      } catch (error) {
        const pause = this.#isKnown && this.#age < 3 * CALLBACK_MS ? UNKNOWN_TOKEN_RETRY_MS[tries] : undefined;
        if (pause === undefined || codeOf(error) !== Code.UnknownWebhook) throw error;
        await delay(pause);
      }
    }
  }

  #call<T = APIMessage>(request: InternalRequest, retry?: Retry): Promise<T> {
    return this.#line.request(request, retry) as Promise<T>;
  }

  get #age(): number {
    return this.#line.now() - timeOf(this.#interaction.id);
  }

  get #channelId(): string {
    return this.#interaction.channel?.id ?? this.#interaction.channel_id ?? "";
  }

  get #clicked(): APIMessage | undefined {
    return this.#interaction.type === InteractionType.ApplicationCommand ? undefined : this.#interaction.message;
  }
}

/**
 * Removes the ephemeral flag from an edit. An edit cannot change who sees a message, and Discord refuses the flag
 * there.
 */
function withoutEphemeral({ flags = 0 as MessageFlags, ...rest }: Outgoing): Outgoing {
  return { ...rest, flags: flags & ~MessageFlags.Ephemeral || undefined };
}

/** Whether a public message mentions anyone whom its `allowed_mentions` lets it ping. */
function pings(message: Outgoing): boolean {
  const { parse = [], users = [], roles = [] } = message.allowed_mentions ?? {};
  const text = JSON.stringify([message.content, message.components]);
  const named = [...text.matchAll(/<@([!&]?)(\d+)>|@everyone|@here/g)];
  const isAllowed = ([, mark, id]: RegExpExecArray): boolean => {
    const kindWithId = mark === "&" ? "roles" : "users";
    return (parse as string[]).includes(id ? kindWithId : "everyone") || [...users, ...roles].includes(id ?? "");
  };
  return !isEphemeral(message) && named.some(isAllowed);
}
