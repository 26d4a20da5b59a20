// What the `edgecog` command asks of a deployed bot's data.
import type { ScopeName } from "./scopes.ts";

/** The path for an `OperateRequest`. The request is signed with `DISCORD_TOKEN`, over `signedPart`. */
export const OPERATE_PATH = "/health/operate";
export const MAX_OPERATE_BYTES = 4 * 1024 * 1024;
export const MAX_OPERATE_CALLS = 20;
/** The maximum number of characters in a page of data. A Worker can usually relay that in the Free plan's CPU time. */
export const PAGE_LENGTH = 256 * 1024;

export interface OperateCall {
  /** A scope's name, or the id of its object. */
  scope: string;
  method: string;
  args: unknown[];
}

/**
 * A request from the `edgecog` command. The bot accepts it only if its `serial` is higher than the last one of its
 * `session`, so a request cannot be replayed.
 */
export interface OperateRequest {
  session: string;
  serial: number;
  calls: OperateCall[];
}

export const signedPart = (method: string, path: string, body: string): string => `${method} ${path}\n${body}`;

/** The user or the guild whose data is to be exported or erased. */
export type Subject = { userId: string; guildId?: undefined } | { guildId: string; userId?: undefined };

/** Counts, each keyed by the plural name of what is counted. */
export type Tally = Record<string, number>;

export function addTally(sum: Tally, more: Tally | undefined): Tally {
  for (const [kind, count] of Object.entries(more ?? {})) if (count > 0) sum[kind] = (sum[kind] ?? 0) + count;
  return sum;
}

/** A run that is stored, and is not running. */
export interface RunSummary {
  /** The scope's name, a slash, and a fingerprint of the run's id in that scope. */
  id: string;
  state: "asleep" | "waiting" | "stalled" | "stopped" | "set-aside";
  handler: string;
  /** When the run next wakes, or when it was given up. */
  at: number;
  error?: string | undefined;
}

export interface RunStep {
  what: string;
  outcome: "done" | "open" | "failed";
  error?: string | undefined;
}

/*
 * An export is JSON Lines, and a stored format: a header; for each scope a start, its tables and an end; and a last
 * line. A table is its `TableLine` and then its rows, each a list of cells.
 */
export const EXPORT_FORMAT = 1;

export type Cell = string | number | null | { base64: string } | { integer: string };

export interface TableLine {
  table: string;
  /** The statement that creates the table. It is absent for `edgecog_meta` and `sqlite_sequence`. */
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

/** Returns up to `length` code units from the start of a text, without splitting a surrogate pair. */
export function pageOf(text: string, length: number): string {
  return text.slice(0, length - ((text.codePointAt(length - 1) ?? 0) > 0xffff ? 1 : 0));
}

/** Collects text, and cuts it into pages of at most `PAGE_LENGTH`. */
export class Pager {
  #text = "";

  /** Appends text, and returns the pages that are now full. */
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

/** The result of a call that can be refused. A refusal is final, whereas a call that throws is retried. */
export type Answer<T> = { value: T } | { refusal: string };

/** One stored version of a pushed extension. */
export interface PushedVersion {
  name: string;
  /** The version's number. New code gets one more than the highest stored number of its extension. */
  version: number;
  at: number;
  /** The version string in the extension's manifest. */
  release: string | undefined;
  hosts: string[];
  /** Whether the extension is on in a guild that has not switched it on or off. */
  enabled: boolean;
  /**
   * The state of the version that the owner last pushed or rolled back to, and `undefined` for other versions. "left
   * out" means that it does not run, because it clashes with the deployed code or another pushed extension.
   */
  state: "in force" | "unloaded" | "left out" | undefined;
}

/** The number of one handler's runs that are asleep in a scope, and the ids of a few of them. */
export interface Sleepers {
  handler: string;
  count: number;
  runs: string[];
}

/** Everything that is needed to replay a run elsewhere. `input` is JSON. */
export interface RunCopy {
  scope: string;
  run: string;
  /** The id that `edgecog runs list` shows. */
  id: string;
  botId: string;
  secret: string;
  input: string;
  log: string;
}

/**
 * What new code would do to a sleeping run, as a trial replay found. `unclear` means that the replay stopped, but
 * perhaps only because it lacked the real results of its steps.
 */
export type Forecast =
  | { is: "goes-on"; changed: { recorded: string; found: string; isStored: boolean }[]; added: string[] }
  | { is: "stops" | "unclear"; reason: string };

/**
 * A scope's answer to `exportScope`: its exported text, or the name and page count of a stored copy of that text to
 * read in pages, or `null` if it has nothing to export.
 */
export type ScopeExport = { text: string } | { copy: string; pages: number } | null;
