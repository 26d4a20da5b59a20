import { isRequired, signature } from "../arguments/params.ts";
import { Reader } from "../arguments/reader.ts";
import { DefinitionError } from "../errors/index.ts";
import { inEnglish } from "../text/index.ts";
import { type Command, type Definition, definitionOf } from "./command.ts";
import { type CooldownRule, readCooldown } from "./cooldown.ts";
import type { Hooks } from "./hooks.ts";

/** A command in its place in the bot, as help shows it. */
export interface CommandInfo {
  readonly name: string;
  /** With its parents', such as `prefix set`. */
  readonly fullName: string;
  readonly aliases: readonly string[];
  readonly description: string;
  readonly help: string;
  readonly examples: readonly string[];
  /** Such as `ban <members…> [days=0] [reason…]`. */
  readonly usage: string;
  readonly args: readonly { name: string; description: string; required: boolean }[];
  /** `undefined` if it has none, or a function picks it. */
  readonly cooldown: CooldownRule | undefined;
  /** Also if a parent is. */
  readonly hidden: boolean;
  /** Whether it is a slash command, or only one. */
  readonly slash: boolean | "only";
  /** The name of its extension. */
  readonly extension: string;
  readonly parent: CommandInfo | undefined;
  readonly subcommands: readonly CommandInfo[];
}

export interface CommandNode extends CommandInfo {
  readonly definition: Definition;
  /** Its parents, outermost first, and then itself. */
  readonly path: readonly CommandNode[];
  /** The bot's hooks, the extension's, and those of each command in `path`. */
  readonly levels: readonly Hooks[];
  readonly children: CommandTree;
  readonly subcommands: readonly CommandNode[];
}

function slashOf({ slash }: Definition, parent: CommandInfo | undefined): CommandInfo["slash"] {
  if (slash === undefined) return parent?.slash ?? false;
  return slash && (slash.only || parent?.slash === "only" ? "only" : true);
}

/** Finds commands by name or alias. */
export class CommandTree {
  /** In the order that they were added. */
  readonly nodes: CommandNode[] = [];
  /** Context menu commands, by their kind and name. */
  readonly menus = new Map<string, CommandNode>();
  readonly #byWord = new Map<string, CommandNode>();
  readonly #caseSensitive: boolean;

  constructor(caseSensitive: boolean) {
    this.#caseSensitive = caseSensitive;
  }

  /** Whether any command can be called with a prefix. */
  get hasTyped(): boolean {
    return this.nodes.some(({ slash }) => slash !== "only");
  }

  add(command: Command, extension: string, outer: readonly Hooks[], parent?: CommandNode): void {
    const definition = definitionOf(command);
    const { name, aliases, description, help, examples, params, cooldown } = definition;
    const fullName = parent ? `${parent.fullName} ${name}` : name;
    const children = new CommandTree(this.#caseSensitive);
    const path = [...(parent?.path ?? [])];
    const node: CommandNode = {
      ...{ name, fullName, aliases, description, help, examples, extension, parent, definition, children, path },
      usage: `${fullName} ${definition.usage ?? (definition.run ? signature(params) : "<subcommand>")}`.trim(),
      args: params
        .flatMap((param) => param.flags ?? param)
        .map((param) => ({
          name: param.name,
          description: param.description ?? inEnglish(param.converter.expected),
          required: isRequired(param),
        })),
      cooldown: typeof cooldown === "object" ? readCooldown(cooldown, name) : undefined,
      hidden: definition.hidden || parent?.hidden === true,
      slash: slashOf(definition, parent),
      levels: [...outer, definition],
      subcommands: children.nodes,
    };
    path.push(node);
    if (definition.menu) {
      const key = `${definition.menu} ${name}`;
      if (parent || this.menus.has(key))
        throw new DefinitionError(`The context menu "${name}" must have a name of its own, and no parent.`);
      this.menus.set(key, node);
      return;
    }
    for (const word of [name, ...aliases]) {
      const taken = this.#byWord.get(this.#fold(word));
      if (taken && taken !== node) {
        throw new DefinitionError(
          `Two commands answer to "${word}": ${taken.fullName} in ${taken.extension}, and ${fullName} in ${extension}. Rename one, or drop the alias.`,
        );
      }
      this.#byWord.set(this.#fold(word), node);
    }
    this.nodes.push(node);
    for (const child of definition.subcommands) children.add(child, extension, node.levels, node);
  }

  /** Every command, each before its subcommands. */
  all(): CommandNode[] {
    return this.nodes.flatMap((node) => [node, ...node.children.all()]);
  }

  /** The deepest command that `text` starts with, the name that it was called by, and the text after it. */
  find(text: string): { node: CommandNode; invokedWith: string; text: string } | undefined {
    const reader = new Reader(text);
    let invokedWith = reader.bareWord();
    // A code block may touch the name.
    const tick = invokedWith.indexOf("`");
    if (tick > 0 && !this.#byWord.has(this.#fold(invokedWith))) {
      reader.position -= invokedWith.length - tick;
      invokedWith = invokedWith.slice(0, tick);
    }
    const node = this.#byWord.get(this.#fold(invokedWith));
    if (!node) return undefined;
    const rest = reader.rest();
    return node.children.find(rest) ?? { node, invokedWith, text: rest };
  }

  /** The command with just this full name. Aliases will do. */
  get(fullName: string): CommandNode | undefined {
    const found = this.find(fullName);
    return found?.text ? undefined : found?.node;
  }

  #fold(word: string): string {
    return (this.#caseSensitive ? word : word.toLowerCase()).normalize();
  }
}
