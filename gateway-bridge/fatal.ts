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

/** Returns an error's message, or the message of its cause, which for a failed `fetch` is the more useful one. */
export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error && error.cause.message ? error.cause.message : error.message;
}
