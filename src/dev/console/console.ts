import type { APIChannel } from "discord-api-types/v10";
import { buildWorker } from "../build.ts";
import { NotAllowed } from "../discord/index.ts";
import { hotReload } from "../hot-reload.ts";
import { Stack } from "../stack.ts";
import { Chat, DIRECTIVES } from "./chat.ts";
import { renderMessage, renderModal } from "./render.ts";
import { Screen } from "./screen.ts";

/** How long piped input waits for a bot that never comes to rest. */
const PATIENCE_MS = 120_000;

const GREETING = `This is your bot on workerd, behind the real bridge, in a Discord that runs on this machine.
Try  !ping  !help  /daily  !remind 3d stretch  :restart  :skip 4d
:help lists what the console can do. Ctrl-C leaves.`;

export interface ConsoleOptions {
  config: string;
  state?: string;
}

const placeOf = (channel: APIChannel): string => (channel.name ? `#${channel.name}` : "DM");

/** Runs the bot and chats with it until the input ends. Returns the exit code. */
export async function runConsole({ config, state }: ConsoleOptions): Promise<number> {
  const screen = new Screen();
  // What the bridge says of a Worker that the user has just killed is no news.
  let restarting = false;
  let swapping = false;
  if (screen.interactive) screen.tell("Starting…");
  const stack = new Stack({
    build: await buildWorker(config),
    state,
    discord: { record: false, onUnsupported: (what) => screen.tell(`The local Discord lacks ${what}.`, "red") },
    onLog: (source, line) =>
      (restarting || swapping) && source === "bridge" && line.level === "warn" ? undefined : screen.log(source, line),
  });
  // However this process ends, Miniflare kills workerd, and the bridge follows its parent.
  process.on("exit", () => stack.removeScratch());
  process.stdout.on("error", () => process.exit(0));
  const chat = new Chat(stack, (text) => screen.tell(text));
  const { world } = stack.discord;
  world.on("shown", (message, isEdit) => {
    const elsewhere = message.channel_id !== chat.channel.id && `in ${placeOf(world.channel(message.channel_id))}`;
    const audience =
      !world.messages.isVisibleTo(message) && `(only ${message.interaction_metadata?.user.username} sees this)`;
    screen.bot(renderMessage(world, message), [elsewhere, audience, isEdit && "(edited)"].filter(Boolean).join(" "));
  });
  world.on("modal", ({ modal }) => modal && screen.bot(renderModal(modal), "(a modal; answer with :fill)"));

  const rest = (): Promise<void> =>
    stack.idle(AbortSignal.timeout(PATIENCE_MS)).catch((error: Error) => {
      if (error.name !== "TimeoutError") throw error;
      screen.tell(`The bot is still busy after ${PATIENCE_MS / 1000} s. Going on.`);
    });
  let cron: NodeJS.Timeout | undefined;
  const scheduleCron = (): void => {
    cron = setTimeout(
      () => {
        scheduleCron();
        stack.worker.cron().catch((error: Error) => restarting || swapping || screen.tell(error.message, "red"));
      },
      60_010 - (world.now() % 60_000),
    );
  };

  let stopWatching: (() => Promise<void>) | undefined;
  try {
    await stack.start();
    stopWatching = hotReload(stack.worker, {
      swapping() {
        swapping = true;
      },
      swapped(ms) {
        swapping = false;
        screen.tell(`New code is running, after ${(ms / 1000).toFixed(1)} s.`);
      },
      failed(error) {
        swapping = false;
        screen.tell(`${error.message}\nThe last good code is still running.`, "red");
      },
    });
    await stack.worker.cron();
    await rest();
    scheduleCron();
    if (screen.interactive) screen.tell(GREETING, "reset");
    const lines = screen.lines(
      Object.keys(DIRECTIVES)
        .filter((usage) => usage.startsWith(":"))
        .map((usage) => usage.replace(/ .*/, " ")),
    );
    screen.prompt(chat.user.username, placeOf(chat.channel));
    for await (const line of lines) {
      restarting = line.trim() === ":restart";
      await chat.enter(line).catch((error: Error) => {
        if (!(error instanceof NotAllowed)) throw error;
        screen.tell(error.message, "yellow");
      });
      if (!screen.interactive || restarting) await rest();
      restarting = false;
      screen.prompt(chat.user.username, placeOf(chat.channel));
    }
    return 0;
  } finally {
    clearTimeout(cron);
    await stopWatching?.();
    await stack.stop();
  }
}
