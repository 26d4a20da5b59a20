import { expect, test } from "vitest";
import { decode } from "../../worker/extensions/feeds/decode.ts";
import { findNews } from "../../worker/extensions/feeds/news.ts";
import { toFeed } from "../../worker/extensions/feeds/parse.ts";

const HOME = "https://feeds.example.com/blog/feed.xml";
const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?><a>Café</a>`;

test.each([
  ["UTF-8 with a mark", Buffer.from("\ufeff<a>Café</a>"), null],
  ["UTF-8 that is called Latin-1", Buffer.from(declared("ISO-8859-1")), "text/xml; charset=iso-8859-1"],
  ["Latin-1 that is served as UTF-8", Buffer.from(declared("ISO-8859-1"), "latin1"), "text/xml; charset=utf-8"],
  ["Latin-1 under an unknown name", Buffer.from(declared("nonsense"), "latin1"), null],
  ["UTF-8 with a stray byte", Buffer.concat([Buffer.from(declared("UTF-8")), Buffer.from([0xff])]), null],
  [
    "UTF-8 with a stray byte and no name",
    Buffer.concat([Buffer.from("<a>Café</a>é"), Buffer.from([0xa0])]),
    "text/xml; charset=utf-8",
  ],
  ["UTF-8 with a mark and a stray byte", Buffer.concat([Buffer.from("\ufeff<a>Café</a>"), Buffer.from([0xa0])]), null],
  ["UTF-16LE with a mark", Buffer.from("\ufeff<a>Café</a>", "utf16le"), "text/xml; charset=utf-8"],
  ["UTF-16BE without one", Buffer.from("<a>Café</a>", "utf16le").swap16(), null],
])("%s is decoded", (_, bytes, type) => expect(decode(bytes, type)).toMatch(/^<.*>Café</));

const itemOf = (inner) =>
  toFeed(`<rss version="2.0"><channel><title>T</title><item>${inner}</item></channel></rss>`, HOME).entries[0];

test.for([
  ["Mon, 01 Jan 0001 00:00:00 +0000", undefined],
  ["0001-01-01T00:00:00Z", undefined],
  ["Thu, 01 Jan 1970 00:00:01 +0000", undefined],
  ["Sat, 30 Dec 1899 00:00:00 GMT", undefined],
  ["Dec 24", undefined],
  ["Episode 12", undefined],
  ["mar., 22 déc. 2026 10:00:00 +0000", undefined],
  ["mar, 22 Dec 2026 10:00:00 +0000", Date.UTC(2026, 11, 22, 10)],
  ["Tue, 22 Dec 26 10:00:00 GMT", Date.UTC(2026, 11, 22, 10)],
])("the date %s is read, or left out so that its item is not taken for old", ([text, date]) =>
  expect(itemOf(`<title>A</title><pubDate>${text}</pubDate>`).date).toBe(date),
);

test("paragraphs stay apart, and an enclosure stands in for a link", () => {
  const item = itemOf(
    '<description><![CDATA[<p>One</p><p>T<b>w</b>o<br/>Three</p>]]></description><enclosure url="/1.mp3" length="1" type="audio/mpeg"/>',
  );
  const atom = `<feed xmlns="http://www.w3.org/2005/Atom"><title>T</title><entry><id>1</id><link rel="enclosure" href="/2.mp3"/></entry></feed>`;
  expect([item.title, item.link, toFeed(atom, HOME).entries[0].link]).toEqual([
    "One Two Three",
    "https://feeds.example.com/1.mp3",
    "https://feeds.example.com/2.mp3",
  ]);
});

test("entries have plain titles, and only resolved http links", () => {
  const atom = `<feed xmlns="http://www.w3.org/2005/Atom" xml:base="/a/"><title>T</title>
    <entry xml:base="b/"><id>1</id><title type="html">&lt;b>Box&lt;/b>&amp;lt;T&amp;gt;</title>
      <link rel="edit" href="no"/><link href="c"/><updated>2026-01-01T00:00:00Z</updated></entry></feed>`;
  expect(toFeed(atom, HOME).entries).toEqual([
    { id: "1", title: "Box<T>", link: "https://feeds.example.com/a/b/c", date: Date.UTC(2026, 0, 1) },
  ]);
  const rss = `<rss version="2.0"><channel><title>T</title>
    <item><title><![CDATA[It&#8217;s\n<b>Box</b><T><i>]]></title><link>one</link><pubDate>05/12/2026</pubDate></item>
    <item><description>&lt;p>${"x".repeat(300)}</description><link>javascript:void(0)</link></item>
    <item><title>3</title><guid>https://example.com/3</guid></item></channel></rss>`;
  expect(toFeed(rss, HOME).entries).toEqual([
    { title: "It’s Box<T><i>", link: "https://feeds.example.com/blog/one" },
    { title: `${"x".repeat(200)}…` },
    { id: "https://example.com/3", title: "3", link: "https://example.com/3" },
  ]);
  const rdf = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://purl.org/rss/1.0/">
    <channel><title>T</title></channel><item><title>R</title><link>/r</link></item></rdf:RDF>`;
  expect(toFeed(rdf, HOME).entries).toEqual([{ title: "R", link: "https://feeds.example.com/r" }]);
  for (const page of ["", "<html><body>Hello</body></html>", "{}", rss.slice(0, 80)])
    expect(() => toFeed(page, HOME)).toThrow("not an RSS or Atom feed");
});

const [a, b] = [
  { title: "a", link: "/a", date: 10 },
  { title: "b", link: "/b", date: 20 },
];

test.each([
  ["reordered, dropped and restored", [[a, b], [b, a], [], [a, b]], []],
  ["retitled", [[a], [{ ...a, title: "A" }]], []],
  ["dated anew", [[a], [{ ...a, date: 30 }]], []],
  ["given another id", [[{ ...a, id: "1" }], [{ ...a, id: "2" }]], []],
  ["rewritten under its id", [[{ ...a, id: "1" }], [{ ...b, id: "1" }]], []],
  ["from the back catalogue", [[b], [b, { ...a, date: 1 }]], []],
  ["new, in any order or twice", [[], [a, b, a]], ["a", "b"]],
  ["new, without dates or links", [[{ title: "1" }], [{ title: "3" }, { title: "2" }, { title: "1" }]], ["2", "3"]],
  ["new, at the one address", [[{ title: "1", link: "/q" }], [{ title: "2", link: "/q" }]], ["2"]],
  ["new, with the link of another", [[a], [{ ...b, link: "/a" }, a]], ["b"]],
])("of entries that are %s, the right ones are news", async (_, [first, ...later], expected) => {
  let { seen } = await findNews(first, [], 5);
  const titles = [];
  for (const entries of later) {
    const found = await findNews(entries, seen, 5);
    seen = found.seen;
    titles.push(...found.news.map(({ title }) => title));
  }
  expect(titles).toEqual(expected);
});
