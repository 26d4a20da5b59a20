import { rulesExtended, SimpleMarkdown } from "discord-markdown-parser";
import type { ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { People } from "../../wire.ts";
import { nameOf } from "../names.ts";
import { usePage } from "../page.ts";
import { Time } from "../parts/time.tsx";

type MarkdownRule = (typeof rulesExtended)[string];
type MarkdownNode = { type: string; content?: MarkdownNode[] | string; level?: number } & Partial<
  Record<"id" | "name" | "fullName" | "navigation" | "target" | "timestamp" | "format" | "indent" | "mark", string>
>;

const atLineStart =
  (pattern: RegExp): MarkdownRule["match"] =>
  (source, { prevCapture }) =>
    (prevCapture?.[0]?.endsWith("\n") ?? true) ? pattern.exec(source) : null;

const matching = (name: string, match: MarkdownRule["match"]): MarkdownRule => ({
  ...(rulesExtended[name] as MarkdownRule),
  match,
});

/**
 * A parser of Discord's markdown. It extends the library's rules, which lack lists, two styles of timestamp, and
 * headings straight after a quote.
 */
const parser = SimpleMarkdown.parserFor({
  ...rulesExtended,
  heading: matching("heading", atLineStart(/^(#{1,3}) +([^\n]+)\n?/)),
  subtext: matching("subtext", atLineStart(/^-# +([^\n]+)\n?/)),
  timestamp: matching("timestamp", (source) => /^<t:(-?\d{1,13})(?::([RtTdDfFsS]))?>/.exec(source)),
  item: {
    order: 0,
    match: atLineStart(/^( *)([-*]|\d{1,9}\.) +([^\n]+)\n?/),
    // A list item's text is parsed as if it followed a space (`prevCapture`) and did not start a line, so that it is
    // not taken for another item.
    parse: ([, indent, mark, text = ""], parse, state) => ({
      indent,
      mark,
      content: parse(text, { ...state, prevCapture: [" "] }),
    }),
  } satisfies MarkdownRule,
} as never);

function parse(text: string): MarkdownNode[] {
  try {
    const nodes = parser(text, { inline: true }) as MarkdownNode[];
    // A code block ends its own line, so the line break after it is dropped.
    return nodes.filter(({ type }, index) => type !== "br" || nodes[index - 1]?.type !== "codeBlock");
  } catch {
    // The text is shown unformatted if parsing fails, as when deep nesting overflows the parser's stack.
    return [{ type: "text", content: text }];
  }
}

/** Renders Discord's markdown. The parsed tree becomes elements directly, so a message cannot inject HTML. */
export function Markdown({ text }: { text: string }): VNode {
  const { people } = usePage();
  const nodes = useMemo(() => parse(text), [text]);
  return <div class="markdown">{nodes.map((node) => draw(node, people))}</div>;
}

const IN_DISCORD = /^https?:\/\/(?:\w+\.)?discord(?:app)?\.com\/channels\/(?:\d+|@me)\/(\d+)(?:\/(\d+))?/i;

/** A link to a channel of the local Discord, or to a message in that channel. */
export function Jump(props: { channel: string; message?: string; class?: string; children: ComponentChildren }): VNode {
  const { channel, message, ...rest } = props;
  const { go } = usePage();
  const onClick = (event: MouseEvent): void => {
    event.preventDefault();
    go(channel, message);
  };
  return <a {...rest} href={`#${channel}`} onClick={onClick} />;
}

/**
 * A link to the web or into the local Discord. For any other URL, such as `javascript:`, the children are shown without
 * a link.
 */
export function Link(props: { to: string | undefined; class?: string; children: ComponentChildren }): VNode {
  const { to = "", ...rest } = props;
  const [, channel, message] = IN_DISCORD.exec(to) ?? [];
  if (channel) return <Jump {...rest} channel={channel} message={message} />;
  if (!/^https?:\/\//i.test(to)) return <span {...rest} />;
  return <a {...rest} href={to} title={to} target="_blank" rel="noopener noreferrer" />;
}

export function Spoiler({ when, children }: { when: boolean | undefined; children: ComponentChildren }): VNode {
  const [isShown, setShown] = useState(false);
  if (!when || isShown) return <span class={when ? "spoiled" : "contents"}>{children}</span>;
  return (
    <button type="button" class="spoiler" aria-label="Show the spoiler" onClick={() => setShown(true)}>
      <span inert>{children}</span>
    </button>
  );
}

const TAGS = {
  em: "em",
  strong: "strong",
  underline: "u",
  strikethrough: "s",
  inlineCode: "code",
  blockQuote: "blockquote",
  codeBlock: "pre",
  subtext: "small",
} as const;

function bulletOf({ mark, indent }: MarkdownNode): string {
  if (mark?.endsWith(".")) return mark;
  return indent ? "◦" : "•";
}

function draw(node: MarkdownNode, people: People): ComponentChildren {
  const { type, content, id = "" } = node;
  const inner = Array.isArray(content) ? content.map((child) => draw(child, people)) : content;
  const mention = (text: string): VNode => <span class="mention">{text}</span>;
  const Tag = TAGS[type as keyof typeof TAGS] as "em" | undefined;
  if (Tag) return <Tag>{inner}</Tag>;
  switch (type) {
    case "br":
    case "newline":
      return "\n";
    case "heading":
      return <strong class={`heading level-${node.level}`}>{inner}</strong>;
    case "item":
      return (
        <span class={node.indent ? "item nested" : "item"}>
          <span>{bulletOf(node)}</span>
          <span>{inner}</span>
        </span>
      );
    case "link":
    case "url":
    case "autolink":
      return <Link to={node.target}>{inner}</Link>;
    case "spoiler":
      return <Spoiler when>{inner}</Spoiler>;
    case "user":
    case "role":
      return mention(`@${nameOf(people, type, id)?.replace(/^@/, "") ?? `unknown-${type}`}`);
    case "channel":
      return (
        <Jump channel={id} class="mention">
          #{nameOf(people, type, id) ?? "unknown-channel"}
        </Jump>
      );
    case "everyone":
    case "here":
      return mention(`@${type}`);
    case "slashCommand":
      return mention(`/${node.fullName}`);
    case "guildNavigation":
      return mention(`#${node.navigation}`);
    case "timestamp":
      return <Time at={Number(node.timestamp) * 1000} format={node.format} />;
    case "emoji":
      return `:${node.name}:`;
    case "twemoji":
      return node.name;
    default:
      return inner;
  }
}
