const completed = new WeakSet<Error>();

/**
 * Adds the functions that are awaiting the caller to an error's stack, and returns the error. A step fails inside the
 * engine, so its error's own stack has no line of the handler. Call this in the `catch` around the step's `await`.
 */
export function withAwaitingFrames(error: unknown): unknown {
  // A handler may throw the same error object many times, and its stack must not grow each time.
  if (!(error instanceof Error) || completed.has(error)) return error;
  completed.add(error);
  const frames = new Error().stack?.match(/\n +at async .*/g) ?? [];
  Reflect.set(error, "stack", `${error.stack}${frames.join("")}`);
  return error;
}
