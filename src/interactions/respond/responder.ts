import {
  type APIInteraction,
  type APIMessage,
  InteractionResponseType,
  InteractionType,
  MessageFlags,
} from "discord-api-types/v10";
import type { Host, Memo } from "../../context/index.ts";
import { audienceOf } from "../../context/speaker.ts";
import {
  allowedMentions,
  Message,
  type MessageContent,
  type Occasion,
  type Outgoing,
  splitMessage,
  toEdit,
  toOutgoing,
} from "../../discord/index.ts";
import { InteractionExpiredError } from "../../errors/index.ts";
import { isLater } from "../../protocol/index.ts";
import { type Phrase, phrase } from "../../text/index.ts";
import { Sequence } from "../../values/index.ts";
import { type AnswerStep, INTERACTIONS } from "../service.ts";
import { type Exchange, isEphemeral, type Progress, type Try } from "./exchange.ts";

/**
 * How far a run has got with its answers, and whether any was private. The history keeps this in the memo "answers to
 * <interaction id>", so it is a stored format.
 */
type Answered = Progress & { wasPrivate?: boolean };

/** Answers an interaction for a run, each answer as one step. */
export class Responder {
  readonly interaction: APIInteraction;
  /** Whether answers are private unless they say otherwise. */
  ephemeral: boolean;
  readonly #host: Host;
  readonly #exchange: Exchange;
  readonly #progress: Answered = { hasAnswered: false, hasReplied: false };
  /**
   * The answers that the items of `ctx.each` have made. A replay skips those items, and learns of their answers from
   * here.
   */
  readonly #memo: Memo<Answered>;
  /** Each answer depends on those before it, so they go one after another. */
  readonly #answers = new Sequence();

  constructor(host: Host, interaction: APIInteraction, ephemeral: boolean) {
    this.#host = host;
    this.#exchange = host.use(INTERACTIONS).exchange(interaction);
    this.#memo = host.steps.memo(`answers to ${interaction.id}`);
    this.interaction = interaction;
    this.ephemeral = ephemeral;
  }

  get isExpired(): boolean {
    return this.#exchange.isExpired;
  }

  get hasReplied(): boolean {
    return this.#progress.hasReplied;
  }

  /**
   * Replies, in several messages if need be, and returns the last of them. A `discreet` reply is private. Once the
   * interaction has expired it is public instead, unless an earlier reply was private or this one would be private
   * anyway. In those two cases it throws an `InteractionExpiredError`.
   */
  async reply(content: MessageContent, discreet = false): Promise<Message> {
    const { message_reference: _, nonce: __, enforce_nonce: ___, ...given } = toOutgoing(content, this.ephemeral);
    const message = this.#host.link.translate
      ? await this.#translate(given, { kind: "interactions", splits: true })
      : given;
    let last: Message | undefined;
    for (const part of splitMessage(message)) {
      let isOriginal = false;
      const send = (attempt: Try): Promise<APIMessage> => {
        const flags =
          discreet && (this.#progress.wasPrivate || !this.isExpired)
            ? (part.flags ?? 0) | MessageFlags.Ephemeral
            : part.flags;
        return this.#exchange.reply(this.#safe({ ...part, flags }), this.#progress, attempt);
      };
      const raw = await this.#step({ what: "reply", kind: "write", payload: part }, send, (sent) => {
        isOriginal = this.noteReply(sent);
      });
      last = this.#model(raw, isOriginal);
      this.#host.link.noteSent(raw.channel_id, raw.id);
    }
    return last as Message;
  }

  /**
   * Sends a reply without taking a step, for use inside a step of `ctx.stream`. The caller must pass the reply to
   * `noteReply` on every pass.
   */
  sendReply(message: Outgoing, attempt: Try): Promise<APIMessage> {
    this.#recall();
    const flags = this.ephemeral ? MessageFlags.Ephemeral : undefined;
    return this.#exchange.reply({ ...message, flags }, this.#progress, attempt);
  }

  /**
   * Notes that a reply has been sent. Returns true if the interaction is a command, and the reply is the message that
   * Discord calls `@original`.
   */
  noteReply(sent: Pick<APIMessage, "id" | "flags" | "interaction_metadata">): boolean {
    const progress = this.#progress;
    const isFirst = !progress.hasAnswered;
    this.#exchange.noteTaken(sent.id);
    progress.wasPrivate ||= isEphemeral(sent);
    // The newest id is kept, and not the last that was noted. A stream's reply is noted when the stream ends, which can
    // be after the handler has sent a later reply.
    const lastId = isLater(progress.lastId ?? "", sent.id) ? progress.lastId : sent.id;
    Object.assign(progress, { lastId, hasReplied: progress.hasReplied || isFirst, hasAnswered: true });
    this.#remember();
    const isFollowUp = sent.interaction_metadata?.original_response_message_id !== undefined;
    return isFirst && !isFollowUp && this.interaction.type === InteractionType.ApplicationCommand;
  }

  /**
   * Replies with one of edgecog's own phrases, in the user's language, and privately for as long as the interaction
   * allows that. With `ignoresExpiry`, it throws no `InteractionExpiredError`.
   */
  async tell(words: Phrase, { ignoresExpiry = false } = {}): Promise<void> {
    const say = await this.#host.say(audienceOf(this.interaction));
    await this.reply(say(words), true).catch((error: unknown) => {
      if (!(ignoresExpiry && error instanceof InteractionExpiredError)) throw error;
    });
  }

  async update(content: MessageContent): Promise<Message> {
    const { message: previous } = this.interaction;
    const given = toEdit(toOutgoing(content, false), previous);
    const message = this.#host.link.translate ? await this.#translate(given, { kind: "edits", previous }) : given;
    const send = (attempt: Try): Promise<APIMessage> =>
      this.#exchange.update(this.#safe(message), this.#progress, attempt);
    const raw = await this.#step({ what: "update", kind: "write", payload: message }, send, () => this.#answered());
    this.#host.link.noteShown(raw.channel_id, raw.id);
    return this.#model(raw, !this.#progress.hasReplied);
  }

  async defer(ephemeral: boolean = this.ephemeral): Promise<void> {
    this.ephemeral = ephemeral;
    await this.#step({ what: "defer", kind: "effect", payload: {} }, () => this.#exchange.defer(ephemeral));
  }

  /**
   * Answers with a modal. Returns false if the interaction has been answered or deferred, is too old, or is itself a
   * modal's submission.
   */
  async showModal(given: object): Promise<boolean> {
    if (this.interaction.type === InteractionType.ModalSubmit) return false;
    const modal = this.#host.link.translate ? await this.#translate(given, { kind: "modals" }) : given;
    const show = (): Promise<boolean> => this.#exchange.offer(InteractionResponseType.Modal, modal);
    return this.#step({ what: "modal", kind: "write", payload: modal }, show, (shown) => shown && this.#answered());
  }

  async suggest(choices: object[]): Promise<void> {
    await this.#step({ what: "choices", kind: "effect", payload: {} }, () =>
      this.#exchange.offer(InteractionResponseType.ApplicationCommandAutocompleteResult, { choices }),
    );
  }

  /**
   * Answers the interaction if the handler has not, so that Discord does not show it as failed or as thinking for ever.
   */
  async finish(): Promise<void> {
    await this.#answers.idle();
    this.#recall();
    if (this.#progress.hasAnswered) return;
    if ("message" in this.interaction && this.interaction.message) await this.defer();
    // Discord drops an interaction that it never saw acknowledged, and then nothing is left to answer.
    else if (!this.isExpired) await this.tell(phrase("interaction.done"), { ignoresExpiry: true });
  }

  #recall(): void {
    const [own, known] = [this.#progress, this.#memo.get()];
    if (!known) return;
    own.hasAnswered ||= known.hasAnswered;
    own.hasReplied ||= known.hasReplied;
    own.wasPrivate ||= known.wasPrivate;
    if (BigInt(known.lastId ?? 0) > BigInt(own.lastId ?? 0)) own.lastId = known.lastId;
  }

  #remember(): void {
    this.#memo.update(() => {
      this.#recall();
      return { ...this.#progress };
    });
  }

  #answered(): void {
    this.#progress.hasAnswered = true;
  }

  /**
   * Returns `body` translated for the interaction's user. The work joins the queue of answers, so that `finish` waits
   * for an answer that is still being translated.
   */
  #translate<Body extends object>(body: Body, occasion: Occasion): Promise<Body> {
    const to = { interaction: this.interaction };
    return this.#answers.add(async () => (await this.#host.link.translate?.(body, { ...occasion, to })) ?? body);
  }

  #safe({ translate: _, ...message }: Outgoing): Outgoing {
    return { ...message, allowed_mentions: allowedMentions(message, this.#host.link.named) };
  }

  /**
   * Makes a model whose edits go through the interaction. There is no other way to change a private message, or a
   * message in a guild that the bot is not a member of.
   */
  #model(raw: APIMessage, isOriginal: boolean): Message {
    const change = async (given?: Outgoing, previous?: APIMessage): Promise<unknown> => {
      const message =
        given && this.#host.link.translate ? await this.#translate(given, { kind: "edits", previous }) : given;
      const what = `${message ? "edit" : "delete"} answer ${raw.id}`;
      return this.#host.use(INTERACTIONS).act({ what, kind: "write", payload: message }, async (attempt) => {
        const changed = await this.#exchange.change(raw.id, isOriginal, message && this.#safe(message), attempt);
        return message && changed;
      });
    };
    return new Message(this.#host.link, raw, this.interaction.guild_id, change);
  }

  #step<T>(step: AnswerStep, perform: (attempt: Try) => Promise<T>, then?: (result: T) => unknown): Promise<T> {
    return this.#answers.add(async () => {
      const what = `${step.what} ${this.interaction.id}`;
      const result = await this.#host.use(INTERACTIONS).act({ ...step, what }, (attempt) => {
        this.#recall();
        return perform(attempt);
      });
      then?.(result);
      this.#remember();
      return result;
    });
  }
}
