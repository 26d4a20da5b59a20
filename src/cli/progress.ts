/** Runs `work`, and shows `what` on standard error meanwhile. A terminal also shows the elapsed seconds. */
export async function withProgress<T>(what: string, work: () => Promise<T>): Promise<T> {
  const { stderr } = process;
  const began = Date.now();
  stderr.write(stderr.isTTY ? `${what}…` : `${what}…\n`);
  if (!stderr.isTTY) return work();
  const timer = setInterval(() => stderr.write(`\r${what}… ${Math.round((Date.now() - began) / 1000)} s`), 1000);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    stderr.write("\r\x1b[K");
  }
}

/**
 * Returns a function that shows a long task's progress. At a terminal it rewrites one line, and a call without text
 * clears that line. Otherwise it prints at most one line in five seconds.
 */
export function counted(): (text?: string) => void {
  const { stderr } = process;
  let shownAt = 0;
  return (text) => {
    if (stderr.isTTY) stderr.write(`\r\x1b[K${text ?? ""}`);
    if (stderr.isTTY || !text || Date.now() < shownAt + 5000) return;
    shownAt = Date.now();
    stderr.write(`${text}…\n`);
  };
}
