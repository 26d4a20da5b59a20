import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { LocalWorker } from "../src/dev/stack/local-worker.ts";

const ps = (...args) => execFileSync("ps", args.map(String), { encoding: "utf8" }).trim();

/** The resident memory of a process, in MiB. */
export function residentMiB(pid) {
  return Math.round(Number(ps("-o", "rss=", "-p", pid)) / 1024);
}

/** The processor time that a process has used, to the second, or on Linux to a hundredth. */
export function cpuSeconds(pid) {
  const stat = process.platform === "linux" && readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  if (stat) return (Number(stat[11]) + Number(stat[12])) / 100;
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

/**
 * Gives `onHeap` the MiB that an isolate's heap has in use, garbage included, twenty times a second until it ends. V8 lets
 * garbage gather while memory is plentiful. With `collects`, it is made to collect that about once a second.
 */
export function watchHeap(inspector, onHeap, collects = false) {
  const socket = new WebSocket(inspector);
  let id = 0;
  const ask = () => {
    const method = ++id % 20 === 0 && collects ? "HeapProfiler.collectGarbage" : "Runtime.getHeapUsage";
    if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ id, method }));
  };
  socket.onopen = ask;
  socket.onmessage = ({ data }) => {
    const { result } = JSON.parse(data);
    if (!result) return;
    if (result.usedSize) onHeap(Math.round((result.usedSize + (result.backingStorageSize ?? 0)) / 2 ** 20));
    setTimeout(ask, 50);
  };
}

export class InspectedWorker extends LocalWorker {
  launch(options) {
    return super.launch({ ...options, inspectorPort: 0 });
  }
}
