export const MAX_CONTENT = 2000;

const FENCE = "```";
const CLOSE = `\n${FENCE}`;
/**
 * Matches Markdown's paired marks, such as `**` and `||`, and the start of a block quote. It also matches escapes, code
 * blocks and links, to skip the marks inside them.
 */
const MARKS = /\\.|```.*?(?:```|$)|https?:\/\/[^\s<|*~`]+|(\|\||\*\*|__|~~|`)|(?<=^|\n)(>>> )/gs;
const PAIRED = "||**__~~`";
const MASKED_LINK = /\[[^[\]]+\]\(<?https?:\/\/(?:[^\s()]|\([^\s()]*\))+(?: "[^"\n]*")?\)/g;
/**
 * The maximum length of the Markdown, such as `**` or a code fence, that is reopened at the start of a piece of split
 * text.
 */
const MAX_REOPENING = 40;

/**
 * Cuts text into pieces of at most `limit` characters. It prefers to cut between paragraphs, then between lines, then
 * sentences, then words. Markup that spans a cut is closed and reopened.
 */
export function* splitText(text: string, limit: number = MAX_CONTENT): Generator<string> {
  let rest = text;
  while (rest.length > limit) {
    let [end, next] = findCut(rest, limit - CLOSE.length);
    if (openMarks(rest, end).length > 0) [end, next] = findCut(rest, limit - CLOSE.length - PAIRED.length);
    const marks = openMarks(rest, end);
    const closing = marks.toReversed().join("").replace(">>> ", "");
    const piece = rest.slice(0, end);
    const fence = openFence(piece);
    rest = rest.slice(next);
    if (fence === undefined) {
      if (piece.trim()) yield piece + closing;
    } else {
      const before = piece.slice(0, fence.at);
      // Neither side of the cut may be left with an empty code block.
      if (piece.slice(fence.at) !== fence.opening) yield piece + CLOSE + closing;
      else if (before.trim()) yield before.trimEnd() + closing;
      rest = rest.startsWith(FENCE) ? rest.slice(FENCE.length) : `${fence.opening}\n${rest}`;
    }
    rest = marks.join("") + rest;
  }
  if (rest.trim() || rest === text) yield rest;
}

/**
 * Returns `text` with any code block that it leaves open closed. If more text will follow (`goesOn`), it also closes
 * other open Markdown, such as a spoiler's `||`.
 */
export function closeMarkup(text: string, goesOn: boolean): string {
  const marks = goesOn ? openMarks(`${text}${PAIRED}`, text.length).filter((mark) => mark !== ">>> ") : [];
  return (marks.length > 0 ? text.trimEnd() : text) + (openFence(text) ? CLOSE : "") + marks.toReversed().join("");
}

/**
 * Returns where the first piece of `text`, of at most `room` characters, ends and where the next begins. The break
 * between them is dropped. A masked link, `[text](url)`, is not cut if it fits in the next piece.
 */
function findCut(text: string, room: number): [end: number, next: number] {
  const [end, next] = findBreak(text, room);
  for (const { index, 0: link } of text.slice(0, 2 * room).matchAll(MASKED_LINK))
    if (index < end && end < index + link.length && index > MAX_REOPENING && link.length < room - MAX_REOPENING)
      return [index, index];
  return [end, next];
}

function findBreak(text: string, room: number): [end: number, next: number] {
  const head = text.slice(0, room + 1);
  for (const [mark, kept] of [
    ["\n\n", 0],
    ["\n", 0],
    [". ", 1],
    ["。", 1],
    [" ", 0],
  ] as const) {
    const at = head.lastIndexOf(mark, room - kept);
    if (at > room / 2) return [at + kept, at + mark.length];
  }
  // There is no break nearby, so cut inside the word, but not inside a character, a mention or Markdown such as `**`.
  let end = new Intl.Segmenter().segment(text.slice(0, room + 2)).containing(room)?.index ?? room;
  if (end < room / 2) end = (text.codePointAt(room - 1) ?? 0) > 0xffff ? room - 1 : room;
  const tail = /(?:`{1,3}|[|*_~]{1,4}|<(?:[@#:at][^<>]{0,60})?)$/.exec(
    text.slice(Math.max(Math.ceil(room / 2), end - 64), end),
  );
  end -= tail?.[0].length ?? 0;
  return [end, end];
}

function openFence(text: string): { at: number; opening: string } | undefined {
  let open: { at: number; opening: string } | undefined;
  for (let at = text.indexOf(FENCE); at >= 0; at = text.indexOf(FENCE, at + FENCE.length)) {
    const language = /^[\w+#.-]{1,20}(?=\n|$)/.exec(text.slice(at + FENCE.length, at + FENCE.length + 22))?.[0];
    open = open ? undefined : { at, opening: FENCE + (language ?? "") };
  }
  return open;
}

/**
 * Returns the Markdown marks, such as `**`, that are open at the index `end`, outermost first. A paired mark that the
 * rest of the text never closes is plain text, and is left out.
 */
function openMarks(text: string, end: number): string[] {
  const open: string[] = [];
  for (const [, mark, quote] of text.slice(0, end).matchAll(MARKS)) {
    if (quote && !open.includes(quote)) open.unshift(quote);
    if (!mark || (open.at(-1) === "`" && mark !== "`")) continue;
    const at = open.indexOf(mark);
    if (at >= 0) open.splice(at, 1);
    else open.push(mark);
  }
  return open.filter((mark) => mark === ">>> " || text.includes(mark, end));
}
