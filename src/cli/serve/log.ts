/** Writes one line of JSON. The Worker's and the bridge's own lines keep their fields. */
export function log(
  source: "serve" | "worker" | "bridge",
  line: { level: string; event: string; message?: string },
): void {
  console.log(JSON.stringify({ time: new Date().toISOString(), source, ...line }));
}
