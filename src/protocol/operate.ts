// What the `edgecog` command asks of a deployed bot's data.
import type { ScopeName } from "./scopes.ts";

/** Its requests are signed with `DISCORD_TOKEN`, over `signedPart`. */
export const OPERATE_PATH = "/health/operate";
export const MAX_OPERATE_BYTES = 4 * 1024 * 1024;
export const MAX_OPERATE_CALLS = 20;
/** In characters. A Worker mostly passes on so much within the Free plan's CPU time. */
export const PAGE_LENGTH = 256 * 1024;

export interface OperateCall {
  /** A scope's name, or the id of its object. */
  scope: string;
  method: string;
  args: unknown[];
}

/** The bot takes each `serial` of a `session` once, and in order, so a request cannot be replayed. */
export interface OperateRequest {
  session: string;
  serial: number;
  calls: OperateCall[];
}

export const signedPart = (method: string, path: string, body: string): string => `${method} ${path}\n${body}`;

/** Whose data is meant. */
export type Subject = { userId: string; guildId?: undefined } | { guildId: string; userId?: undefined };

/** How many there are of each kind of thing, by its name in the plural. */
export type Tally = Record<string, number>;

export function addTally(sum: Tally, more: Tally | undefined): Tally {
  for (const [kind, count] of Object.entries(more ?? {})) if (count > 0) sum[kind] = (sum[kind] ?? 0) + count;
  return sum;
}

/** A run that is stored, and is not running. */
export interface RunSummary {
  /** Its scope, a slash, and a fingerprint of its id there. */
  id: string;
  state: "asleep" | "waiting" | "stalled" | "stopped" | "set-aside";
  handler: string;
  /** When it is next woken, or when it was given up. */
  at: number;
  error?: string | undefined;
}

export interface RunStep {
  what: string;
  outcome: "done" | "open" | "failed";
  error?: string | undefined;
}

/*
 * An export is JSON Lines, and a stored format: a header; for each scope a start, its tables and an end; and a last line.
 * A table is its `TableLine` and then its rows, each a list of cells.
 */
export const EXPORT_FORMAT = 1;

export type Cell = string | number | null | { base64: string } | { integer: string };

export interface TableLine {
  table: string;
  /** Absent for one that every scope has as it is. */
  sql?: string | undefined;
  columns: string[];
}

export type ExportLine =
  | { edgecog: "export"; format: number; at: string; only?: Subject | undefined }
  | { scope: ScopeName; format: number }
  | TableLine
  | Cell[]
  /** An index, a trigger or a view. */
  | { sql: string }
  | { end: ScopeName; rows: number }
  | { done: number };

/** The start of a text, up to `length`, and never cut inside a character. */
export function pageOf(text: string, length: number): string {
  return text.slice(0, length - ((text.codePointAt(length - 1) ?? 0) > 0xffff ? 1 : 0));
}

/** Cuts what it is given into pages. */
export class Pager {
  #text = "";

  /** Gives the pages that are now full. */
  add(text: string): string[] {
    const pages: string[] = [];
    this.#text += text;
    while (this.#text.length > PAGE_LENGTH) {
      const page = pageOf(this.#text, PAGE_LENGTH);
      pages.push(page);
      this.#text = this.#text.slice(page.length);
    }
    return pages;
  }

  get rest(): string {
    return this.#text;
  }
}

/** What a call gives that can be refused for good. */
export type Answer<T> = { value: T } | { refusal: string };

/** One version of an extension that is stored in the bot. */
export interface PushedVersion {
  name: string;
  /** It counts the extension's pushes. */
  version: number;
  at: number;
  /** The version in its manifest. */
  release: string | undefined;
  hosts: string[];
  /** Whether it is on in a guild that has not chosen. */
  enabled: boolean;
  /** Only the version that was chosen last has one. It is left out if a deploy has made it clash. */
  state: "in force" | "unloaded" | "left out" | undefined;
}

/** For one handler: how many of its runs are asleep in a scope, and a few of them. */
export interface Sleepers {
  handler: string;
  count: number;
  runs: string[];
}

/** All that it takes to replay a run elsewhere. `input` is JSON. */
export interface RunCopy {
  scope: string;
  run: string;
  /** As `edgecog runs list` has it. */
  id: string;
  botId: string;
  secret: string;
  input: string;
  log: string;
}

/** What other code would do to a sleeping run. A run that is `unclear` would stop, unless that is only for lack of real answers. */
export type Forecast =
  | { is: "goes-on"; changed: { recorded: string; found: string; isStored: boolean }[]; added: string[] }
  | { is: "stops" | "unclear"; reason: string };
