import { MessageFlags } from "discord-api-types/v10";
import { type Context, innerOf } from "../context/index.ts";
import {
  type IdLike,
  isLayout,
  MAX_CONTENT,
  type Message,
  type MessageContent,
  type MessagePayload,
  orMissing,
  splitMessage,
  toOutgoing,
  toPayload,
} from "../discord/index.ts";
import { DefinitionError, LimitError } from "../errors/index.ts";
import { phrase } from "../text/index.ts";
import type { Duration } from "../values/index.ts";
import type { ComponentContext } from "./context.ts";
import { type ActionRow, type ButtonLook, button, menu, rows } from "./controls.ts";
import { OWN_ID } from "./pattern.ts";

/**
 * The number of clicks after which a paginator ends. That stays far below the limit on a run's steps, so that the pages
 * can take steps of their own.
 */
const MAX_CLICKS = 200;

/**
 * The pages of a paginator: a list of messages, one long text to split, or `{ count, page }`. The function `page` makes
 * each page when the user turns to it, and its `index` counts from 0.
 */
export type Pages =
  string | readonly MessageContent[] | { count: number; page(index: number): MessageContent | Promise<MessageContent> };

export interface PageButton extends ButtonLook {
  /**
   * Handles a click. `page` is the current page's index. Return an index to turn to that page, or `"stop"` to end the
   * paginator.
   */
  run(click: ComponentContext, page: number): unknown;
}

/** The options of `paginate`. */
export interface PaginatorOptions {
  /**
   * How long the paginator lasts after the last click. The default is ten minutes. For a private paginator, stay under
   * 15 minutes, or its buttons cannot be disabled at the end.
   */
  timeout?: Duration;
  /** The user who may turn pages, or `"anyone"`. The default is the user whom the handler is answering. */
  from?: IdLike | "anyone";
  /** With `true`, the first page follows the last. */
  loop?: boolean;
  /** Extra buttons, shown after those that turn the pages. */
  buttons?: readonly PageButton[];
  /** With `true`, only the user sees the paginator. This works only in answer to an interaction. */
  ephemeral?: boolean;
  /** A user or a channel to send the pages to. By default they are sent as a reply. */
  to?: { send(content: MessageContent): Promise<Message> };
}

/** Sets of pages, with a menu to choose among them. */
export interface PageGroups {
  groups: readonly { label: string; pages: Pages }[];
}

type Book = Exclude<Pages, string | readonly MessageContent[]>;

function toBook(pages: Pages, length: number): Book {
  if (typeof pages === "object" && "page" in pages) return pages;
  // A page that is too large for one message becomes several.
  const parts = [pages]
    .flat()
    .flatMap((page) => splitMessage(toOutgoing(page, false), Number.POSITIVE_INFINITY, length) as MessagePayload[]);
  return { count: parts.length, page: (index) => parts[index] ?? "" };
}

/**
 * Turns a page into an edit. An edit keeps the fields that it leaves out, so each page clears what the previous page
 * may have had. A message cannot go back from a Components V2 layout to text, so every page after a layout becomes a
 * layout.
 */
function toPage(content: MessageContent, index: number, followsLayout: boolean): MessagePayload {
  if (splitMessage(toOutgoing(content, false), Number.POSITIVE_INFINITY).length > 1)
    throw new LimitError(`Page ${index + 1} does not fit in one message. Make smaller pages, or pass a list.`, 2000);
  const given = toPayload(content);
  const { components = [], flags = 0 } = given;
  const page = followsLayout ? toPayload({ ...given, components, flags: flags | MessageFlags.IsComponentsV2 }) : given;
  const attachments = page.files?.map(({ name }, id) => ({ id: String(id), filename: name })) ?? [];
  return { ...(isLayout(page) ? {} : { content: "", embeds: [] }), attachments, ...page };
}

/**
 * Sends a message with buttons that turn its pages. Like any other wait, it keeps working through deploys. It resolves
 * when the paginator ends: at the timeout, after 200 clicks, or when one of your `buttons` returns `"stop"`. A single
 * page with no `buttons` is only sent, and the call resolves at once.
 *
 * ```ts
 * await paginate(ctx, ["Rule 1: Be kind.", "Rule 2: No spam.", "Rule 3: Stay on topic."], { timeout: "5m" });
 * ```
 */
export async function paginate(ctx: Context, pages: Pages | PageGroups, options: PaginatorOptions = {}): Promise<void> {
  const { timeout = "10m", from, loop = false, buttons = [], ephemeral, to } = options;
  const inner = innerOf(ctx);
  // A page is shown by an edit, which cannot be split. So with a translator, pages leave space for the text to grow.
  const length = inner.host.link.translate ? MAX_CONTENT * 0.75 : MAX_CONTENT;
  const groups = (typeof pages === "object" && "groups" in pages ? pages.groups : [{ label: "", pages }]).map(
    (group) => ({ ...group, ...toBook(group.pages, length) }),
  );
  if (groups.length > 25)
    throw new LimitError(`A paginator has ${groups.length} groups, and a menu holds 25. Merge some.`, 25);
  let [book] = groups;
  if (!book || groups.some(({ count }) => !(count >= 1)))
    throw new DefinitionError(
      "paginate was given no pages, or a group without pages. If the list is empty, reply that there is nothing to show.",
    );
  let index = 0;
  const say = await inner.say();

  const controls = (open: typeof book & {}, ended: boolean): ActionRow[] => {
    const turn = (id: string, label: string, isAtEnd: boolean): ReturnType<typeof button> =>
      button({ id: OWN_ID + id, label, disabled: ended || isAtEnd });
    const [isFirst, isLast] = [index === 0, index === open.count - 1];
    const turners = [
      turn("first", say(phrase("pages.first")), isFirst),
      turn("previous", say(phrase("pages.previous")), isFirst && !loop),
      turn("page", `${index + 1}/${open.count}`, true),
      turn("next", say(phrase("pages.next")), isLast && !loop),
      turn("last", say(phrase("pages.last")), isLast),
    ];
    const choices = groups.map((group, position) => ({
      label: group.label,
      value: String(position),
      default: group === open,
    }));
    return rows(
      ...(open.count > 1 ? turners : []),
      ...(groups.length > 1 ? [menu({ id: `${OWN_ID}group`, options: choices, disabled: ended })] : []),
      ...buttons.map((look, position) =>
        button({ ...look, id: `${OWN_ID}button:${position}`, disabled: ended || look.disabled }),
      ),
    );
  };
  let own: NonNullable<MessagePayload["components"]> = [];
  let hasLayout = false;
  const view = async (open: typeof book & {}): Promise<MessagePayload> => {
    const page = toPage(await open.page(index), index, hasLayout);
    hasLayout = isLayout(page);
    own = page.components ?? [];
    return { ...page, components: [...own, ...controls(open, false)] };
  };
  const ended = (open: typeof book & {}): MessagePayload => ({ components: [...own, ...controls(open, true)] });

  const first = { ...(await view(book)), ...(ephemeral === undefined ? {} : { ephemeral }) };
  let message = await (to ? to.send(first) : ctx.reply(first));
  if (controls(book, false).length === 0) return;
  for (let clicks = 0; clicks < MAX_CLICKS; clicks++) {
    // A page's own controls are left to their handlers.
    const filter = ({ customId }: ComponentContext): boolean => customId.startsWith(OWN_ID);
    const click = await ctx.waitFor("component", { message, timeout, from, filter });
    if (!click) break;
    const [action = "", position] = click.customId.slice(OWN_ID.length).split(":");
    const wish = await buttons[Number(position)]?.run(click, index);
    // Once a click has been replied to, its token no longer reaches a private message that was clicked. So the page is
    // then shown by editing that message, and not by answering the click.
    const show = (content: MessagePayload): Promise<Message> =>
      innerOf(click).responder?.hasReplied ? message.edit(content) : click.update(content);
    // The buttons are disabled, unless the `run` of the clicked button has deleted the message.
    if (wish === "stop") return void (await orMissing(show(ended(book))));
    if (action === "group") book = groups[Number(click.values[0])] ?? book;
    const wanted =
      { first: 0, group: 0, previous: index - 1, next: index + 1, last: book.count - 1 }[action] ??
      (Number.isInteger(wish) ? Number(wish) : index);
    index = loop ? (wanted + book.count) % book.count : wanted;
    index = Math.max(0, Math.min(book.count - 1, index));
    const hadReplied = innerOf(click).responder?.hasReplied;
    const shown = await show(await view(book));
    if (!hadReplied) message = shown;
  }
  // The buttons are disabled if possible. The message may have been deleted, or be a private message whose token has
  // expired.
  await message.edit(ended(book)).catch(() => {});
}
