import { createHash, randomUUID } from "node:crypto";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { EXPORT_FORMAT, isRecord, isScopeName, pageOf, parseJson, type ScopeName } from "../../protocol/index.ts";
import { counted } from "../progress.ts";
import { linesOf } from "./lines.ts";
import { type BotLink, type Target, withBot } from "./link.ts";

export interface ImportOptions extends Target {
  overwrite?: boolean | undefined;
  dryRun?: boolean | undefined;
}

/** One scope's part of an export. */
interface ScopeSection {
  scope: ScopeName;
  digest: string;
  rows: number;
}

const isCell = (cell: unknown): boolean =>
  isRecord(cell)
    ? typeof cell.base64 === "string" || /^-?\d+$/.test(String(cell.integer))
    : cell === null || ["string", "number"].includes(typeof cell);

/** The columns of edgecog's tables that hold JSON. They are checked, because invalid JSON would throw at every read. */
const JSON_COLUMNS = new Set([
  "edgecog_values.value",
  "edgecog_meta.value",
  "edgecog_jobs.body",
  "edgecog_loops.state",
  "edgecog_runs.input",
  "edgecog_waits.interest",
  "edgecog_answers.data",
]);

const isJson = (cell: unknown): boolean =>
  typeof cell === "number" || (typeof cell === "string" && parseJson(cell) !== undefined);

function faultOfHeader(line: unknown): string | undefined {
  if (!isRecord(line) || line.edgecog !== "export")
    return "it does not begin as an export of edgecog's does. For another bot's CSV or JSON, add --store NAME";
  if (line.format !== EXPORT_FORMAT)
    return `it has format ${line.format}, and this edgecog reads ${EXPORT_FORMAT}. Upgrade edgecog`;
  return isRecord(line.only) && line.only.userId
    ? "it has one user's part of each scope, which is for reading, and would replace everyone else's"
    : undefined;
}

/**
 * Validates a whole export file, and throws at its first fault. Returns each scope's name, digest and number of rows.
 */
async function check(path: string): Promise<ScopeSection[]> {
  const sections: ScopeSection[] = [];
  let open: (Omit<ScopeSection, "digest"> & { hash: ReturnType<typeof createHash>; columns?: string[] }) | undefined;
  let [number, hasHeader, isDone] = [0, false, false];
  const refuse = (fault: string): never => {
    throw new Fatal(`${path}, line ${number}: ${fault}. Nothing was imported.`, 1);
  };
  const DAMAGED = "it is damaged here. Export again, or use another copy";
  for await (const { text } of linesOf(path)) {
    number++;
    if (!text) continue;
    const line = parseJson(text);
    open?.hash.update(text);
    if (!hasHeader) {
      const fault = faultOfHeader(line);
      hasHeader = fault ? refuse(fault) : true;
    } else if (Array.isArray(line)) {
      if (!open || line.length !== open.columns?.length || !line.every(isCell)) return refuse(DAMAGED);
      const broken = open.columns.findIndex((column, at) => JSON_COLUMNS.has(column) && !isJson(line[at]));
      if (broken >= 0)
        refuse(`${JSON.stringify(line[broken]).slice(0, 50)} should hold JSON, and does not. Mend it, or export again`);
      open.rows++;
    } else if (!isRecord(line) || isDone) refuse(DAMAGED);
    else if (!open && isScopeName(line.scope) && line.scope > (sections.at(-1)?.scope ?? "")) {
      open = { scope: line.scope, rows: 0, hash: createHash("sha256") };
    } else if (open && typeof line.table === "string" && Array.isArray(line.columns))
      open.columns = line.columns.map((column) => `${line.table}.${column}`);
    else if (open && line.end === open.scope && line.rows === open.rows) {
      sections.push({ scope: open.scope, rows: open.rows, digest: open.hash.digest("hex") });
      open = undefined;
    } else if (!open && line.done === sections.length) isDone = true;
    else if (!open || typeof line.sql !== "string") refuse(DAMAGED);
  }
  if (!isDone) refuse("it ends early. If its export was cut off, run that again, and it goes on");
  return sections;
}

/**
 * One scope's part of an export, while it is being imported. `pages` counts the pages that the scope has stored so far,
 * and `text` is not sent yet.
 */
interface PendingSection {
  scope: string;
  digest: string;
  text: string;
  pages: number;
}

/**
 * Sends pages from the start of `section.text` to its scope, until the rest fits in one page. The scope sets the pages
 * aside, and does not import them until `applyImport`.
 */
async function stage(bot: BotLink, section: PendingSection): Promise<void> {
  while (section.text.length > bot.pageLength) {
    const page = (): string => pageOf(section.text, bot.pageLength);
    await bot.all(() => [
      { scope: section.scope, method: "stageImport", args: [section.digest, section.pages, page()] },
    ]);
    section.text = section.text.slice(page().length);
    section.pages++;
  }
}

/**
 * Imports, from the export at `path`, the scopes that are keys of `digests`. Small scopes share a request. After each
 * group, `done` is called with the number of scopes in it.
 */
async function send(
  bot: BotLink,
  path: string,
  digests: Map<string, string>,
  done: (count: number) => void,
): Promise<void> {
  const waiting: PendingSection[] = [];
  const flush = async (): Promise<void> => {
    await bot.all(async () => {
      for (const section of waiting) await stage(bot, section);
      return waiting.map(({ scope, digest, pages, text }) => ({
        scope,
        method: "applyImport",
        args: [digest, pages, text],
      }));
    });
    done(waiting.splice(0).length);
  };
  let open: PendingSection | undefined;
  for await (const { text } of digests.size > 0 ? linesOf(path) : []) {
    const line = text.startsWith("{") ? (JSON.parse(text) as { scope?: string; end?: string }) : {};
    const digest = digests.get(line.scope ?? "");
    if (line.scope && digest) open = { scope: line.scope, digest, text: "", pages: 0 };
    if (!open || !text) continue;
    open.text += `${text}\n`;
    await stage(bot, open);
    if (!line.end) continue;
    // The bot scope gets a request of its own. Restoring restarts it, which would fail the calls that other scopes make
    // to be added to its list of scopes.
    const isAlone = open.scope === "bot";
    if (isAlone && waiting.length > 0) await flush();
    waiting.push(open);
    if (
      isAlone ||
      open.pages > 0 ||
      waiting.reduce((sum, section) => sum + section.text.length, 0) > bot.pageLength / 2
    )
      await flush();
    open = undefined;
  }
  await flush();
}

export async function importData(path: string, options: ImportOptions): Promise<void> {
  const all = await check(path);
  const work = async (bot: BotLink): Promise<void> => {
    const calls = all.map(({ scope, digest }) => ({ scope, method: "inspectImport", args: [digest] }));
    const states = options.overwrite ? [] : await bot.all<string>(calls);
    const occupied = all.filter((_, index) => states[index] === "occupied").map(({ scope }) => scope);
    if (occupied.length > 0)
      throw new Fatal(
        `${occupied.length} scope(s) have data already, such as ${occupied[0]}. Nothing was imported. To replace all that they have, add --overwrite.`,
        1,
      );
    const sections = all.filter((_, index) => states[index] !== "same");
    const rows = sections.reduce((sum, section) => sum + section.rows, 0);
    if (sections.length < all.length)
      console.log(
        `${all.length - sections.length} scope(s) have imported this before, and are left as they are. To restore them again, add --overwrite.`,
      );
    console.log(
      `This writes ${rows} row(s) in ${sections.length} scope(s). Cloudflare bills indexes, and some 15 to 60 rows for each scope, on top. Its Free plan has 100,000 a day.`,
    );
    if (options.dryRun) return console.log("Nothing was changed.");
    // A scope skips a digest that it has already imported, so `--overwrite` adds a random suffix to each digest.
    const again = options.overwrite ? randomUUID() : "";
    const show = counted();
    let count = 0;
    await send(bot, path, new Map(sections.map(({ scope, digest }) => [scope, digest + again])), (more) => {
      count += more;
      show(`Imported ${count} of ${sections.length} scope(s)`);
    });
    await bot.all(all.map(({ scope }) => ({ scope, method: "settleImport", args: [] })));
    show();
    console.log(sections.length > 0 ? "It is imported." : "Nothing was left to import.");
  };
  await withBot(options, work, true);
}
