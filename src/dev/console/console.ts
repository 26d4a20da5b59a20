import type { APIAuditLogEntry, APIChannel, GatewayMessageReactionAddDispatchData } from "discord-api-types/v10";
import { buildQuickly } from "../build/rebuild.ts";
import { NotAllowed } from "../discord/index.ts";
import { type DevSetup, Session } from "../session/session.ts";
import { ConsoleChat, DIRECTIVES } from "./chat.ts";
import { renderDeed, renderMessage, renderModal, renderReaction } from "./render.ts";
import { Screen } from "./screen.ts";
import { whenShown } from "./when-shown.ts";

const GREETING = `This is your bot on workerd, behind the real bridge, in a Discord that runs on this machine.
Try  !ping  !help  /help  :restart  :skip 1d
:help lists what the console can do. Ctrl-C leaves.`;

const channelLabel = (channel: APIChannel): string => (channel.name ? `#${channel.name}` : "DM");

/** Runs the bot and chats with it until the input ends. Returns the exit code. */
export async function runConsole({ config, ...options }: DevSetup): Promise<number> {
  const screen = new Screen();
  if (screen.interactive) screen.tell("Starting…");
  const session = new Session({
    build: await buildQuickly(config),
    ...options,
    tell: (text, isProblem) => screen.tell(text, isProblem ? "red" : "dim"),
    log: (source, line) => screen.log(source, line),
  });
  process.stdout.on("error", () => process.exit(0));
  const chat = new ConsoleChat(session, (text) => screen.tell(text));
  const { world } = session.stack.discord;
  const flush = whenShown(world, (message, isEdit) => {
    const elsewhere = message.channel_id !== chat.channel.id && `in ${channelLabel(world.channel(message.channel_id))}`;
    const audience =
      !world.messages.isVisibleTo(message) && `(only ${message.interaction_metadata?.user.username} sees this)`;
    screen.bot(renderMessage(world, message), [elsewhere, audience, isEdit && "(edited)"].filter(Boolean).join(" "));
  });
  world.on("dispatch", (type, data) => {
    const deed =
      (type === "GUILD_AUDIT_LOG_ENTRY_CREATE" && renderDeed(world, data as APIAuditLogEntry)) ||
      (type === "MESSAGE_REACTION_ADD" && renderReaction(world, data as GatewayMessageReactionAddDispatchData));
    if (deed) screen.tell(deed);
  });
  world.on("modal", ({ modal }) => modal && screen.bot(renderModal(modal), "(a modal; answer with :fill)"));

  try {
    await session.start();
    if (screen.interactive) screen.tell(GREETING, "reset");
    const lines = screen.lines(
      Object.keys(DIRECTIVES)
        .filter((usage) => usage.startsWith(":"))
        .map((usage) => usage.replace(/ .*/, " ")),
    );
    screen.prompt(chat.user.username, channelLabel(chat.channel));
    for await (const line of lines) {
      await chat.enter(line).catch((error: Error) => {
        if (!(error instanceof NotAllowed)) throw error;
        screen.tell(error.message, "yellow");
      });
      if (!screen.interactive) await session.rest().then(flush);
      screen.prompt(chat.user.username, channelLabel(chat.channel));
    }
    return 0;
  } finally {
    await session.stop();
  }
}
