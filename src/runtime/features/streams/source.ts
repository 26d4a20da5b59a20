// Reads whatever a handler gives ctx.stream as pieces of text.
import type { TextSource } from "../../../context/index.ts";
import { InvalidValueError } from "../../../errors/index.ts";
import { isRecord, parseJson } from "../../../protocol/index.ts";

/** Matches the start of a body of server-sent events. Some services send comments until they have something to say. */
const EVENTS = /^(?:data: ?[{[]|event: ?\S+\r?\n|:.*\r?\n\r?\n)/;
/**
 * How many characters of a body are needed to tell server-sent events from plain text, unless it begins with a comment
 * or `event:`.
 */
const TELLING_LENGTH = 7;

interface Event {
  response?: unknown;
  choices?: { delta?: { content?: unknown } }[];
  error?: { message?: unknown } | string | null;
}

export async function* piecesOf(source: TextSource): AsyncGenerator<string> {
  if (source instanceof Response && !source.ok) {
    await source.body?.cancel();
    throw new Error(`The source of ctx.stream has answered with the status ${source.status}.`);
  }
  const chunks = source instanceof Response ? (source.body ?? []) : source;
  if (!Array.isArray(chunks) && !(Symbol.asyncIterator in Object(chunks)))
    throw new InvalidValueError(
      "The function of ctx.stream must give an async iterable, a ReadableStream or a Response. Ask the model for a stream, or use ctx.reply.",
    );
  const bytes = new BodyReader(source instanceof Response && /json/.test(source.headers.get("content-type") ?? ""));
  for await (const chunk of chunks as AsyncIterable<unknown>) {
    if (typeof chunk === "string") yield chunk;
    else if (chunk instanceof Uint8Array) yield* bytes.take(chunk);
    else if (isRecord(chunk) && ("choices" in chunk || "response" in chunk)) yield textOf(chunk);
    else if (isRecord(chunk) && typeof chunk.type === "string") yield textOfPart(chunk);
    else
      throw new InvalidValueError("The source of ctx.stream has given a piece that is no text. Yield only its text.");
  }
  yield* bytes.take();
}

/**
 * Returns the text in one event of Workers AI or of an OpenAI-compatible API. Workers AI sends a piece of digits as a
 * number.
 */
function textOf({ choices, response, error }: Event): string {
  if (error) throw new Error(`The source of ctx.stream has failed: ${Object(error).message ?? error}`);
  const text = choices?.[0]?.delta?.content ?? response;
  return typeof text === "string" || typeof text === "number" ? String(text) : "";
}

/**
 * Returns the text in one part of the AI SDK's whole stream. Only a `text-delta` part has any, and an `error` part is
 * thrown.
 */
function textOfPart({ type, text, error }: Record<string, unknown>): string {
  if (type === "error") throw error instanceof Error ? error : textOf({ error: error ?? "no cause" });
  return type === "text-delta" && typeof text === "string" ? text : "";
}

/** Decodes a body, which is either plain text or server-sent events with one line of JSON each. */
class BodyReader {
  readonly #decoder = new TextDecoder();
  #unread = "";
  #hasEvents: boolean | undefined;
  readonly #isJson: boolean;

  constructor(isJson: boolean) {
    this.#isJson = isJson;
  }

  /** Yields the text that these bytes complete. A call without bytes says that the body has ended. */
  *take(bytes?: Uint8Array): Generator<string> {
    const text = this.#unread + this.#decoder.decode(bytes, { stream: bytes !== undefined });
    const mayBeEvents = text.length < TELLING_LENGTH || (/^(?::|event:)/.test(text) && !/\n.*\n/s.test(text));
    if (!mayBeEvents || !bytes) this.#hasEvents ??= EVENTS.test(text);
    let end = this.#hasEvents === undefined ? 0 : text.length;
    if (this.#hasEvents && bytes) end = text.lastIndexOf("\n") + 1;
    this.#unread = text.slice(end);
    if (this.#hasEvents === false && this.#isJson)
      throw new InvalidValueError(
        "The source of ctx.stream has answered with JSON. Ask it for events, with `stream: true`.",
      );
    if (!this.#hasEvents) return yield text.slice(0, end);
    const events = Array.from(text.slice(0, end).matchAll(/^data:(.*)/gm), ([, json = ""]) => parseJson(json));
    // An empty piece restarts the timeout for silence, since even a comment shows that the source is alive.
    yield "";
    for (const event of events.filter(isRecord)) yield textOf(event);
  }
}
