import { InvalidValueError, LimitError } from "../errors/index.ts";
import { STAND_IN } from "../values/index.ts";
import type { SqlValue } from "./services.ts";

const MAX_VALUES = 100;

/** A value that can be interpolated into a `ctx.sql` template. A boolean is bound as 1 or 0. */
export type SqlParam = SqlValue | boolean | Uint8Array;

/** Turns a template into a statement with placeholders, so that no value ever becomes SQL. */
export function toStatement(strings: TemplateStringsArray, params: SqlParam[]): [text: string, values: SqlValue[]] {
  if (!Array.isArray(strings?.raw)) {
    throw new InvalidValueError(
      "ctx.sql is a template tag, which keeps values out of the SQL. Write ctx.sql`…`, with no parentheses.",
    );
  }
  if (params.length > MAX_VALUES) {
    throw new LimitError(
      `A statement takes ${MAX_VALUES} values at most. Pass a list as JSON, and read it with json_each.`,
      MAX_VALUES,
    );
  }
  return [strings.join("?"), params.map(toValue)];
}

function toValue(param: SqlParam, index: number): SqlValue {
  if (typeof param === "boolean" || param === STAND_IN) return Number(param);
  if (param instanceof Uint8Array) return param.slice().buffer;
  if (param === null || typeof param === "string" || param instanceof ArrayBuffer || Number.isFinite(param))
    return param;
  const kind = typeof param === "object" ? "an object" : typeof param;
  const got = typeof param === "number" ? String(param) : kind;
  throw new InvalidValueError(
    `Value ${index + 1} of the statement is ${got}. Give text, a finite number, a boolean, bytes or null.`,
  );
}
