import { createReadStream } from "node:fs";

/**
 * Yields a file's lines, each with the byte offset of its end. `isWhole` is false for a last line without a line feed,
 * which may have been cut off.
 */
export async function* linesOf(path: string): AsyncIterable<{ text: string; end: number; isWhole: boolean }> {
  let rest: Buffer = Buffer.alloc(0);
  let end = 0;
  const textOf = (bytes: Buffer): string => bytes.toString().trim();
  for await (const chunk of createReadStream(path, { highWaterMark: 256 * 1024 })) {
    rest = Buffer.concat([rest, chunk]);
    for (let at = rest.indexOf(10); at >= 0; at = rest.indexOf(10)) {
      end += at + 1;
      yield { text: textOf(rest.subarray(0, at)), end, isWhole: true };
      rest = rest.subarray(at + 1);
    }
  }
  if (rest.length > 0) yield { text: textOf(rest), end: end + rest.length, isWhole: false };
}
