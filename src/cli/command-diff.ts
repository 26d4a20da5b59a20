import { ApplicationCommandType } from "discord-api-types/v10";
import { isRecord } from "../protocol/index.ts";

/**
 * The fields that Discord adds to a slash command or a context menu that it stores. They are ignored when the
 * registered commands are compared with the bot's.
 */
const ADDED = [
  "id",
  "application_id",
  "guild_id",
  "version",
  "dm_permission",
  "default_permission",
  "name_localized",
  "description_localized",
];

const MENUS: Record<number, string> = {
  [ApplicationCommandType.User]: "user menu",
  [ApplicationCommandType.Message]: "message menu",
};

/**
 * Adds each value that is nested in a command to `into`, under a dotted path, so that two commands can be compared
 * field by field. Values that Discord treats as absent, such as `false`, `null` and an empty list, are left out.
 */
function flatten(value: unknown, path: string, into: Map<string, string>): void {
  const at = (key: string): string => (path ? `${path}.${key}` : key);
  if (Array.isArray(value) && value.some(isRecord)) {
    into.set(path, JSON.stringify(value.map(({ name }) => name)));
    for (const { name, ...rest } of value) flatten(rest, at(name), into);
  } else if (isRecord(value)) {
    for (const [key, inner] of Object.entries(value)) if (!ADDED.includes(key)) flatten(inner, at(key), into);
  } else if (Array.isArray(value)) {
    if (value.length > 0) into.set(path, JSON.stringify(value.toSorted()));
  } else if (value || value === 0) {
    // Permissions are sent to Discord as a number and come back as text, so both are compared as text.
    into.set(path, path === "default_member_permissions" ? String(value) : JSON.stringify(value));
  }
}

function byTitle(commands: readonly object[]): Map<string, Map<string, string>> {
  return new Map(
    (commands as { name: string; type?: number }[]).map(
      ({ name, type = ApplicationCommandType.ChatInput, ...rest }) => {
        const fields = new Map<string, string>();
        flatten(rest, "", fields);
        return [MENUS[type] ? `${JSON.stringify(name)} (${MENUS[type]})` : `/${name}`, fields];
      },
    ),
  );
}

/** Returns a line for each command to add (+), remove (-) or change (~), and a line for each changed field. */
export function differences(registered: readonly object[], wanted: readonly object[]): string[] {
  const [before, after] = [byTitle(registered), byTitle(wanted)];
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((title) => {
    const [old, next] = [before.get(title), after.get(title)];
    if (!old || !next) return `${old ? "-" : "+"} ${title}`;
    const changes = [...new Set([...next.keys(), ...old.keys()])]
      .filter((path) => old.get(path) !== next.get(path))
      .map((path) => `    ${path}: ${old.get(path) ?? "none"} → ${next.get(path) ?? "none"}`);
    return changes.length > 0 ? [`~ ${title}`, ...changes] : [];
  });
}
