import { execFileSync } from "node:child_process";

const ps = (...args) => execFileSync("ps", args.map(String), { encoding: "utf8" }).trim();

/** The resident memory of a process, in MiB. */
export function residentMiB(pid) {
  return Math.round(Number(ps("-o", "rss=", "-p", pid)) / 1024);
}

/** The processor time that a process has used, to the second. */
export function cpuSeconds(pid) {
  return ps("-o", "time=", "-p", pid)
    .split(":")
    .reduce((total, part) => total * 60 + Number(part), 0);
}

/** The newest workerd that this process has started. */
export function workerdPid() {
  return Number(execFileSync("pgrep", ["-n", "-P", String(process.pid), "workerd"], { encoding: "utf8" }));
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** Gives `onHeap` the MiB that an isolate's heap has in use, garbage included, twenty times a second until it ends. */
export function watchHeap(inspector, onHeap) {
  const socket = new WebSocket(inspector);
  const ask = () => socket.readyState === WebSocket.OPEN && socket.send('{"id":1,"method":"Runtime.getHeapUsage"}');
  socket.onopen = ask;
  socket.onmessage = ({ data }) => {
    const { result } = JSON.parse(data);
    if (!result) return;
    onHeap(Math.round((result.usedSize + (result.backingStorageSize ?? 0)) / 2 ** 20));
    setTimeout(ask, 50);
  };
}
