/** Says on standard error what is being done, and at a terminal for how long. */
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

/** Gives the function that shows how far a long task is: in place at a terminal, and else every five seconds. Without text, it clears that. */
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
