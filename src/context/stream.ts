import type { Responder } from "../interactions/respond/responder.ts";
import type { Origin } from "../protocol/index.ts";
import { service } from "./host.ts";
import type { Say } from "./speaker.ts";

/** A piece of a streamed answer from an OpenAI-compatible API. */
interface ChatChunk {
  choices: readonly { delta?: { content?: string | null } }[];
}

/** A part of the AI SDK's full stream. Only text parts and errors are used. */
interface StreamPart {
  type: string;
}

/**
 * Text that arrives in pieces. Bytes are read as UTF-8, or as the server-sent events of Workers AI or an
 * OpenAI-compatible API.
 */
export type TextSource = AsyncIterable<string | Uint8Array | ChatChunk | StreamPart> | ReadableStream | Response;

/** Starts the source of `ctx.stream`. `signal` aborts when the rest of the text is not wanted. */
export type StartSource = (signal: AbortSignal) => TextSource | PromiseLike<TextSource>;

/** Where a stream is shown: in answer to an interaction if there is a `responder`, and otherwise in a channel. */
export interface StreamTarget {
  channelId: string;
  origin: Origin;
  responder: Responder | undefined;
  say(): Promise<Say>;
}

export const STREAMS = service<(target: StreamTarget, start: StartSource) => Promise<string>>("streams");

/**
 * The field of a stream's error that says which message has shown the error to the user. It holds a `SentMessage`. This
 * is a stored format.
 */
export const SHOWN_IN = "shownIn";

export function isShown(error: unknown): boolean {
  return error instanceof Error && SHOWN_IN in error;
}
