/**
 * Something that a run has just done. A step is noted when it is first begun and when it ends, but not when a replay
 * hands over its recorded result.
 */
export type TraceNote =
  | { is: "command"; name: string }
  | { is: "check"; check: object; refusal: Error | undefined }
  | { is: "arguments"; args: Record<string, unknown> }
  | { is: "error"; error: unknown }
  | { is: "step"; entry: object }
  | { is: "statement"; what: string; text: string }
  | { is: "trouble"; trouble: object }
  | { is: "ending"; ending: object };

/** Watches one pass of a run, for the playground. It must neither throw nor change what it is shown. */
export interface Trace {
  note(note: TraceNote): void;
  /** Calls the handler, so that the requests which it makes can be told from those of other runs. */
  around(handler: () => Promise<void>): Promise<void>;
}
