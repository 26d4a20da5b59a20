/** What a step threw, in a form that can be stored. */
export type RecordedError = { thrown: unknown } | { classes: string[]; fields: Record<string, unknown> };

const MAX_FIELD_LENGTH = 8192;
const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

/** The classes that each revived error once had, most specific first. */
const lineage = new WeakMap<object, string[]>();

function storable(value: unknown): unknown {
  if (typeof value === "string") return value.slice(0, MAX_FIELD_LENGTH);
  try {
    const json = JSON.stringify(value);
    return json.length <= MAX_FIELD_LENGTH ? JSON.parse(json) : undefined;
  } catch {
    return undefined;
  }
}

export function recordError(error: unknown, depth = 3): RecordedError {
  if (!(error instanceof Error)) return { thrown: storable(error) };
  const classes: string[] = [];
  for (let link = Object.getPrototypeOf(error); link !== Error.prototype && link; link = Object.getPrototypeOf(link)) {
    classes.push(link.constructor.name);
  }
  const keys = ["name", "message", "stack", "code", ...Object.keys(error).slice(0, 32)];
  const fields = Object.fromEntries(keys.map((key) => [key, storable(Reflect.get(error, key))]));
  fields.cause = error.cause !== undefined && depth > 1 ? recordError(error.cause, depth - 1) : undefined;
  return { classes: lineage.get(error) ?? classes, fields };
}

/** An error with the same fields, for which `instanceof` answers as it did for the original. */
export function reviveError(recorded: RecordedError): unknown {
  if (!("classes" in recorded)) return recorded.thrown;
  const { classes, fields } = recorded;
  const Class = BUILT_IN.find(({ name }) => classes.includes(name)) ?? Error;
  const error = new Class();
  for (const [key, field] of Object.entries(fields)) {
    const value = key === "cause" ? reviveError(field as RecordedError) : field;
    Object.defineProperty(error, key, {
      value,
      writable: true,
      configurable: true,
      enumerable: !(key in error) && key !== "cause",
    });
  }
  if (classes.some((name) => name !== Class.name)) {
    lineage.set(error, classes);
    recogniseRevivedErrors();
  }
  return error;
}

/**
 * After a restart, nothing leads from a class's name to the class, which may be private to the bot's own module.
 * The class shows itself only when the handler asks `error instanceof It`, and every error class inherits this hook
 * from Error. It changes the answer for revived errors alone, and gives them their methods back.
 */
function recogniseRevivedErrors(): void {
  if (Object.hasOwn(Error, Symbol.hasInstance)) return;
  const ordinary = Function.prototype[Symbol.hasInstance];
  Object.defineProperty(Error, Symbol.hasInstance, {
    configurable: true,
    writable: true,
    value(this: { name: string; prototype: object }, value: object): boolean {
      if (ordinary.call(this, value)) return true;
      if (!lineage.get(value)?.includes(this.name)) return false;
      Object.setPrototypeOf(value, this.prototype);
      return true;
    },
  });
}
