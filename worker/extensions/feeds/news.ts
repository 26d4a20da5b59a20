import type { Entry } from "./parse.ts";

const MAX_ENTRIES = 1000;
/** An entry has up to three marks, so this also remembers at least 1,000 that the feed has dropped. */
const MAX_MARKS = 6000;

async function markOf(parts: unknown[]): Promise<string> {
  const hash = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(parts)));
  return btoa(String.fromCharCode(...new Uint8Array(hash, 0, 9)));
}

/** An entry is known if any mark is, so that an edited title, a touched date or a new id does not make it news. */
function marksOf({ id, title, link, date }: Entry, linkIsShared: boolean): Promise<string[]> {
  const whole = [link, title, date];
  if (id) return Promise.all((link && date ? [[id], whole] : [[id]]).map(markOf));
  // Without a link of its own, only the date tells one "Service is down" from the next.
  if (!link || linkIsShared) return Promise.all([markOf(whole)]);
  return Promise.all([whole, [link, title], ...(date ? [[link, date]] : [])].map(markOf));
}

/** Picks the entries that are not in `seen` and not dated before `since`, oldest first, and gives the new `seen`. */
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
    // Put last, so that what the feed still lists is the last to be forgotten.
    for (const mark of marks) {
      known.delete(mark);
      known.add(mark);
    }
  }
  return { news, seen: [...known].slice(-MAX_MARKS) };
}
