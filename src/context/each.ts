import { Paged } from "../discord/index.ts";
import { DefinitionError, type RecordedError, recordError, reviveError } from "../errors/index.ts";
import { fingerprint, shapeOf } from "../values/index.ts";
import type { Host, Outcome } from "./host.ts";

/** The maximum number of errors that the result of `ctx.each` keeps. */
const MAX_ERRORS = 10;
/** The shortest time between two calls of `onProgress`. The last call, at the end of the work, does not wait for it. */
const PROGRESS_MS = 5000;
const CHANGED =
  "The list of a ctx.each no longer begins with the items that are done or begun, so some would be taken twice or never. A deploy has changed the list, or it comes from something that is no step, such as a module variable.";

/** How far `ctx.each` has got. */
interface EachProgress {
  /** The number of items that were handled without an error. */
  done: number;
  /** The number of items that threw. */
  failed: number;
}

/** The options of `ctx.each`. */
export interface EachOptions {
  /**
   * Gets the counts so far, at most once in five seconds and once more at the end. If it throws, the work goes on, and
   * only its first error is logged.
   */
  onProgress?(progress: EachProgress): unknown;
}

/** The result of `ctx.each`, once it has been through all its items. */
export interface EachResult extends EachProgress {
  /** The errors of the first ten items that failed. */
  errors: unknown[];
}

/** The progress that each checkpoint records. This is a stored format, and so are the states that hold it. */
interface EachTally extends EachProgress {
  /** When `onProgress` was last called, or the work began. */
  toldAt?: number;
  hasProgressFailed?: boolean;
}

/**
 * Identifies an item for the list's fingerprint. If the item has an `id`, as a model does, only that counts, since its
 * other fields may differ after a deploy.
 */
function identify(item: unknown): string {
  try {
    return String((item as { id?: unknown } | null)?.id ?? JSON.stringify(item));
  } catch {
    return typeof item;
  }
}

const printWith = (before: string, item: unknown): string => fingerprint(`${before} ${identify(item)}`);

export async function each<Item>(
  host: Host,
  items: Iterable<Item> | Paged<Item>,
  work: (item: Item) => unknown,
  { onProgress }: EachOptions,
): Promise<EachResult> {
  if (!(items instanceof Paged) && (typeof items === "string" || !(Symbol.iterator in Object(items))))
    throw new DefinitionError(
      "ctx.each takes a list, guild.members() or channel.history(), since it must find its position again after a crash. Read anything else into a list first.",
    );
  if (typeof work !== "function" || (onProgress !== undefined && typeof onProgress !== "function"))
    throw new DefinitionError(
      "ctx.each takes items and a function, as in ctx.each(members, (member) => member.kick()).",
    );
  const walk = new Walk(host, work, onProgress);
  const none = { done: 0, failed: 0 };
  const { state, kept = [] } = await (items instanceof Paged ? walk.pages(items, none) : walk.list([...items], none));
  await walk.tellProgress(state);
  return { done: state.done, failed: state.failed, errors: kept.map((error) => reviveError(error as RecordedError)) };
}

/** One call of `ctx.each`. Each item is a round. Each page is a round too, which contains the rounds of its items. */
class Walk<Item> {
  readonly #host: Host;
  readonly #work: (item: Item) => unknown;
  readonly #onProgress: EachOptions["onProgress"];

  constructor(host: Host, work: (item: Item) => unknown, onProgress: EachOptions["onProgress"]) {
    this.#host = host;
    this.#work = work;
    this.#onProgress = onProgress;
  }

  async pages(pages: Paged<Item>, first: EachTally): Promise<Outcome<EachTally>> {
    const start = { tally: first, cursor: pages.first };
    const name = { what: `each ${pages.name}`, digest: fingerprint(shapeOf(this.#work)) };
    const end = await this.#host.steps.rounds(name, start, async ({ tally, cursor }) => {
      const { items, next } = await pages.read(cursor);
      const { state, kept } = await this.list(items, tally);
      return { state: { tally: state, cursor: next ?? cursor }, isOver: next === undefined, kept };
    });
    return { ...end, state: end.state.tally };
  }

  /**
   * Calls `work` for each of `items`, one round each, and returns the counts added to those in `first`. The handler
   * builds the list again on each pass. So each checkpoint holds a fingerprint of the finished items and the item that
   * comes next, and the run is stopped if those items have changed.
   */
  async list(items: Item[], first: EachTally): Promise<Outcome<EachTally>> {
    const { steps } = this.#host;
    const printUpTo = (index: number): string => items.slice(0, index + 1).reduce(printWith, "");
    const name = { what: "each", digest: items.reduce(printWith, fingerprint(shapeOf(this.#work))) };
    let isChecked = false;
    const end = await steps.rounds(name, { tally: first, index: 0, print: printUpTo(0) }, async (state) => {
      const { index, print } = state;
      if (!isChecked && printUpTo(index) !== print) return steps.stop(CHANGED);
      isChecked = true;
      if (index >= items.length) return { state, isOver: true };
      const item = items[index] as Item;
      const next = { index: index + 1, print: printWith(print, items[index + 1]) };
      const { state: tally, kept } = await this.#take(item, await this.#tellIfDue(state.tally));
      return { state: { tally, ...next }, isOver: next.index === items.length, kept };
    });
    return { ...end, state: end.state.tally };
  }

  /** Calls `onProgress`, and returns whether it has ever failed. Only its first error is logged. */
  async tellProgress({ done, failed, hasProgressFailed = false }: EachTally): Promise<boolean> {
    try {
      await this.#onProgress?.({ done, failed });
      return hasProgressFailed;
    } catch (error) {
      if (!hasProgressFailed) this.#host.warn("progress-failed", error);
      return true;
    }
  }

  async #tellIfDue(tally: EachTally): Promise<EachTally> {
    if (!this.#onProgress) return tally;
    const now = this.#host.steps.now();
    const { toldAt = now } = tally;
    if (now - toldAt < PROGRESS_MS) return { ...tally, toldAt };
    return { ...tally, toldAt: now, hasProgressFailed: await this.tellProgress(tally) };
  }

  async #take(item: Item, tally: EachTally): Promise<Omit<Outcome<EachTally>, "isOver">> {
    try {
      await this.#work(item);
      return { state: { ...tally, done: tally.done + 1 } };
    } catch (error) {
      if (tally.failed === 0) this.#host.warn("item-failed", error);
      return {
        state: { ...tally, failed: tally.failed + 1 },
        kept: tally.failed < MAX_ERRORS ? [recordError(error)] : [],
      };
    }
  }
}
