/** What the bot's owner and its handlers have chosen at run time, for the whole bot. This is a stored format. */
export interface Choices {
  revision: number;
  /** By extension. One that is not listed is as it ships. */
  loaded: Record<string, boolean>;
  /** By listener, likewise. */
  listening: Record<string, boolean>;
  /** By extension, the version that is in force. */
  pushed?: Record<string, Pushed>;
}

/** One version of an extension that is stored in the bot. Only `edgecog/uploads` can read its description. */
export interface Pushed {
  /** A hash of its code. */
  id: string;
  version: number;
  description: unknown;
}

export const NO_CHOICES: Choices = { revision: 0, loaded: {}, listening: {} };

/** Where the bot scope keeps them. */
export const CHOICES_SLOT = { scope: "bot", store: "edgecog:choices", id: "" } as const;

export function readChoices(json: string | null): Choices {
  return json ? JSON.parse(json) : NO_CHOICES;
}

export function withChoice(json: string | null, kind: "loaded" | "listening", name: string, value: boolean): string {
  const old = readChoices(json);
  return JSON.stringify({ ...old, revision: old.revision + 1, [kind]: { ...old[kind], [name]: value } });
}

/** Without a version, the extension is taken out. */
export function withPushed(choices: Choices, name: string, version: Pushed | undefined): Choices {
  const pushed = Object.entries({ ...choices.pushed, [name]: version }).filter(([, given]) => given);
  return { ...choices, revision: choices.revision + 1, pushed: Object.fromEntries(pushed) as Choices["pushed"] };
}

export function chosen(choices: Record<string, boolean>, name: string, shipped: boolean): boolean {
  return Object.hasOwn(choices, name) ? choices[name] === true : shipped;
}
