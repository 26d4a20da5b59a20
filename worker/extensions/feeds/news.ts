import type { Entry } from "./parse.ts";

const MAX_ENTRIES = 1000;
/**
 * The maximum number of remembered marks. An entry has up to three, so this also covers 1,000 entries that the feed has
 * dropped.
 */
const MAX_MARKS = 6000;

async function markOf(parts: unknown[]): Promise<string> {
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(parts)));
  return btoa(String.fromCharCode(...new Uint8Array(hash, 0, 9)));
}

/**
 * Returns the hashes that identify an entry. It is known if any one of them is, so an edited title, a changed date or a
 * new id does not make it news.
 */
function marksOf({ id, title, link, date }: Entry, linkIsShared: boolean): Promise<string[]> {
  const whole = [link, title, date];
  if (id) return Promise.all((link && date ? [[id], whole] : [[id]]).map(markOf));
  // Without a link of its own, only the date tells one "Service is down" from the next.
  if (!link || linkIsShared) return Promise.all([markOf(whole)]);
  return Promise.all([whole, [link, title], ...(date ? [[link, date]] : [])].map(markOf));
}

/**
 * Returns the entries that are not in `seen` and not dated before `since`, oldest first, together with the new `seen`.
 */
export async function findNews(
  entries: Entry[],
  seen: string[],
  since: number,
): Promise<{ news: Entry[]; seen: string[] }> {
  const isDated = entries.every(({ date }) => date !== undefined);
  const newestFirst = isDated ? entries.toSorted((a, b) => (b.date ?? 0) - (a.date ?? 0)) : entries;
  const byLink = Map.groupBy(entries, ({ link }) => link);
  const known = new Set(seen);
  const news: Entry[] = [];
  for (const entry of newestFirst.slice(0, MAX_ENTRIES).reverse()) {
    const marks = await marksOf(entry, byLink.get(entry.link)?.length !== 1);
    if (!marks.some((mark) => known.has(mark)) && (entry.date ?? since) >= since) news.push(entry);
    // The marks move to the end, so that the entries that the feed still lists are the last to be forgotten.
    for (const mark of marks) {
      known.delete(mark);
      known.add(mark);
    }
  }
  return { news, seen: [...known].slice(-MAX_MARKS) };
}
