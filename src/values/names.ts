import { DefinitionError } from "../errors/index.ts";

/** Checks a name that stored data or a typed command will refer to. */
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
