import { existsSync, globSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";

const pages = globSync("docs/*.md").map((path) => path.replaceAll("\\", "/"));
const proseOf = (path) => readFileSync(path, "utf8").replace(/^```.*?^```/gms, "");

function linksIn(from) {
  const links = proseOf(from)
    .replace(/`[^`\n]*`/g, "")
    .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g);
  return Array.from(links, ([, to, anchor]) => ({ from, to: to ? posix.join(posix.dirname(from), to) : from, anchor }));
}

const anchorsOf = (path) =>
  Array.from(proseOf(path).matchAll(/^#+ (.*?)\r?$/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("each link in the docs leads to a file, and to a heading that it has", () => {
  const links = ["README.md", "CONTRIBUTING.md", "llms.txt", ...pages].flatMap(linksIn);
  expect(links.length).toBeGreaterThan(100);
  expect(links.filter(({ to, anchor }) => !existsSync(to) || (anchor && !anchorsOf(to).includes(anchor)))).toEqual([]);
});

test.for(["README.md", "llms.txt"])("%s lists every page", (index) => {
  const listed = linksIn(index).map(({ to }) => to);
  expect(pages.filter((page) => !listed.includes(page))).toEqual([]);
});

test("each event that the Worker logs is explained", () => {
  const source = globSync("src/{runtime,uploads,i18n,hosted-bridge}/**/*.ts").map((path) => readFileSync(path, "utf8"));
  const events = source.flatMap((text) =>
    Array.from(text.matchAll(/(?:report\(\s*|logError\([\w.#]+, |failed\()"([a-z-]+)"/g), ([, event]) => event),
  );
  const docs = pages.map(proseOf).join();
  expect(events.length).toBeGreaterThan(20);
  expect([...new Set(events)].filter((event) => !docs.includes(`\`${event}\``))).toEqual([]);
});
