import { type InternalRequest, REST } from "@discordjs/rest";
import type { APIInteraction, APIMessage } from "discord-api-types/v10";
import {
  BaseLink,
  type GuildCache,
  type Link,
  Message,
  type MessageContent,
  type Outgoing,
  toOutgoing,
} from "../../discord/index.ts";
import type { Responder } from "../../interactions/index.ts";
import type { InVoice, VoiceQuestion } from "../../protocol/index.ts";
import type { Answering, Opening } from "../wire.ts";
import type { GuestPass } from "./pass.ts";

/**
 * A REST client that `BaseLink` requires. It never sends a request, since the scope does, so its sweep timers are off.
 */
const rest = new REST({ hashSweepInterval: 0, handlerSweepInterval: 0 });

function filesOf(pass: GuestPass, files: readonly { data: unknown }[] | undefined): object[] | undefined {
  return files?.map((file) =>
    typeof file.data === "function" ? { ...file, data: pass.lend(file.data as never) } : file,
  );
}

function toWire(pass: GuestPass, { files, ...body }: Outgoing): object {
  return { body: JSON.stringify(body), files: filesOf(pass, files) };
}

/** The `Link` of a guest, which sends every Discord request through the scope. */
export class GuestLink extends BaseLink {
  readonly botId: string;
  readonly hasContent: boolean;
  /** The guest translates nothing, because the scope does so when it sends a message. */
  readonly translate = undefined;
  readonly #passOf: () => GuestPass;

  constructor({ botId, hasContent }: Opening, passOf: () => GuestPass) {
    super(rest);
    this.botId = botId;
    this.hasContent = hasContent;
    this.#passOf = passOf;
  }

  get shown(): Link["shown"] {
    return this.#passOf().shown;
  }

  async request({
    method,
    fullRoute,
    query,
    reason,
    auth,
    appendToFormData,
    body,
    files,
  }: InternalRequest): Promise<unknown> {
    const pass = this.#passOf();
    return pass.call("request", {
      ...{ method, fullRoute, reason, appendToFormData, auth: auth === false ? false : undefined },
      ...{ query: query && String(query), body: JSON.stringify(body), files: filesOf(pass, files) },
    });
  }

  now(): number {
    return this.#passOf().invocation.now("clock");
  }

  inVoice(question: VoiceQuestion): Promise<InVoice[]> {
    return this.#passOf().call("inVoice", question);
  }

  /** This does nothing, like `noteShown`, because the scope keeps track of the messages that it sends. */
  noteSent(): void {}

  noteShown(): void {}

  cached<T>(guildId: string, what: string, read: (cache: GuildCache) => Promise<T>, fleeting = false): Promise<T> {
    const pass = this.#passOf();
    const cache = new Proxy({} as GuildCache, {
      get: (_, method) => (argument?: string) => pass.call("cache", method, argument),
    });
    return pass.call(
      "cached",
      guildId,
      what,
      pass.lend(() => read(cache)),
      fleeting,
    );
  }
}

/** A proxy for the scope's `Responder`, which alone knows how far the interaction has been answered. */
export class GuestResponder
  implements Pick<Responder, "interaction" | "ephemeral" | "hasReplied" | "reply" | "update" | "defer" | "showModal">
{
  readonly interaction: APIInteraction;
  ephemeral: boolean;
  hasReplied = false;
  readonly #pass: GuestPass;
  readonly #link: Link;

  constructor(pass: GuestPass, link: Link, interaction: APIInteraction, ephemeral: boolean) {
    this.#pass = pass;
    this.#link = link;
    this.interaction = interaction;
    this.ephemeral = ephemeral;
  }

  get answering(): Answering {
    return { id: this.interaction.id, ephemeral: this.ephemeral };
  }

  async reply(content: MessageContent): Promise<Message> {
    return this.#answer("reply", toOutgoing(content, this.ephemeral));
  }

  async update(content: MessageContent): Promise<Message> {
    return this.#answer("update", toOutgoing(content, false));
  }

  defer(ephemeral: boolean = this.ephemeral): Promise<void> {
    this.ephemeral = ephemeral;
    return this.#pass.call("defer", this.answering);
  }

  showModal(modal: object): Promise<boolean> {
    return this.#pass.call("showModal", this.answering, JSON.stringify(modal));
  }

  async #answer(how: "reply" | "update", message: Outgoing): Promise<Message> {
    const pass = this.#pass;
    type SentAnswer = { raw: APIMessage; hasReplied: boolean };
    const { raw, hasReplied } = await pass.call<SentAnswer>("answer", this.answering, how, toWire(pass, message));
    this.hasReplied = hasReplied;
    const change = (next?: Outgoing): Promise<unknown> => pass.call("changeAnswer", raw.id, next && toWire(pass, next));
    return new Message(this.#link, raw, this.interaction.guild_id, change);
  }
}
