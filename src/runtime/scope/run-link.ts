import type { InternalRequest } from "@discordjs/rest";
import { type APIAllowedMentions, GatewayIntentBits } from "discord-api-types/v10";
import { type Translation, unrecorded } from "../../context/index.ts";
import {
  allowedMentions,
  BaseLink,
  type GuildCache,
  isOutage,
  type Link,
  lineOf,
  mayHaveActed,
} from "../../discord/index.ts";
import { InvalidTokenError, RateLimitedError, withAwaitingFrames } from "../../errors/index.ts";
import { deployedInterest } from "../../extensions/index.ts";
import type { Try } from "../../interactions/index.ts";
import type { InVoice, VoiceQuestion } from "../../protocol/index.ts";
import { fingerprint, fromBase64, toBase64 } from "../../values/index.ts";
import type { Execution } from "../engine/execution.ts";
import { OWN_CLOCK, type RecordedWorld } from "../engine/recorded-world.ts";
import { type Attempt, Interruption, type StepSpec } from "../engine/types.ts";
import type { Scope } from "./scope.ts";
import { askVoice } from "./voice-states.ts";

const CREATE_MESSAGE = /^POST \/channels\/(\d+)\/messages$/;
/** The calls whose body is a message, which could mention people. */
const WRITES_MESSAGE =
  /^(?:POST|PATCH) \/(?:channels\/\d+\/messages(?:\/\d+)?|webhooks\/\d+\/[^/]+(?:\/messages\/[^/]+)?)$/;

/** The calls that have a message in one field of their body: a forum's post, and an interaction's answer. */
const HOLDS_MESSAGE = [
  [/^POST \/channels\/\d+\/threads$/, "message"],
  [/^POST \/interactions\/\d+\/[^/]+\/callback$/, "data"],
] as const;

interface Content {
  content?: unknown;
  components?: unknown;
  allowed_mentions?: APIAllowedMentions;
  nonce?: unknown;
  /** Only a modal has this field. */
  custom_id?: unknown;
}

const isMessage = ({ content, components, custom_id }: Content): boolean =>
  Boolean(content || components) && !custom_id;

/** The fields of a request's body that the warning about a guessed write leaves out. */
const UNSHOWN = ["allowed_mentions", "message_reference", "nonce", "files"];

/** The POST calls that leave nothing behind, and so are effects and not writes. */
const HARMLESS = /^POST \/(?:channels\/\d+\/typing|users\/@me\/channels)$/;
/**
 * The POST calls that are safe to repeat. Any other POST may make a new thing each time, and has no nonce unless it is
 * a `CREATE_MESSAGE`.
 */
const REPEATABLE_POST = /\/(?:typing|@me\/channels|bulk-delete|bulk-ban|crosspost|expire|commands|callback|search)$/;

/**
 * Returns a step's nonce, which must fit in 25 characters. Discord answers a repeated nonce with the earlier message.
 */
export function nonceFor(runId: string, step: string): string {
  // The run id of an unnamed listener ends in its position among its extension's unnamed listeners of that event, the
  // number of those, and a fingerprint of its code. The last two do not count here, so that the nonces stay the same
  // when a deploy changes them.
  const lasting = runId.replace(/ (\d+) of \d+ ~\w+$/, " $1 of $1");
  return fingerprint(lasting) + fingerprint(step).slice(3);
}

/** Returns the digest of a request's body. A file counts only by its name, since its content may be large. */
export function digestOf(payload: { files?: readonly { name: string }[] } = {}): string {
  return fingerprint(JSON.stringify({ ...payload, files: payload.files?.map(({ name }) => name) }));
}

/**
 * Returns the fields of a request's body, and the same fields of Discord's answer to the recorded request, for the
 * warning about a guessed write. The recorded body is not kept, but the answer mostly has the same fields.
 */
export function compareBodies(body: object | undefined, answer: unknown): { recorded?: object; found: unknown } {
  const given = Object.entries(body ?? {}).filter(([key, value]) => value !== undefined && !UNSHOWN.includes(key));
  // Discord adds fields to embeds and components, so where the text differs, only that is shown.
  const text = given.filter(([key, value]) => key === "content" && value !== Object(answer).content);
  const found = text.length > 0 ? text : given;
  const recorded = found.flatMap(([key]) => (key in Object(answer) ? [[key, Object(answer)[key]]] : []));
  return {
    recorded: recorded.length > 0 ? Object.fromEntries(recorded) : undefined,
    found: body && Object.fromEntries(found),
  };
}

/** One run's link to Discord, on which every call is a step. */
export class RunLink extends BaseLink {
  /**
   * The id of the last message that the run has sent in each channel. Messages sent inside another step do not count.
   */
  readonly sent = new Map<string, string>();
  /**
   * The channels in which the run has sent a message since it last woke. `RunWaits` empties this when a sleep ends or a
   * wait times out, unless that has probably lost a race.
   */
  readonly sentSinceWaking = new Set<string>();
  readonly translate: Link["translate"];
  /**
   * The last message that the run has shown, which is the default for a wait on a message. Each round has its own
   * entry, and so has the code outside any round. A replay skips the rounds that are over, so their messages must not
   * become the default for later code.
   */
  readonly #shown = new WeakMap<RecordedWorld, Link["shown"]>();
  readonly #translation: Translation | undefined;
  readonly #scope: Scope;
  readonly #execution: Execution;
  readonly #runId: string;
  /** Whether nobody is waiting for the run, and nobody would start it again. */
  readonly #isUnattended: boolean;

  constructor(
    scope: Scope,
    execution: Execution,
    runId: string,
    isUnattended: boolean,
    translation: Translation | undefined,
  ) {
    super(scope.discord.rest);
    this.#scope = scope;
    this.#execution = execution;
    this.#runId = runId;
    this.#isUnattended = isUnattended;
    this.#translation = translation;
    this.translate = translation?.translate.bind(translation);
  }

  get botId(): string {
    return this.#scope.botId;
  }

  get shown(): Link["shown"] {
    return this.#shown.get(this.#execution.here) ?? this.#shown.get(this.#execution.recorded);
  }

  now(): number {
    return this.#execution.world.now(OWN_CLOCK);
  }

  /** The made-up message that a rehearsal returns for a message that it does not send. */
  get someMessage(): object {
    return { id: "1", channel_id: "1", content: "", author: { id: this.botId, username: "" } };
  }

  get hasContent(): boolean {
    return (deployedInterest(this.#scope.inventory).intents & GatewayIntentBits.MessageContent) !== 0;
  }

  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting = false): Promise<T> {
    const spec = { what: `cache ${guildId} ${what}`, kind: fleeting ? "read" : "hint", encloses: true } as const;
    return this.call(spec, () => unrecorded(() => read(this.#scope.cacheOf(guildId))));
  }

  inVoice(question: VoiceQuestion): Promise<InVoice[]> {
    const what = `voice ${question.guildId} ${question.channelId ?? `of ${question.userId}`}`;
    return this.call({ what, kind: "read", standIn: () => [] }, () =>
      unrecorded(() => askVoice(this.#scope, question)),
    );
  }

  noteSent(channelId: string, messageId: string): void {
    if (this.#execution.isNested) return;
    this.sent.set(channelId, messageId);
    this.sentSinceWaking.add(channelId);
    this.noteShown(channelId, messageId);
  }

  noteShown(channelId: string, id: string): void {
    if (!this.#execution.isNested) this.#shown.set(this.#execution.here, { id, channelId });
  }

  /**
   * Takes a step that calls Discord. After a temporary failure, the run stalls and is tried again later if nobody is
   * waiting for it. In an outage or with an invalid token, it also stalls if failing would leave it half done.
   * Otherwise the step fails, as does an `unrepeatable` step that Discord may have carried out.
   */
  call<T>(spec: StepSpec, perform: (attempt: Try) => Promise<T>): Promise<T> {
    return this.#execution.remote(spec, (attempt) =>
      perform({ nonce: nonceFor(this.#runId, attempt.key), repeat: attempt.repeat }).catch((cause: unknown) => {
        if (spec.unrepeatable && mayHaveActed(cause)) throw Object.assign(cause as Error, { isUncertain: true });
        if (!this.#isWorthWaiting(cause, attempt)) throw cause;
        const { retryAt } = cause as { retryAt?: number };
        throw new Interruption("Discord cannot be called now.", { cause, retryAt });
      }),
    );
  }

  #isWorthWaiting(error: unknown, { isCommitted, hasSlept }: Attempt): boolean {
    if (error instanceof RateLimitedError) return this.#isUnattended || hasSlept;
    const willPass = isOutage(error) || error instanceof InvalidTokenError;
    return willPass && (this.#isUnattended || isCommitted());
  }

  #withMentions(message: Content | undefined): object {
    return { ...message, translate: undefined, allowed_mentions: allowedMentions(message ?? {}, this.named) };
  }

  /** Makes a request to Discord as a step. `authorise` is called inside the step, and throws to refuse the request. */
  async request(request: InternalRequest, authorise?: () => Promise<void>): Promise<unknown> {
    const call = `${request.method} ${request.fullRoute}`;
    const channelId = CREATE_MESSAGE.exec(call)?.[1];
    let given = request.body as Content | undefined;
    const occasion = given && this.#translation?.occasionOf(call, given);
    if (given && occasion) given = await this.#translation?.translate(given, occasion);
    const query = String(request.query ?? "");
    const isWebhook = call.startsWith("POST /webhooks/");
    const unrepeatable = request.method === "POST" && !channelId && !REPEATABLE_POST.test(call);
    const kindOfChange = HARMLESS.test(call) ? "effect" : "write";
    const spec: StepSpec = {
      what: query ? `${call}?${query}` : call,
      digest: digestOf({ ...given, files: request.files }),
      kind: request.method === "GET" ? "read" : kindOfChange,
      place: query && request.method !== "GET" ? call : undefined,
      message: (WRITES_MESSAGE.test(call) && !isWebhook) || undefined,
      unrepeatable,
      travels: true,
      line: lineOf(request.method, request.fullRoute),
      standIn: () => ({ json: this.someMessage }),
      compare: (result) => compareBodies(given, (result as { json?: unknown }).json),
    };

    const answering = this.call(spec, async ({ nonce, repeat }) => {
      if (authorise) await authorise();
      let body: object | undefined = given;
      const field = HOLDS_MESSAGE.find(([route]) => route.test(call))?.[1];
      const held = field && (given as Record<string, Content | undefined> | undefined)?.[field];
      if (WRITES_MESSAGE.test(call)) body = this.#withMentions(given);
      else if (field && held && isMessage(held)) body = { ...given, [field]: this.#withMentions(held) };
      if (channelId && given?.nonce === undefined) body = { ...body, nonce, enforce_nonce: true };
      const answer = await this.#scope.discord.request({ ...request, body }, { repeat, unrepeatable });
      if (!(answer instanceof ArrayBuffer)) return { json: answer };
      return answer.byteLength > 0 ? { bytes: toBase64(answer) } : {};
    });
    try {
      const result = await answering;
      if (channelId) this.noteSent(channelId, (result.json as { id: string }).id);
      return result.bytes === undefined ? result.json : fromBase64(result.bytes);
    } catch (error) {
      throw withAwaitingFrames(error);
    }
  }
}
