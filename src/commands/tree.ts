import { isRequired, signature } from "../arguments/params.ts";
import { Reader } from "../arguments/reader.ts";
import { DefinitionError } from "../errors/index.ts";
import { inEnglish } from "../text/index.ts";
import { type Command, checkCommandList, type Definition, definitionOf } from "./command.ts";
import { type CooldownRule, readCooldown } from "./cooldown.ts";
import type { Hooks } from "./hooks.ts";

/** Describes one of the bot's commands, as help shows it. */
export interface CommandInfo {
  readonly name: string;
  /** The name with its parents' names in front, such as `prefix set`. */
  readonly fullName: string;
  readonly aliases: readonly string[];
  /** The one-line summary, or `""` if there is none. */
  readonly description: string;
  /** The long text of the help page, or `""` if there is none. */
  readonly help: string;
  /** Samples of what could follow the command's name. */
  readonly examples: readonly string[];
  /** The full name and the arguments, without a prefix, such as `ban <members…> [days=0] [reason…]`. */
  readonly usage: string;
  /** The arguments in order. Each flag of `arg.flags` is listed as an argument. */
  readonly args: readonly { name: string; description: string; required: boolean }[];
  /** The cooldown, or `undefined` if the command has none or a function picks it for each call. */
  readonly cooldown: CooldownRule | undefined;
  /** Whether the command or one of its parents is hidden from help. */
  readonly hidden: boolean;
  /** `true` for a command that is also a slash command, and `"only"` if it has no prefixed form. */
  readonly slash: boolean | "only";
  /** The name of the extension that lists the command. */
  readonly extension: string;
  /** The command of which this is a subcommand, if any. */
  readonly parent: CommandInfo | undefined;
  readonly subcommands: readonly CommandInfo[];
}

export interface CommandNode extends CommandInfo {
  readonly definition: Definition;
  /** The command's parents, outermost first, and then the command itself. */
  readonly path: readonly CommandNode[];
  /** The hooks of the bot, the extension's parents, the extension, and each command in `path`, in that order. */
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
  /** The commands of this level, except context menus, in the order that they were added. */
  readonly nodes: CommandNode[] = [];
  /** Context menu commands, keyed by their kind and name. */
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
    checkCommandList(definition.subcommands, `the subcommands of "${fullName}"`);
    for (const child of definition.subcommands) children.add(child, extension, node.levels, node);
  }

  /** Returns the commands in `nodes`, each followed by its subcommands. */
  all(): CommandNode[] {
    return this.nodes.flatMap((node) => [node, ...node.children.all()]);
  }

  /** Returns the deepest command that `text` starts with, the name that it was called by, and the remaining text. */
  find(text: string): { node: CommandNode; invokedWith: string; text: string } | undefined {
    const reader = new Reader(text);
    let invokedWith = reader.bareWord();
    // A code block may follow the name without a space.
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

  /** Returns the command with exactly this full name, in which aliases work too. */
  get(fullName: string): CommandNode | undefined {
    const found = this.find(fullName);
    return found?.text ? undefined : found?.node;
  }

  #fold(word: string): string {
    return (this.#caseSensitive ? word : word.toLowerCase()).normalize();
  }
}
