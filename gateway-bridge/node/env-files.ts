import { isUtf8 } from "node:buffer";
import { appendFileSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parse } from "dotenv";
import { expand } from "dotenv-expand";
import { Fatal, reasonOf } from "../fatal.ts";

function encodingOf([first, second]: Buffer): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/**
 * Decodes a text file in any usual encoding. Windows PowerShell writes UTF-16, and Notepad may add a byte order mark or
 * save as Windows-1252.
 */
export function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  return new TextDecoder(
    encoding === "utf-8" && !isUtf8(bytes) && !bytes.includes(0) ? "windows-1252" : encoding,
  ).decode(bytes);
}

function readEnvFile(path: string): Record<string, string> {
  let text: string;
  try {
    text = decode(readFileSync(path));
  } catch (error) {
    // EISDIR is ignored too, because in a Python project `.env` is often a folder.
    if (["ENOENT", "EISDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return {};
    throw new Fatal(`${path} cannot be read (${reasonOf(error)}). Check the file's permissions.`);
  }
  return parse(
    text
      // `>>` in PowerShell appends UTF-16 to a file of any encoding.
      .replace(/[\0\uFEFF\u200B]/g, "")
      .replace(/\r\n?/g, "\n")
      .replace(/^[^\S\n]*(?:set[^\S\n]+|\$env:)(?=[\w.-]+[^\S\n]*=)/gm, "")
      .replace(/^([^\S\n]*(?:export[^\S\n]+)?[\w.-]+)[^\S\n]*=[^\S\n]*[“”‘’](.*)[“”‘’][^\S\n]*$/gm, "$1=$2"),
  );
}

/**
 * Reads the settings in a file such as `.env` or `.dev.vars`, as wrangler does. `.env.local` overrides `.env`, and
 * references to variables in both are expanded. `.dev.vars` is read literally. A missing file has no settings.
 */
function readSettingsFile(path: string): Record<string, string> {
  if (!basename(path).startsWith(".env")) return readEnvFile(path);
  const parsed = { ...readEnvFile(path), ...readEnvFile(`${path}.local`) };
  const { BRIDGE_SECRET } = parsed;
  const expanded = {};
  expand({ parsed, processEnv: expanded });
  // `wrangler secret put` stores a secret literally, so expanding a bare `$` here would make the two copies differ.
  return BRIDGE_SECRET && !/\$\{|\\\$/.test(BRIDGE_SECRET) ? { ...expanded, BRIDGE_SECRET } : expanded;
}

/**
 * Merges `given` with the settings of the named files in `folder`. For each setting, the first value that is not empty
 * wins: that of `given`, and then those of the files in order.
 */
export function readEnvFiles(
  folder: string,
  names: readonly string[],
  given: Record<string, string | undefined> = {},
): Record<string, string> {
  const all = [given, ...names.map((name) => readSettingsFile(join(folder, name)))].reverse().flatMap(Object.entries);
  const isSet = ([, value]: [string, string | undefined]): boolean => Boolean(value?.trim());
  return Object.fromEntries(
    [...all.filter((entry) => !isSet(entry)), ...all.filter(isSet)].map(([name, value = ""]) => [name, value]),
  );
}

/** Returns the wrangler environment that `--env` or CLOUDFLARE_ENV has chosen, if any. */
export function chosenEnvironment(): string | undefined {
  const name = process.env.CLOUDFLARE_ENV?.trim() || undefined;
  if (name === undefined || /^[\w-]+$/.test(name)) return name;
  throw new Fatal(`${JSON.stringify(name)} is no name of an environment. Use letters, digits, dashes and underscores.`);
}

/** Returns the name of a settings file in the chosen environment, such as `.env.staging`. */
export function forEnvironment(file: string): string {
  const name = chosenEnvironment();
  return name === undefined ? file : `${file}.${name}`;
}

/**
 * Returns a line to append to an error that mentions `.env`, if a wrangler environment is chosen and so another file is
 * used. Otherwise returns `""`.
 */
export function hintOnEnvironment({ message }: Error): string {
  const name = process.env.CLOUDFLARE_ENV?.trim();
  return name && /\.env(?!\.?\w)/.test(message)
    ? `\nThe environment ${name} has its settings in .env.${name}, not in .env.`
    : "";
}

/**
 * Reads a deployed bot's settings from the process, then `.env`, then `.dev.vars`. If a wrangler environment is chosen,
 * only that environment's files are read.
 */
export function readEnvironment(folder = ".", names = [".env", ".dev.vars"]): Record<string, string> {
  // `docker run --env-file` and `set` in cmd.exe keep the quotes around a value.
  const given = Object.entries(process.env).map(([name, value]) => [
    name,
    value?.replace(/^\s*(["'])(.*)\1\s*$/, "$2"),
  ]);
  return readEnvFiles(folder, names.map(forEnvironment), Object.fromEntries(given));
}

/**
 * Appends an ASCII setting to a folder's `.env`, or to the chosen environment's file, such as `.env.staging`. It keeps
 * the file's encoding. If it creates the file, only the file's owner can read it.
 */
export function addToEnvFile(folder: string, name: string, value: string): void {
  const path = join(folder, forEnvironment(".env"));
  appendFileSync(path, "", { mode: 0o600 });
  const bytes = readFileSync(path);
  const line = `${/(?:^|\n)$/.test(decode(bytes)) ? "" : "\n"}${name}=${value}\n`;
  const wide = Buffer.from(line, "utf16le");
  appendFileSync(path, { "utf-8": line, "utf-16le": wide, "utf-16be": Buffer.from(wide).swap16() }[encodingOf(bytes)]);
}
