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
import type { Pass } from "./pass.ts";

/** It makes no request itself, and so needs no timers. */
const rest = new REST({ hashSweepInterval: 0, handlerSweepInterval: 0 });

function filesOf(pass: Pass, files: readonly { data: unknown }[] | undefined): object[] | undefined {
  return files?.map((file) =>
    typeof file.data === "function" ? { ...file, data: pass.lend(file.data as never) } : file,
  );
}

function toWire(pass: Pass, { files, ...body }: Outgoing): object {
  return { body: JSON.stringify(body), files: filesOf(pass, files) };
}

/** A guest's way to Discord, which is the scope. */
export class GuestLink extends BaseLink {
  readonly botId: string;
  readonly hasContent: boolean;
  /** The scope translates what it sends. */
  readonly translate = undefined;
  readonly #passOf: () => Pass;

  constructor({ botId, hasContent }: Opening, passOf: () => Pass) {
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

  /** The scope notes what it sends. */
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

/** Stands for the scope's own, which alone knows how far the answers have got. */
export class GuestResponder
  implements Pick<Responder, "interaction" | "ephemeral" | "hasReplied" | "reply" | "update" | "defer" | "showModal">
{
  readonly interaction: APIInteraction;
  ephemeral: boolean;
  hasReplied = false;
  readonly #pass: Pass;
  readonly #link: Link;

  constructor(pass: Pass, link: Link, interaction: APIInteraction, ephemeral: boolean) {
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
    type Sent = { raw: APIMessage; hasReplied: boolean };
    const { raw, hasReplied } = await pass.call<Sent>("answer", this.answering, how, toWire(pass, message));
    this.hasReplied = hasReplied;
    const change = (next?: Outgoing): Promise<unknown> => pass.call("changeAnswer", raw.id, next && toWire(pass, next));
    return new Message(this.#link, raw, this.interaction.guild_id, change);
  }
}
