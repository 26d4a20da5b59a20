import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { usePage } from "../page.ts";

const UNITS: [unit: Intl.RelativeTimeFormatUnit, ms: number][] = [
  ["year", 31_536_000_000],
  ["month", 2_592_000_000],
  ["day", 86_400_000],
  ["hour", 3_600_000],
  ["minute", 60_000],
];

/** The date formats, keyed by the style letters of Discord's timestamps. */
const FORMATS: Record<string, Intl.DateTimeFormat> = Object.fromEntries(
  Object.entries<Intl.DateTimeFormatOptions>({
    t: { timeStyle: "short" },
    T: { timeStyle: "medium" },
    d: { dateStyle: "short" },
    D: { dateStyle: "long" },
    f: { dateStyle: "long", timeStyle: "short" },
    F: { dateStyle: "full", timeStyle: "short" },
    s: { dateStyle: "short", timeStyle: "short" },
    S: { dateStyle: "short", timeStyle: "medium" },
  }).map(([letter, options]) => [letter, new Intl.DateTimeFormat(undefined, options)]),
);
const RELATIVE = new Intl.RelativeTimeFormat();

/** Returns the time on the bot's clock, and renders the calling component again each second. */
export function useNow(): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return Date.now() + usePage().status.skipped;
}

function Relative({ at }: { at: number }): string {
  const left = at - useNow();
  const [unit, length] = UNITS.find(([, size]) => Math.abs(left) >= size * 0.99) ?? ["second", 1000];
  return RELATIVE.format(Math.round(left / length), unit);
}

export function Time({ at, format = "f" }: { at: number; format?: string }): VNode {
  const date = new Date(at);
  if (Number.isNaN(date.getTime())) return <span>an invalid date</span>;
  return (
    <time dateTime={date.toISOString()} title={FORMATS.F?.format(date)}>
      {format === "R" ? <Relative at={at} /> : FORMATS[format]?.format(date)}
    </time>
  );
}

/** Formats a duration, such as `12 ms` or `3 days`. */
export function lengthOf(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  const [unit, length] = UNITS.find(([, size]) => ms >= size) ?? ["second", 1000];
  return (ms / length).toLocaleString(undefined, {
    style: "unit",
    unit,
    unitDisplay: "long",
    maximumFractionDigits: 1,
  });
}
