import type { APIMessage } from "discord-api-types/v10";
import { renderMessage, renderModal } from "../console/render.ts";
import type { World } from "../discord/index.ts";
import { escapeControls } from "../session/escape-controls.ts";

const MAX_LINES = 100;

/** The last lines of what was said and done in a test. They are printed if the test fails. */
export class Transcript {
  readonly #world: World;
  #lines: (() => string)[] = [];

  constructor(world: World) {
    this.#world = world;
    world.on("dispatch", (type, data) => {
      const message = data as APIMessage;
      if (type === "MESSAGE_CREATE" && message.author.id !== world.bot.id) this.#message(message, "");
    });
    world.on("shown", (message, isEdit) =>
      this.#message(
        { ...message },
        `${world.messages.isVisibleTo(message) ? "" : " (ephemeral)"}${isEdit ? " (edited)" : ""}`,
      ),
    );
    world.on("modal", ({ modal }) => modal && this.note(`a modal opens: ${renderModal(modal)}`));
  }

  note(text: string): void {
    this.#add(() => `* ${escapeControls(text)}`);
  }

  toString(): string {
    return this.#lines
      .slice(-MAX_LINES)
      .map((line) => `  ${line().replaceAll("\n", "\n      ")}`)
      .join("\n");
  }

  #message(message: APIMessage, note: string): void {
    const { name } = this.#world.channel(message.channel_id);
    this.#add(
      () => `${name ? `#${name}` : "DM"} ${message.author.username}${note}: ${renderMessage(this.#world, message)}`,
    );
  }

  #add(line: () => string): void {
    if (this.#lines.push(line) > 2 * MAX_LINES) this.#lines = this.#lines.slice(-MAX_LINES);
  }
}
