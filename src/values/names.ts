import { DefinitionError } from "../errors/index.ts";

/**
 * Throws a `DefinitionError` unless `name` has 1 to 100 characters and no spaces. Stored data or a typed command will
 * refer to it. `what` begins the error, as in "A command".
 */
export function checkName(name: unknown, what: string): void {
  if (typeof name === "string" && /^\S{1,100}$/u.test(name)) return;
  throw new DefinitionError(
    `${what} is named ${JSON.stringify(name)}. Give it a name of 1 to 100 characters, with no spaces.`,
  );
}

export function checkFunction(value: unknown, what: string): void {
  if (typeof value !== "function")
    throw new DefinitionError(`${what} is not a function. Write it as \`async (ctx) => { … }\`.`);
}

/**
 * Returns the end of an error message about `item`, which the function `maker` should have made. An undefined item is
 * usually a wrong import.
 */
export function describeWrongItem(item: unknown, maker: string): string {
  if (item === undefined) return "is undefined. Check its import.";
  return `was not made by ${maker}. Define it with that, and use the result.`;
}

/**
 * Throws unless each item has the `field` that `maker` gives it. The error names the `list`, as in
 * `the tasks of "games"`.
 */
export function checkItems(items: readonly unknown[], list: string, maker: string, field: string): void {
  for (const [index, item] of [...items].entries()) {
    if (!(field in Object(item)))
      throw new DefinitionError(`Item ${index + 1} in ${list} ${describeWrongItem(item, maker)}`);
  }
}
