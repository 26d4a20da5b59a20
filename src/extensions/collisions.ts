import { DefinitionError } from "../errors/index.ts";
import { takeDuplicateStores } from "../state/index.ts";
import type { Extension } from "./extension.ts";

const CREATES =
  /\bcreate\s+(?:\w+\s+)?(?:table|view|index|trigger)\s+(?:if\s+not\s+exists\s+)?(?:main\.)?["`'[]?(\w+)|\brename\s+to\s+["`'[]?(\w+)/gi;

/**
 * Throws if two extensions, stores, tasks, tables or the like have the same name, or if the custom id patterns of two
 * component handlers clash. Stored data outlives an unload, so the names must differ even among extensions that are
 * never loaded together.
 */
export function checkCollisions(extensions: readonly Extension[]): void {
  const [store] = takeDuplicateStores();
  if (store)
    throw new DefinitionError(
      `Two stores are named "${store}", and would share their values. Declare one store and import it, or start each store's name with its extension's name.`,
    );

  const unique = (what: string, namesOf: (extension: Extension) => string[]): void => {
    const owners = new Map<string, string>();
    for (const extension of extensions) {
      for (const name of namesOf(extension)) {
        const taken = owners.get(name);
        if (taken)
          throw new DefinitionError(`Two ${what} are named "${name}", in ${taken} and ${extension.name}. Rename one.`);
        owners.set(name, extension.name);
      }
    }
  };
  unique("extensions", ({ name }) => [name]);
  unique("tasks", ({ tasks }) => tasks.map(({ name }) => name));
  unique("recorders", ({ recorders }) => recorders.map(({ name }) => name));
  unique("players", ({ players = [] }) => players.map(({ name }) => name));
  unique("tables or indexes", tablesOf);

  const patterns = extensions.flatMap(({ name, components }) =>
    components.flatMap(({ type, pattern }) => (pattern ? { name, type, pattern } : [])),
  );
  for (const [index, first] of patterns.entries()) {
    for (const second of patterns.slice(index + 1).filter(({ type }) => type === first.type)) {
      const overlaps =
        first.name !== second.name && (first.pattern.covers(second.pattern) || second.pattern.covers(first.pattern));
      if (!overlaps && first.pattern.shape !== second.pattern.shape) continue;
      throw new DefinitionError(
        `Two handlers match "${second.pattern.text}", in ${first.name} and ${second.name}. Start each id with its extension's name.`,
      );
    }
  }
}

function tablesOf({ name, migrations }: Extension): string[] {
  const tables = Array.from(migrations.join(";").matchAll(CREATES), (match) =>
    (match[1] ?? match[2] ?? "").toLowerCase(),
  );
  const reserved = tables.find((table) => table.startsWith("edgecog_"));
  if (reserved)
    throw new DefinitionError(
      `"${name}" makes the table ${reserved}. Names that start with edgecog_ are taken: rename it.`,
    );
  return [...new Set(tables)];
}
