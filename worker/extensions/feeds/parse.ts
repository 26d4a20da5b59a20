import { CommandError } from "edgecog";
import { decodeHTML, decodeHTMLStrict } from "entities/decode";
import { parseFeed } from "feedsmith";

const MAX_TITLE = 200;
const MAX_LINK = 1000;

export interface Entry {
  id: string | undefined;
  title: string;
  link: string | undefined;
  /** In Unix milliseconds. */
  date: number | undefined;
}

export interface Feed {
  title: string;
  entries: Entry[];
}

function toLine(text = ""): string {
  const characters = [
    ...text
      .replace(/\s+/g, " ")
      .trim()
      .slice(0, 4 * MAX_TITLE),
  ];
  return characters.slice(0, MAX_TITLE).join("") + (characters.length > MAX_TITLE ? "…" : "");
}

const BLOCK = /<\/?(?:p|br|div|li|tr|td|h\d|blockquote|pre|hr)\b[^<>]*>/gi;
const fromHtml = (html = ""): string => toLine(decodeHTML(html.replace(BLOCK, " ").replace(/<[^<>]*>/g, "")));

function fromAtom(text: { value?: string; type?: string } | undefined): string {
  return text?.type?.includes("html") ? fromHtml(text.value) : toLine(text?.value);
}

const withoutTags = (text: string): string =>
  text.replace(/<(b|i|em|strong|code)>(.*?)<\/\1>/gs, (_, _tag, inner: string) => withoutTags(inner));

/**
 * RSS does not say whether a title is HTML. Entities in a title are nearly always HTML, while "<T>" is more often text.
 */
const fromRss = (text = ""): string => toLine(decodeHTMLStrict(withoutTags(text.slice(0, 20 * MAX_TITLE))));

/** Resolves a link against `bases`, which start with the feed's own address and go inwards. */
function toLink(href: string | undefined, ...bases: (string | undefined)[]): string | undefined {
  const base = bases.reduce((outer, inner) => (inner && URL.parse(inner, outer)?.href) || outer);
  const url = href ? URL.parse(href, base) : null;
  return url && /^https?:$/.test(url.protocol) && url.href.length <= MAX_LINK ? url.href : undefined;
}

function toDate(text = ""): number | undefined {
  // Nothing tells whether 05/12/2026 is in May or in December, and "mar." is a French Tuesday.
  if (/^\s*\d\d?[./-]\d\d?[./-]|[^ -~\s]|\p{L}\.,/u.test(text)) return undefined;
  const date = Date.parse(text);
  // An earlier date is a placeholder, or had no year, for which `Date.parse` assumes 2001.
  return date >= Date.UTC(2002, 0) ? date : undefined;
}

function parse(text: string): ReturnType<typeof parseFeed<string>> | undefined {
  try {
    return parseFeed(text);
  } catch {
    return undefined;
  }
}

/** Reads RSS, in its RDF form too, or Atom. `url` is where the text came from. */
export function toFeed(text: string, url: string): Feed {
  const parsed = parse(text);
  if (!parsed || parsed.format === "json") throw new CommandError("That page is not an RSS or Atom feed.");
  if (parsed.format === "atom") {
    const { title, entries = [], xml } = parsed.feed;
    return {
      title: fromAtom(title),
      entries: entries.map((entry) => ({
        id: entry.id,
        title: fromAtom(entry.title) || fromAtom(entry.summary ?? entry.content),
        link: toLink(
          (
            entry.links?.find(({ rel = "alternate" }) => rel === "alternate") ??
            entry.links?.find(({ rel }) => rel === "enclosure")
          )?.href,
          url,
          xml?.base,
          entry.xml?.base,
        ),
        date: toDate(entry.published ?? entry.updated),
      })),
    };
  }
  const { title, items = [], xml } = parsed.feed;
  return {
    title: fromRss(title),
    entries: items.map((item) => {
      const guid = "guid" in item ? item.guid : undefined;
      const permalink = guid?.isPermaLink !== false && /^https?:/.test(guid?.value ?? "") ? guid?.value : undefined;
      return {
        id: guid?.value,
        title: fromRss(item.title) || fromHtml(item.description),
        link: toLink(
          item.link ?? permalink ?? ("enclosures" in item ? item.enclosures?.[0]?.url : undefined),
          url,
          xml?.base,
          item.xml?.base,
        ),
        date: toDate(("pubDate" in item && item.pubDate) || item.dc?.dates?.[0]),
      };
    }),
  };
}
