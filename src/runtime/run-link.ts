import { API } from "@discordjs/core/http-only";
import type { InternalRequest, REST } from "@discordjs/rest";
import type { Translation } from "../context/index.ts";
import {
  allowedMentions,
  type GuildCache,
  isOutage,
  type Link,
  Message,
  type MessageContent,
  PartialChannel,
  sendMessage,
} from "../discord/index.ts";
import type { Try } from "../interactions/index.ts";
import { fingerprint, fromBase64, toBase64 } from "../values/index.ts";
import { now } from "./clock.ts";
import type { ScopeServices } from "./services.ts";
import type { Execution } from "./steps/execution.ts";
import { Interruption, type StepSpec } from "./steps/terms.ts";

const CREATE_MESSAGE = /^POST \/channels\/(\d+)\/messages$/;
/** The calls whose body is a message that could ping. */
const WRITES_MESSAGE =
  /^(?:POST|PATCH) \/(?:channels\/\d+\/messages(?:\/\d+)?|webhooks\/\d+\/[^/]+(?:\/messages\/[^/]+)?)$/;

/** Discord answers a repeated nonce with the earlier message. It holds 25 characters. */
export function nonceFor(runId: string, step: string): string {
  return fingerprint(runId) + fingerprint(step).slice(3);
}

/** A file counts by its name alone: its bytes may be many. */
export function digestOf(payload: { files?: readonly { name: string }[] } = {}): string {
  return fingerprint(JSON.stringify({ ...payload, files: payload.files?.map(({ name }) => name) }));
}

/** One run's way to Discord, on which every call is a step. */
export class RunLink implements Link {
  readonly named = new Set<string>();
  /** The last message that the run has sent in each channel. */
  readonly sent = new Map<string, string>();
  /** The message that the run last sent or updated. */
  shown: { id: string; channelId: string } | undefined;
  readonly translate: Link["translate"];
  readonly #translation: Translation | undefined;
  readonly #scope: ScopeServices;
  readonly #execution: Execution;
  readonly #runId: string;
  readonly #isJob: boolean;
  #api: API | undefined;

  constructor(
    scope: ScopeServices,
    execution: Execution,
    runId: string,
    isJob: boolean,
    translation: Translation | undefined,
  ) {
    this.#scope = scope;
    this.#execution = execution;
    this.#runId = runId;
    this.#isJob = isJob;
    this.#translation = translation;
    this.translate = translation?.translate.bind(translation);
  }

  get api(): API {
    // Every method of REST ends in `request`, so replacing that one catches them all.
    this.#api ??= new API(
      Object.create(this.#scope.discord.rest, { request: { value: this.#request.bind(this) } }) as REST,
    );
    return this.#api;
  }

  get botId(): string {
    return this.#scope.botId;
  }

  now(): number {
    return this.#execution.instant("clock", "hint", now);
  }

  channel(id: string, guildId?: string): PartialChannel {
    return new PartialChannel(this, id, guildId);
  }

  async send(channel: { id: string; guildId?: string }, content: MessageContent, replyTo?: string): Promise<Message> {
    return new Message(this, await sendMessage(this, channel, content, replyTo), channel.guildId);
  }

  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting = false): Promise<T> {
    const spec = { what: `cache ${guildId} ${what}`, kind: fleeting ? "read" : "hint", encloses: true } as const;
    return this.#execution.remote(spec, () => read(this.#scope.cacheOf(guildId)));
  }

  noteSent(channelId: string, messageId: string): void {
    if (this.#execution.isNested) return;
    this.sent.set(channelId, messageId);
    this.noteShown(channelId, messageId);
  }

  noteShown(channelId: string, id: string): void {
    if (!this.#execution.isNested) this.shown = { id, channelId };
  }

  /** A step that calls Discord. In a job, or if it sends a message for a run that is half done, it waits out an outage. */
  call<T>(spec: StepSpec, sendsMessage: boolean, perform: (attempt: Try) => Promise<T>): Promise<T> {
    return this.#execution.remote(spec, ({ key, repeat, committed }) =>
      perform({ nonce: nonceFor(this.#runId, key), repeat }).catch((cause: unknown) => {
        const isWorthWaiting = isOutage(cause) && (this.#isJob || (sendsMessage && committed));
        throw isWorthWaiting ? new Interruption("Discord cannot be called now.", { cause }) : cause;
      }),
    );
  }

  async #request(request: InternalRequest): Promise<unknown> {
    const call = `${request.method} ${request.fullRoute}`;
    const channelId = CREATE_MESSAGE.exec(call)?.[1];
    let given = request.body as { content?: unknown; allowed_mentions?: unknown; nonce?: unknown } | undefined;
    const occasion = given && this.#translation?.occasionOf(call, given);
    if (given && occasion) given = await this.#translation?.translate(given, occasion);
    const query = String(request.query ?? "");
    const spec = {
      what: query ? `${call}?${query}` : call,
      digest: digestOf({ ...given, files: request.files }),
      kind: request.method === "GET" ? "read" : "effect",
      travels: true,
    } as const;

    const result = await this.call(spec, channelId !== undefined, async ({ nonce, repeat }) => {
      let body: object | undefined = given;
      if (WRITES_MESSAGE.test(call))
        body = {
          ...given,
          translate: undefined,
          allowed_mentions: given?.allowed_mentions ?? allowedMentions(given ?? {}, this.named),
        };
      if (channelId && given?.nonce === undefined) body = { ...body, nonce, enforce_nonce: true };
      const answer = await this.#scope.discord.request({ ...request, body }, { repeat });
      if (!(answer instanceof ArrayBuffer)) return { json: answer };
      return answer.byteLength > 0 ? { bytes: toBase64(answer) } : {};
    });
    if (channelId) this.noteSent(channelId, (result.json as { id: string }).id);
    return result.bytes === undefined ? result.json : fromBase64(result.bytes);
  }
}
