import { DefinitionError } from "../errors/index.ts";
import { type ArgSpec, type Args, Declaration } from "./declaration.ts";

/** An argument with its name. */
export interface Param extends ArgSpec {
  name: string;
}

/** Lists the arguments of `command`, and refuses an order that no text could fill. */
export function toParams(command: string, args: Args): Param[] {
  const params: Param[] = [];
  for (const [name, declaration] of Object.entries(args)) {
    if (!(declaration instanceof Declaration)) {
      throw new DefinitionError(
        `"${command}" has an argument ${name} that arg did not make. Write it like arg.string().`,
      );
    }
    if (/^\d+$/.test(name)) {
      throw new DefinitionError(
        `"${command}" has an argument named ${name}, which JavaScript would move to the front. Rename it.`,
      );
    }
    const previous = params.at(-1);
    if (previous?.take === "rest") {
      throw new DefinitionError(
        `"${command}" has an argument after ${previous.name}, which takes the rest. Move ${previous.name} to the end.`,
      );
    }
    params.push({ ...declaration.spec, name });
  }
  return params;
}

/** Such as `<members…> [days=0] [reason…]`. */
export function signature(params: readonly Param[]): string {
  const one = ({ name, take, presence, fallback }: Param): string => {
    const label = take === "word" ? name : `${name}…`;
    const shown = ["string", "number", "boolean"].includes(typeof fallback) && fallback !== "";
    return presence === "required" ? `<${label}>` : `[${label}${shown ? `=${fallback}` : ""}]`;
  };
  return params.map(one).join(" ");
}
