import { machineTime } from "../../context/index.ts";

/**
 * The global that holds the number of milliseconds that the local tools have skipped. They set it from an entry module
 * of their own, which is never part of a deployed bundle. No route, setting or binding reaches it.
 */
const SKIPPED = Symbol.for("edgecog.skipped");

function skipped(): number {
  return (globalThis as { [SKIPPED]?: number })[SKIPPED] ?? 0;
}

/** The bot's time, in Unix milliseconds: the real time, plus whatever a test or the playground has skipped. */
export function now(): number {
  return machineTime() + skipped();
}

export function toBotTime(realTime: number): number {
  return realTime + skipped();
}

export function toRealTime(botTime: number): number {
  return botTime - skipped();
}
