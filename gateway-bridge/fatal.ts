/** The exit code `EX_CONFIG`. It tells a supervisor that a restart will not help. */
export const EXIT_NEEDS_FIX = 78;

/** A fault that ends the bridge or an `edgecog` command. Its message is shown to the owner, and names the fix. */
export class Fatal extends Error {
  override readonly name = "Fatal";
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT_NEEDS_FIX) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Returns the message of an error's cause, which says more for a failed `fetch`, or else the error's own message. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error && error.cause.message ? error.cause.message : error.message;
}
