import { SHOWN_IN, STREAMS, type StartSource, type StreamTarget } from "../../../context/index.ts";
import { closeMarkup } from "../../../discord/index.ts";
import { CommandError, OutOfSubrequests } from "../../../errors/index.ts";
import { redact } from "../../../protocol/index.ts";
import { phrase } from "../../../text/index.ts";
import { delay, Sequences, within } from "../../../values/index.ts";
import type { Ending, StepSpec } from "../../engine/types.ts";
import { type Feature, provide } from "../../scope/feature.ts";
import type { Run } from "../../scope/run.ts";
import { SourceReader } from "./reading.ts";
import { StreamMessages } from "./stream-messages.ts";
import { type SentMessage, type Surface, surfaceOf } from "./surfaces.ts";

/**
 * The pause between the end of one edit of a stream's message and the next. Discord allows five edits in five seconds
 * in a channel.
 */
const EDIT_PAUSE_MS = 1000;
/** How often "typing…" is renewed until the first text comes. Discord shows it for ten seconds. */
const TYPING_MS = 8000;

const DIVERGED =
  "This stream began again, and its source has not repeated some writes of its earlier try. Those stand, beside any new ones. If that does harm, write after ctx.stream has returned.";

/** The result of a stream's step. This is a stored format. */
interface Streamed {
  text: string;
  last?: SentMessage | undefined;
}

const SPEC: StepSpec = {
  what: "stream",
  kind: "write",
  encloses: true,
  isLong: true,
  saveAtOnce: true,
  standIn: (): Streamed => ({ text: "" }),
};

/** Shows texts as they arrive, for `ctx.stream`. */
export class Streams implements Feature {
  readonly #sends = new Sequences();
  readonly services = [
    provide(STREAMS, (run) => (target, start) => stream(run, target, surfaceOf(run, target, this.#sends), start)),
  ];
}

async function stream(run: Run, target: StreamTarget, surface: Surface, start: StartSource): Promise<string> {
  // A replay does not enter the step, and must still know which message the run has sent last.
  const note = (last: SentMessage | undefined): void => {
    if (!last) return;
    surface.note(last);
    run.link.noteSent(last.channel_id, last.id);
  };
  try {
    const { text, last } = await run.execution.remote(SPEC, ({ key }) => show(run, target, surface, key, start));
    note(last);
    return text;
  } catch (error) {
    note(Object(error)[SHOWN_IN]);
    throw error;
  }
}

async function show(
  run: Run,
  target: StreamTarget,
  surface: Surface,
  key: string,
  start: StartSource,
): Promise<Streamed> {
  const messages = new StreamMessages(run, surface, key);
  await messages.recover();
  const missedWrites = run.execution.replay.beginAnew(run.execution.frame.step);
  const reader = new SourceReader(start);
  let isReplaced = false;
  const stop = ({ is }: Ending): void => {
    isReplaced = is === "interrupted" || is === "restart";
    reader.abort();
  };
  run.execution.onStop.add(stop);
  try {
    // A failure to show "typing…" is ignored, since Discord refuses that call where only a user has installed the bot.
    do await surface.showTyping().catch(() => {});
    while (!(await within(TYPING_MS, reader.begun)));
    while (!reader.isOver) {
      await messages.show(closeMarkup(reader.text, true), false);
      await delay(EDIT_PAUSE_MS);
      await reader.changed();
    }
  } finally {
    run.execution.onStop.delete(stop);
    reader.abort();
  }
  const { text, error } = reader;
  // No last edit is made, because the next pass takes the messages over, and a late edit could undo its work.
  if (isReplaced) return { text };
  const missed = missedWrites().map(({ what, place }) => redact(place ?? what, []));
  if (missed.length > 0) run.warn("stream-diverged", `${DIVERGED} They are: ${missed.join(", ")}.`);
  if (!error) await messages.show(closeMarkup(text, false), true);
  if (!error) return { text, last: messages.last };
  if (OutOfSubrequests.from(error)) throw OutOfSubrequests.from(error);
  const problem =
    error instanceof CommandError ? error.phrase : phrase(text.trim() ? "stream.cut-off" : "stream.failed");
  const words = (await target.say())(problem);
  await messages.show(text.trim() ? `${closeMarkup(text, true)}\n-# ${words}` : words, true);
  throw Object.assign(error, { [SHOWN_IN]: messages.last });
}
