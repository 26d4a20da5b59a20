import { createHash } from "node:crypto";
import { START } from "./world/scheduler.ts";

const SHORT_LINES = 24;

/** All that has happened in one seed, in order. */
export class Trace {
  #lines = [];

  add(who, what, at = Date.now()) {
    this.#lines.push({ at, who, what });
  }

  /** Two runs of a seed that differ in any call, step or moment have different digests. */
  get digest() {
    return createHash("sha256").update(this.print(this.#lines).join("\n")).digest("hex");
  }

  /** The faults, and the last lines about one run. */
  about(key) {
    const tag = key.split("/")[0];
    const isAbout = ({ what }) => what.startsWith(tag) && /^[ /]|^$/.test(what.slice(tag.length));
    const own = new Set(this.#lines.filter(isAbout).slice(-SHORT_LINES));
    return this.print(this.#lines.filter((line) => line.who === "fault" || own.has(line)));
  }

  print(lines = this.#lines) {
    return lines.map(({ at, who, what }) => `${((at - START) / 1000).toFixed(3).padStart(9)}  ${who}: ${what}`);
  }
}
