import { DefinitionError } from "../../errors/index.ts";

/** Where a page begins. It is plain data, which `ctx.each` stores. */
interface Cursor {
  /** The id of the last item so far. */
  last: string | undefined;
  /** The number of items in the earlier pages. */
  count: number;
}

interface PageSource<Item> {
  /** Distinguishes these pages from others in the same run. */
  name: string;
  pageSize: number;
  limit?: number | undefined;
  /**
   * Fetches up to `size` items after the item with the id `last`, or from the start if that is `undefined`. A shorter
   * page means that there are no more.
   */
  ask(last: string | undefined, size: number): Promise<Item[]>;
}

/**
 * Items that Discord returns a page at a time. Go through them with `for await`, or with `ctx.each` if there may be
 * very many.
 */
export class Paged<Item> implements AsyncIterable<Item> {
  /** @internal */
  readonly first: Cursor = { last: undefined, count: 0 };
  readonly #source: PageSource<Item>;

  /** @internal */
  constructor(source: PageSource<Item>) {
    const { limit = 0, name } = source;
    if (!(limit >= 0 && (Number.isInteger(limit) || limit === Number.POSITIVE_INFINITY)))
      throw new DefinitionError(`The limit of the ${name} is ${limit}. Give a whole number, or leave it out for all.`);
    this.#source = source;
  }

  /** @internal */
  get name(): string {
    return this.#source.name;
  }

  /** @internal */
  async read({ last, count }: Cursor): Promise<{ items: Item[]; next: Cursor | undefined }> {
    const { pageSize, limit = Number.POSITIVE_INFINITY, ask } = this.#source;
    const size = Math.min(pageSize, limit - count);
    const items = size > 0 ? await ask(last, size) : [];
    const next = { last: (items.at(-1) as { id: string } | undefined)?.id, count: count + items.length };
    return { items, next: items.length < size || next.count >= limit ? undefined : next };
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Item> {
    for (let cursor: Cursor | undefined = this.first; cursor; ) {
      const page = await this.read(cursor);
      yield* page.items;
      cursor = page.next;
    }
  }
}
