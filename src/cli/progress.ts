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
