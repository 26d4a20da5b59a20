import { type Outgoing, orMissing } from "../../discord/index.ts";

/** The updates of one message that have been under way together. */
interface Burst {
  /** The updates, in the order in which handlers asked for them. */
  updates: Outgoing[];
  /** The number of updates that are still under way. */
  open: number;
  /** Whether updates have overlapped, so that Discord may have applied them out of order. */
  isUnsure: boolean;
}

/**
 * Makes concurrent updates of one message end in the right state. Each click updates its message by its own request,
 * and Discord can apply those in any order. A queue would keep a crowd waiting, so they are all sent at once, and the
 * last to finish sends their combined result again.
 */
export class Overlaps {
  readonly #bursts = new Map<string, Burst>();
  readonly #failed: (error: unknown) => void;

  /**
   * `failed` gets the error if sending the combined update fails. No handler gets that error, since each handler's own
   * update has succeeded.
   */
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

/** Combines updates so that the later fields win. Files are left out, so that they are not uploaded twice. */
function merged(updates: Outgoing[]): Outgoing {
  const fields = updates.flatMap(({ files: _, attachments: __, ...rest }) => Object.entries(rest));
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}
