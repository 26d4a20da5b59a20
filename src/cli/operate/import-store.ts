import { readFileSync } from "node:fs";
import { Fatal } from "../../../gateway-bridge/fatal.ts";
import { decode } from "../../../gateway-bridge/node/env-files.ts";
import { escapeControls } from "../../dev/session/escape-controls.ts";
import type { ImportChoices, StoreShape } from "./columns.ts";
import type { ImportOptions } from "./import.ts";
import { type BotLink, withBot } from "./link.ts";
import { valuesOf } from "./store-values.ts";
import { readRows } from "./table.ts";

/**
 * Sends a store's values to their scopes, about half of `bot.pageLength` in each request. `importValues` writes them.
 * `inspectValues` writes nothing, and has this return how many would replace a different value.
 */
async function send(
  bot: BotLink,
  { per, name, ttl }: StoreShape,
  scopes: Map<string, Map<string, string>>,
  method: "inspectValues" | "importValues",
): Promise<number> {
  const all = [...scopes].flatMap(([scope, values]) => Array.from(values, (pair) => ({ scope, pair })));
  let others = 0;
  for (let [start, end] = [0, 0]; start < all.length; start = end) {
    const counts = await bot.all<number | undefined>(() => {
      end = endOfPage(all, start, bot.pageLength / 2);
      return Array.from(
        Map.groupBy(all.slice(start, end), ({ scope }) => scope),
        ([scope, values]) => ({
          scope,
          method,
          args: [`${per}:${name}`, values.map(({ pair }) => pair), ttl ?? null],
        }),
      );
    });
    for (const count of counts) others += count ?? 0;
  }
  return others;
}

/**
 * Returns the index after the last value to send in one request, which takes the values that begin within `length`
 * characters of the value at `start`.
 */
function endOfPage(values: { pair: [string, string] }[], start: number, length: number): number {
  let end = start;
  for (let left = length; left > 0 && end < values.length; end++) left -= values[end]?.pair.join("").length ?? 0;
  return end;
}

export async function importStore(
  path: string,
  options: ImportOptions & ImportChoices & { store: string },
): Promise<void> {
  const source = readRows(decode(readFileSync(path)));
  const work = async (bot: BotLink): Promise<void> => {
    const stores = await bot.call<StoreShape[]>("bot", "listStores");
    const [store, twin] = stores.filter(({ name, per }) => [name, `${per}:${name}`].includes(options.store));
    if (twin)
      throw new Fatal(`Two stores have that name. Give ${store?.per}:${twin.name} or ${twin.per}:${twin.name}.`, 1);
    if (!store)
      throw new Fatal(
        `The bot has no store "${options.store}". It has: ${stores.map(({ name }) => name).join(", ") || "none"}.`,
        1,
      );
    const { scopes, notes } = valuesOf(source, store, options);
    const count = [...scopes.values()].reduce((sum, { size }) => sum + size, 0);
    const others = options.overwrite ? 0 : await send(bot, store, scopes, "inspectValues");
    if (others > 0)
      throw new Fatal(
        `${others} of these have another value already. Nothing was imported. To replace them, add --overwrite.`,
        1,
      );
    const [id, json] = [...([...scopes.values()][0] ?? [])][0] ?? [];
    console.log(
      escapeControls(
        `This writes ${count} row(s) in ${scopes.size} scope(s).${json ? ` The first is ${id} ${json.slice(0, 200)}` : ""}`,
      ),
    );
    console.log(escapeControls(notes.join("\n")));
    if (!options.dryRun) await send(bot, store, scopes, "importValues");
    console.log(options.dryRun ? "Nothing was changed." : "It is imported.");
  };
  await withBot(options, work, true);
}
