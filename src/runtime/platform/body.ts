import { BODY_TIMEOUT_MS } from "../../protocol/index.ts";
import { within } from "../../values/index.ts";

/**
 * Wraps a request's body, and calls `stalled` if a part takes over `BODY_TIMEOUT_MS` to come. Whoever reads the body is
 * then left waiting for ever.
 */
export function watchBody(body: ReadableStream, stalled: () => void): ReadableStream {
  const reader = body.getReader();
  return new ReadableStream(
    {
      async pull(controller) {
        const part = await within(BODY_TIMEOUT_MS, reader.read());
        if (part) return part.done ? controller.close() : controller.enqueue(part.value);
        stalled();
        await Promise.all([reader.cancel().catch(() => {}), new Promise(() => {})]);
      },
      cancel: (reason) => reader.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}
