/** What the bot's owner and its handlers have chosen at run time, for the whole bot. This is a stored format. */
export interface Choices {
  revision: number;
  /**
   * Whether each extension is loaded, keyed by its name. An extension that is not listed follows its `loaded` option.
   */
  loaded: Record<string, boolean>;
  /** Whether each listener is on, keyed by its `key`. A listener that is not listed follows its `active` option. */
  listening: Record<string, boolean>;
  /** The current version of each pushed extension, keyed by the extension's name. */
  pushed?: Record<string, Pushed>;
}

/** One version of a pushed extension. Only `edgecog/uploads` can read its description. */
export interface Pushed {
  /** A hash of the version's code. */
  id: string;
  version: number;
  description: unknown;
}

export const NO_CHOICES: Choices = { revision: 0, loaded: {}, listening: {} };

/** Where the bot scope stores the choices. */
export const CHOICES_SLOT = { scope: "bot", store: "edgecog:choices", id: "" } as const;

export function readChoices(json: string | null): Choices {
  return json ? JSON.parse(json) : NO_CHOICES;
}

export function withChoice(json: string | null, kind: "loaded" | "listening", name: string, value: boolean): string {
  const old = readChoices(json);
  return JSON.stringify({ ...old, revision: old.revision + 1, [kind]: { ...old[kind], [name]: value } });
}

/**
 * Returns the choices with `version` as a pushed extension's current version. Without a version, the extension is
 * removed.
 */
export function withPushed(choices: Choices, name: string, version: Pushed | undefined): Choices {
  const pushed = Object.entries({ ...choices.pushed, [name]: version }).filter(([, given]) => given);
  return { ...choices, revision: choices.revision + 1, pushed: Object.fromEntries(pushed) as Choices["pushed"] };
}

/**
 * Returns whether the extension or listener `name` is on: its stored choice, or else `shipped`, the default in the
 * code.
 */
export function chosen(choices: Record<string, boolean>, name: string, shipped: boolean): boolean {
  return Object.hasOwn(choices, name) ? choices[name] === true : shipped;
}
