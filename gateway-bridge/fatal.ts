/** `EX_CONFIG`: starting again will not help, so a supervisor should not try. */
const EXIT_NEEDS_FIX = 78;

/** A fault that ends the bridge. Its message is one line that names the fix. */
export class Fatal extends Error {
  override readonly name = "Fatal";
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT_NEEDS_FIX) {
    super(message);
    this.exitCode = exitCode;
  }
}

export function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error && error.cause.message ? error.cause.message : error.message;
}
