import { DefinitionError } from "../errors/index.ts";
import { type Param, specOf } from "./declaration.ts";
import type { Args } from "./types.ts";

/**
 * Turns the `args` of `command` into a list. It throws a `DefinitionError` if an argument has a number for its name, or
 * could get no text because an earlier argument takes all of it.
 */
export function toParams(command: string, args: Args): Param[] {
  const params: Param[] = [];
  for (const [name, declaration] of Object.entries(args)) {
    const spec = specOf(declaration, `"${command}" has an argument ${name}`);
    if (/^\d+$/.test(name)) {
      throw new DefinitionError(
        `"${command}" has an argument named ${name}, which JavaScript would move to the front. Rename it.`,
      );
    }
    const restParam = spec.converter.words === "none" ? undefined : params.find(takesTheRest);
    if (restParam) {
      throw new DefinitionError(
        `"${command}" has an argument after ${restParam.name}, which takes the rest. Move ${restParam.name} to the end.`,
      );
    }
    params.push({ ...spec, name });
  }
  return params;
}

function takesTheRest({ take, converter: { words }, each }: Param): boolean {
  if (words === "none" || take === "word") return false;
  return take !== "greedy" || (words === "any" && each.length === 0);
}

export function isRequired({ presence, take, flags }: Param): boolean {
  return presence === "required" && take !== "variadic" && (flags?.some(isRequired) ?? true);
}

/** Turns an argument's name into the form that users type: `dryRun` becomes `dry-run`. */
export function kebab(name: string): string {
  return name.replace(/(?<=\p{Ll})(?=\p{Lu})/gu, "-").toLowerCase();
}

/** Returns the arguments' part of a usage line, such as `<members…> [days=0] [reason…]`. */
export function signature(params: readonly Param[], dashes = ""): string {
  const one = (param: Param): string => {
    const { name, take, fallback, flags } = param;
    if (flags) return signature(flags, "--");
    const label = `${dashes ? dashes + kebab(name) : name}${take === "word" ? "" : "…"}`;
    const shown = ["string", "number", "boolean"].includes(typeof fallback) && fallback !== "";
    return isRequired(param) ? `<${label}>` : `[${label}${shown ? `=${fallback}` : ""}]`;
  };
  return params.map(one).join(" ");
}
