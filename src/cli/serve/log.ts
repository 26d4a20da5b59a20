/** Prints one line of the JSON log of `edgecog serve`: the fields of `line`, with the time and the source. */
export function log(
  source: "serve" | "worker" | "bridge",
  line: { level: string; event: string; message?: string },
): void {
  console.log(JSON.stringify({ time: new Date().toISOString(), source, ...line }));
}
