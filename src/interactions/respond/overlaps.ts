import { type Outgoing, orMissing } from "../../discord/index.ts";

/** The updates of one message that have been under way together. */
interface Burst {
  /** In the order in which they were asked for. */
  updates: Outgoing[];
  open: number;
  isUnsure: boolean;
}

/**
 * Each click updates its message by a request of its own, and Discord can take those in any order. To queue them would
 * leave a crowd waiting, so they go at once, and the last to end says again what they come to.
 */
export class Overlaps {
  readonly #bursts = new Map<string, Burst>();
  readonly #failed: (error: unknown) => void;

  /** `failed` is told when a repeat fails. No handler is, since each has had its own answer. */
  constructor(failed: (error: unknown) => void) {
    this.#failed = failed;
  }

  async update<T>(
    messageId: string,
    update: Outgoing,
    send: () => Promise<T>,
    repeat: (all: Outgoing) => Promise<unknown>,
  ): Promise<T> {
    const burst = this.#bursts.get(messageId) ?? { updates: [], open: 0, isUnsure: false };
    this.#bursts.set(messageId, burst);
    burst.isUnsure = burst.open++ > 0;
    burst.updates.push(update);
    try {
      return await send();
    } catch (error) {
      burst.updates = burst.updates.filter((other) => other !== update);
      throw error;
    } finally {
      while (burst.open === 1 && burst.isUnsure && burst.updates.length > 0) {
        burst.isUnsure = false;
        burst.updates = [merged(burst.updates)];
        await orMissing(repeat(burst.updates[0] as Outgoing)).catch(this.#failed);
      }
      if (--burst.open === 0) this.#bursts.delete(messageId);
    }
  }
}

/** Files are not sent twice. */
function merged(updates: Outgoing[]): Outgoing {
  const fields = updates.flatMap(({ files: _, attachments: __, ...rest }) => Object.entries(rest));
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}
