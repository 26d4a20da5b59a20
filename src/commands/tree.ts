import { Reader, signature } from "../arguments/index.ts";
import { DefinitionError } from "../errors/index.ts";
import type { Command } from "./command.ts";

/** A command in its place in the bot. */
export interface CommandNode {
  readonly command: Command;
  /** With its parents', such as `prefix set`. */
  readonly fullName: string;
  readonly usage: string;
  readonly extension: string;
  readonly children: CommandTree;
}

/** Finds commands by name or alias. */
export class CommandTree {
  readonly #nodes = new Map<string, CommandNode>();
  readonly #caseSensitive: boolean;

  constructor(caseSensitive: boolean) {
    this.#caseSensitive = caseSensitive;
  }

  get isEmpty(): boolean {
    return this.#nodes.size === 0;
  }

  add(command: Command, extension: string, parent?: CommandNode): void {
    const fullName = parent ? `${parent.fullName} ${command.name}` : command.name;
    const usage = `${fullName} ${signature(command.params)}`.trim();
    const node = { command, fullName, usage, extension, children: new CommandTree(this.#caseSensitive) };
    for (const word of [command.name, ...command.aliases]) {
      const taken = this.#nodes.get(this.#fold(word));
      if (taken && taken !== node) {
        throw new DefinitionError(
          `Two commands answer to "${word}": ${taken.fullName} in ${taken.extension}, and ${fullName} in ${extension}. Rename one, or drop the alias.`,
        );
      }
      this.#nodes.set(this.#fold(word), node);
    }
    for (const child of command.subcommands) node.children.add(child, extension, node);
  }

  /** The deepest command that `text` starts with, the name that it was called by, and the text after it. */
  find(text: string): { node: CommandNode; invokedWith: string; text: string } | undefined {
    const reader = new Reader(text);
    const invokedWith = reader.bareWord();
    const node = this.#nodes.get(this.#fold(invokedWith));
    if (!node) return undefined;
    const rest = reader.rest();
    return node.children.find(rest) ?? { node, invokedWith, text: rest };
  }

  #fold(word: string): string {
    return (this.#caseSensitive ? word : word.toLowerCase()).normalize();
  }
}
