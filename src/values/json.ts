import { InvalidValueError, LimitError } from "../errors/index.ts";
import { STAND_IN } from "./stand-in.ts";

const MAX_DEPTH = 64;
const USE_JSON = "Use strings, finite numbers, booleans, null, arrays and plain objects.";
const encoder = new TextEncoder();

/**
 * Throws a `LimitError` if `text` is more than `max` bytes of UTF-8. Its message begins with `what`, and ends with
 * `fix`.
 */
export function checkSize(text: string, max: number, what: string, fix: string): void {
  // A UTF-16 unit is at most three bytes, so most text needs no counting.
  if (text.length * 3 <= max) return;
  const bytes = encoder.encode(text).length;
  if (bytes > max) throw new LimitError(`${what} is ${bytes} bytes, and the limit is ${max}. ${fix}`, max);
}

/** Throws unless `value` survives a round trip through JSON unchanged. Properties that are `undefined` are allowed. */
export function checkPlain(value: unknown, what: string): void {
  const path: (string | number)[] = [];
  const refuse = (problem: string, fix = USE_JSON): never => {
    const where = path.length > 0 ? ` at ${path.slice(0, 8).join(".")}` : "";
    throw new InvalidValueError(`${what} has ${problem}${where}, which would not come back as it is. ${fix}`);
  };
  const visit = (item: unknown): void => {
    if (item === STAND_IN || item === null || typeof item === "string" || typeof item === "boolean") return;
    if (typeof item === "number") return Number.isFinite(item) ? undefined : refuse(String(item));
    if (typeof item !== "object") refuse(item === undefined ? "undefined" : `a ${typeof item}`);
    if (path.length >= MAX_DEPTH) refuse(`a cycle, or more than ${MAX_DEPTH} levels,`);
    if (item instanceof Response)
      refuse("a Response", `Give its body instead, such as \`await response.json()\`. ${USE_JSON}`);
    const prototype = Object.getPrototypeOf(item);
    const isArray = Array.isArray(item);
    if (!isArray && prototype !== null && prototype !== Object.prototype) refuse(`a ${prototype.constructor?.name}`);
    for (const [key, child] of isArray ? item.entries() : Object.entries(item as object)) {
      if (child === undefined && !isArray) continue;
      path.push(key);
      visit(child);
      path.pop();
    }
  };
  visit(value);
}

/** Throws unless `value` is `undefined`, or plain data whose JSON has at most `max` bytes. */
export function checkPayload(value: unknown, max: number, what: string, fix: string): void {
  if (value !== undefined) checkPlain(value, what);
  checkSize(JSON.stringify(value ?? null), max, what, fix);
}
