import { clearLine, createInterface, cursorTo, type Interface } from "node:readline";
import { styleText } from "node:util";
import { escapeControls } from "../session/escape-controls.ts";
import type { BridgeLogLine } from "../stack/bridge-process.ts";

type Style = Parameters<typeof styleText>[0];

/**
 * The terminal, or the pipes that stand in for it. What the bot says goes to standard output, and logs and the
 * console's own remarks go to standard error.
 */
export class Screen {
  readonly interactive = process.stdin.isTTY === true && process.stdout.isTTY === true;
  #input: Interface | undefined;
  #prompting = false;

  /** Returns the lines of input. At a terminal, input has a history, and Tab completes `words`. */
  lines(words: string[]): AsyncIterable<string> {
    const completer = (line: string): [string[], string] => [words.filter((word) => word.startsWith(line)), line];
    const terminal = this.interactive && {
      output: process.stdout,
      completer,
      historySize: 500,
      removeHistoryDuplicates: true,
    };
    this.#input = createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY, ...terminal });
    this.#input.on("SIGINT", () => process.emit("SIGINT"));
    this.#input.on("line", () => {
      this.#prompting = false;
    });
    this.#input.on("close", () => {
      this.#input = undefined;
    });
    return this.#input;
  }

  prompt(who: string, where: string): void {
    if (!this.interactive || !this.#input) return;
    this.#input.setPrompt(`${styleText("green", who)} ${styleText("dim", where)} › `);
    this.#input.prompt(true);
    this.#prompting = true;
  }

  /** Prints a message of the bot. `note`, such as where it went or that it is an edit, is shown only at a terminal. */
  bot(text: string, note: string): void {
    if (!this.interactive) return this.#write(process.stdout, text);
    const label = styleText(["bold", "magenta"], "bot") + (note && styleText("dim", ` ${note}`));
    const coloured = text
      .replace(/(?<!\S)[@#][\w-]+/g, (mention) => styleText("cyan", mention))
      .replace(/\*\*(.+?)\*\*/g, (_, inner) => styleText("bold", inner))
      .replace(/(?<!`)`([^`\n]+)`/g, (_, inner) => styleText("yellow", inner));
    this.#write(process.stdout, `${label} › ${coloured.replaceAll("\n", "\n      ")}`);
  }

  tell(text: string, style: Style = "dim"): void {
    this.#write(process.stderr, styleText(style, escapeControls(text), { stream: process.stderr }));
  }

  log(source: string, { level, message }: BridgeLogLine): void {
    this.tell(`[${source}] ${message}`, level === "error" ? "red" : "dim");
  }

  #write(stream: NodeJS.WriteStream, text: string): void {
    if (this.#prompting) {
      clearLine(process.stdout, 0);
      cursorTo(process.stdout, 0);
    }
    stream.write(`${text}\n`);
    if (this.#prompting) this.#input?.prompt(true);
  }
}
