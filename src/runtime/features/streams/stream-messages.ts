import { isOutage, orMissing, splitText } from "../../../discord/index.ts";
import { RateLimitedError } from "../../../errors/index.ts";
import { Interruption } from "../../engine/types.ts";
import type { Run } from "../../scope/run.ts";
import type { SentMessage, Surface } from "./surfaces.ts";

/** What a message of an earlier try shows until the new text reaches it. */
const PLACEHOLDER = "…";

/**
 * Rethrows an error. If Discord is out of reach or rate-limited, it has the run stall and try the stream again instead,
 * so that none of its messages is left half-written.
 */
function waitOutOutage(cause: unknown): never {
  if (!isOutage(cause) && !(cause instanceof RateLimitedError)) throw cause;
  const { retryAt } = cause as { retryAt?: number };
  throw new Interruption("Discord cannot show the stream now.", { cause, retryAt });
}

/**
 * The messages that show one stream. Each message is sent in a step inside the stream's step, so that a later try finds
 * it again.
 */
export class StreamMessages {
  readonly #run: Run;
  readonly #surface: Surface;
  readonly #key: string;
  readonly #shown: { sent: SentMessage; content: string }[] = [];
  /** The number of messages that have been sent, including those that have been deleted since. */
  #count = 0;

  /** `key` is the key of the stream's step. */
  constructor(run: Run, surface: Surface, key: string) {
    this.#run = run;
    this.#surface = surface;
    this.#key = key;
  }

  get last(): SentMessage | undefined {
    return this.#shown.at(-1)?.sent;
  }

  get #nextStep(): string {
    return `message ${this.#count} of ${this.#key}`;
  }

  /** Takes over the messages that earlier tries have sent, or were sending, and has each show `PLACEHOLDER`. */
  async recover(): Promise<void> {
    const { replay, frame } = this.#run.execution;
    while (replay.peek({ what: this.#nextStep, round: frame.round })) {
      const sent = await this.#send(PLACEHOLDER);
      const isThere = await orMissing(this.#surface.change(sent, PLACEHOLDER)).catch(waitOutOutage);
      if (isThere) this.#shown.push({ sent, content: PLACEHOLDER });
    }
  }

  /** Makes the messages show this text. With `isLast`, it also deletes the messages that are not needed. */
  async show(text: string, isLast: boolean): Promise<void> {
    const pieces = [...splitText(text)];
    for (const [index, content] of pieces.entries()) {
      const message = this.#shown[index];
      if (!message) this.#shown.push({ sent: await this.#sendInTurn(content), content });
      else if (message.content !== content) await this.#surface.change(message.sent, content).catch(waitOutOutage);
      if (message) message.content = content;
    }
    for (const { sent } of isLast ? this.#shown.splice(pieces.length) : [])
      await orMissing(this.#surface.change(sent)).catch(waitOutOutage);
  }

  /**
   * Sends a new message once no other stream is sending in the channel. After a crash, every step that had begun is
   * repeated. If many steps had begun, the repeat of the one message that Discord did get could wait behind the others
   * until Discord had forgotten its nonce.
   */
  async #sendInTurn(content: string): Promise<SentMessage> {
    for (let other = this.#surface.busy(); other; other = this.#surface.busy()) await other;
    return this.#send(content);
  }

  async #send(content: string): Promise<SentMessage> {
    const { execution, link } = this.#run;
    const spec = { what: this.#nextStep, kind: "effect", saveAtOnce: true } as const;
    const isFirst = this.#shown.length === 0;
    this.#count++;
    // The step is saved before the message is sent. Otherwise a later try with a shorter text would never find this
    // message.
    execution.saving.learned();
    const sent = await link.call(spec, async (attempt): Promise<SentMessage> => {
      const { id, channel_id, flags, interaction_metadata } = await this.#surface.send(content, isFirst, attempt);
      return { id, channel_id, flags, interaction_metadata };
    });
    this.#surface.note(sent);
    return sent;
  }
}
