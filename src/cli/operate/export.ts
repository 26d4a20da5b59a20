import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import {
  EXPORT_FORMAT,
  PAGE_LENGTH,
  parseJson,
  type ScopeExport,
  type ScopeName,
  type Subject,
  scopeOf,
} from "../../protocol/index.ts";
import { fingerprint } from "../../values/hash.ts";
import { counted } from "../progress.ts";
import { discover } from "./discover.ts";
import { linesOf } from "./lines.ts";
import { type BotLink, type Target, withBot } from "./link.ts";

/** How much of an interrupted export is complete: its bytes, its number of scopes, and the last scope's name. */
interface ExportProgress {
  length: number;
  scopes: number;
  last: string;
}

async function readProgress(path: string, source: string): Promise<ExportProgress> {
  const progress = { length: 0, scopes: 0, last: "" };
  for await (const { text, end, isWhole } of existsSync(path) ? linesOf(path) : []) {
    if (!isWhole) break;
    if (progress.length === 0 && (parseJson(text) as { source?: string } | undefined)?.source !== source)
      throw new Fatal(`${path} is part of another export. Delete it, or name another file.`, 1);
    const last = /^\{"end":"([^"]+)"/.exec(text)?.[1];
    if (last) Object.assign(progress, { scopes: progress.scopes + 1, last });
    if (last || progress.length === 0) progress.length = end;
  }
  return progress;
}

/**
 * Reads one page of the export that a scope has stored under the name `copy`, in pieces of `bot.pageLength` characters.
 * Returns `null` if the scope no longer has the page.
 */
async function readPage(bot: BotLink, scope: ScopeName, copy: string, page: number): Promise<string | null> {
  for (let text = ""; ; ) {
    const args = (): unknown[] => [copy, page, text.length, bot.pageLength];
    const [piece = null] = await bot.all<string | null>(() => [{ scope, method: "exportPage", args: args() }]);
    if (piece === null) return null;
    text += piece;
    // A piece of another length than was asked for ends the page. It is longer if the Worker is of an earlier release,
    // which returns the whole page at once.
    if (piece.length !== bot.pageLength || text.length >= PAGE_LENGTH) return text;
  }
}

/**
 * Appends to `file` the pages of the export that a scope has stored as `copy`, and then has the scope delete them.
 * Returns false if the scope has dropped them meanwhile, which can leave some pages in the file.
 */
async function copyPages(
  bot: BotLink,
  scope: ScopeName,
  { copy, pages }: { copy: string; pages: number },
  file: number,
): Promise<boolean> {
  for (let page = 0; page < pages; page++) {
    const text = await readPage(bot, scope, copy, page);
    if (text === null) return false;
    writeFileSync(file, text);
  }
  await bot.call(scope, "exportPage", copy, pages);
  return true;
}

export async function exportData(
  path: string,
  options: Target & { only?: Subject | undefined; objects?: string | undefined },
): Promise<void> {
  if (existsSync(path)) throw new Fatal(`${path} is there already. Name another file, or move it away.`, 1);
  const { only, state } = options;
  const partial = `${path}.partial`;
  await withBot(options, async (bot) => {
    const source = fingerprint(JSON.stringify([state ?? bot.name, only]));
    const progress = await readProgress(partial, source);
    if (progress.scopes > 0) console.error(`Going on with ${partial}, after its ${progress.scopes} scope(s).`);
    if (!only?.guildId) await discover(bot, options.objects);
    if (only) await bot.call(scopeOf(only), "identify");

    const file = openSync(partial, "a", 0o600);
    const write = (line: object): void => writeFileSync(file, `${JSON.stringify(line)}\n`);
    ftruncateSync(file, progress.length);
    if (progress.length === 0)
      write({ edgecog: "export", format: EXPORT_FORMAT, at: new Date().toISOString(), source, only });
    const show = counted();
    const argsFor = (scope: ScopeName): unknown[] => (only?.userId && scope !== scopeOf(only) ? [only.userId] : []);
    const groups = only?.guildId ? [progress.last ? [] : [scopeOf(only)]] : bot.scopes(progress.last);
    for await (const group of groups) {
      const scopes = group.filter((scope) => !only || !scope.startsWith("user:") || scope === scopeOf(only));
      const answers = await bot.all<ScopeExport>(
        scopes.map((scope) => ({ scope, method: "exportScope", args: argsFor(scope) })),
      );
      for (const [index, scope] of scopes.entries()) {
        const start = fstatSync(file).size;
        let answer = answers[index];
        while (answer && "copy" in answer && !(await copyPages(bot, scope, answer, file))) {
          ftruncateSync(file, start);
          answer = await bot.call<ScopeExport>(scope, "exportScope", ...argsFor(scope));
        }
        if (answer && "text" in answer) writeFileSync(file, answer.text);
        if (answer) progress.scopes++;
      }
      show(`Exported ${progress.scopes} scope(s), ${Math.ceil(fstatSync(file).size / 1024)} KiB`);
    }
    write({ done: progress.scopes });
    fsyncSync(file);
    closeSync(file);
    renameSync(partial, path);
    show();
    console.log(`${path} has the data of ${progress.scopes} scope(s).`);
  });
}
