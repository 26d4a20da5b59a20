/** The error that a step threw, in a form that can be stored. */
export type RecordedError =
  | { thrown: unknown }
  /** `hidden` names the fields that are not enumerable. */
  | { classes: string[]; fields: Record<string, unknown>; hidden?: string[] };

const MAX_FIELD_LENGTH = 8192;
const MAX_FIELDS = 32;
const BUILT_IN = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

/** The names of the classes that each revived error originally had, the most specific first. */
const lineage = new WeakMap<object, string[]>();

/**
 * Remembers and replays what `instanceof` says of one error. It is asked only about a class that has the same `name` as
 * one of the error's own classes. For the original error, `isInstance` is the true answer, which the witness keeps. For
 * an error that was rebuilt from its record, it is `undefined`, and the witness returns the original's answer.
 */
type Witness = (name: string, isInstance: boolean | undefined) => boolean;
const witnesses = new WeakMap<object, Witness>();

/**
 * The key under which a `Set` is stored in JSON. Sets are kept because some libraries recognise their errors by a set
 * of names in a hidden field.
 */
const SET = "~set";

function storable(value: unknown, isField = true): unknown {
  if (typeof value === "string") return value.slice(0, MAX_FIELD_LENGTH);
  try {
    const json = JSON.stringify(value, (_, item) => (item instanceof Set ? { [SET]: [...item] } : item));
    if (json.length <= MAX_FIELD_LENGTH) return JSON.parse(json);
    if (!isField || Array.isArray(value)) return undefined;
    const parts = Object.entries(value as object).slice(0, MAX_FIELDS);
    return Object.fromEntries(parts.map(([key, part]) => [key, storable(part, false)]));
  } catch {
    return undefined;
  }
}

function restored(value: unknown): unknown {
  return value === undefined
    ? undefined
    : JSON.parse(JSON.stringify(value), (_, item) => (item?.[SET] ? new Set(item[SET]) : item));
}

function classesOf(error: Error): string[] {
  const classes: string[] = [];
  for (let link = Object.getPrototypeOf(error); link !== Error.prototype && link; link = Object.getPrototypeOf(link)) {
    classes.push(link.constructor.name);
  }
  return lineage.get(error) ?? classes;
}

export function recordError(error: unknown, depth = 3): RecordedError {
  if (!(error instanceof Error)) return { thrown: storable(error) };
  const own = Object.getOwnPropertyNames(error).slice(0, MAX_FIELDS);
  const keys = ["name", "message", "stack", "code", ...own];
  const fields = Object.fromEntries(keys.map((key) => [key, storable(Reflect.get(error, key))]));
  fields.cause = error.cause !== undefined && depth > 1 ? recordError(error.cause, depth - 1) : undefined;
  const hidden = own.filter((key) => !(key in Error.prototype) && !Object.keys(error).includes(key));
  return { classes: classesOf(error), fields, hidden };
}

/**
 * Rebuilds a recorded error. It has the fields that were recorded, and `instanceof` answers as it did for the original.
 */
export function reviveError(recorded: RecordedError): unknown {
  if (!("classes" in recorded)) return recorded.thrown;
  const { classes, fields, hidden = ["cause"] } = recorded;
  const Class = BUILT_IN.find(({ name }) => classes.includes(name)) ?? Error;
  const error = new Class();
  for (const [key, field] of Object.entries(fields)) {
    Object.defineProperty(error, key, {
      value: key === "cause" ? reviveError(field as RecordedError) : restored(field),
      writable: true,
      configurable: true,
      enumerable: !(key in error || hidden.includes(key)),
    });
  }
  if (classes.some((name) => name !== Class.name)) {
    lineage.set(error, classes);
    answerForErrors();
  }
  return error;
}

/**
 * Has `witness` answer `instanceof` for this error. A recorded error has only its classes' names, which two classes can
 * share, so the witness keeps what `instanceof` said of the original. It does nothing for a plain `Error`, or for a
 * value that is not an error.
 */
export function witnessError(error: unknown, witness: Witness): void {
  if (!(error instanceof Error) || classesOf(error).length === 0) return;
  witnesses.set(error, witness);
  answerForErrors();
}

/**
 * Makes `instanceof` work for revived errors. After a restart, a class cannot be found by its name, since it may be
 * private to the bot's own module. The class appears only when the handler asks `error instanceof SomeClass`, and every
 * error class inherits this hook from `Error`. The hook changes the answer only for revived errors, and restores their
 * prototype.
 */
function answerForErrors(): void {
  if (Object.hasOwn(Error, Symbol.hasInstance)) return;
  const ordinary = Function.prototype[Symbol.hasInstance];
  Object.defineProperty(Error, Symbol.hasInstance, {
    configurable: true,
    writable: true,
    value(this: { name: string; prototype: object }, value: Error): boolean {
      const isInstance = ordinary.call(this, value);
      const [witness, isRevived] = [witnesses.get(value), lineage.has(value)];
      if (!(witness || isRevived) || !classesOf(value).includes(this.name)) return isInstance;
      const answer = witness?.(this.name, isRevived ? undefined : isInstance) ?? true;
      if (answer && !isInstance) Object.setPrototypeOf(value, this.prototype);
      return answer;
    },
  });
}
