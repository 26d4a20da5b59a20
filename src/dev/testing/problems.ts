interface LoggedError {
  name?: string;
  message?: string;
  stack?: string;
  code?: unknown;
  cause?: LoggedError;
}

/** The log events that fail a test, unless `failOnError` is false. */
const FAILURES = [
  "handler-failed",
  "prefix-failed",
  "language-failed",
  "run-changed",
  "replay-differs",
  "run-stopped",
  "run-set-aside",
  "plan-refusal",
  "step-too-late",
  "work-repeated",
];

function revive({ name, message, stack, code, cause }: LoggedError): Error {
  const error = new Error(message, cause && { cause: revive(cause) });
  return Object.assign(
    error,
    name && { name },
    { stack: stack ?? `${name ?? "Error"}: ${message}` },
    code !== undefined && { code },
  );
}

/** If a line of the Worker's log should fail the test, returns the logged error with its original stack. */
export function failureIn(line: string): Error | undefined {
  if (!line.startsWith('{"level":"')) return undefined;
  try {
    const { event, error } = JSON.parse(line);
    return FAILURES.includes(event) ? revive(error) : undefined;
  } catch {
    return undefined;
  }
}
