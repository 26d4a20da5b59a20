import { MessageFlags, MessageType } from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { useErrorBoundary, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ChatMessage } from "../../wire.ts";
import { outcomeOf } from "../inspector/run.tsx";
import { nameOf } from "../names.ts";
import { usePage } from "../page.ts";
import { Avatar, Icon, IconButton } from "../parts/icon.tsx";
import { Time } from "../parts/time.tsx";
import { Component } from "./components.tsx";
import { Embed } from "./embed.tsx";
import { Jump, Markdown } from "./markdown.tsx";
import { Attachment, fileAt } from "./media.tsx";
import { type Intent, MessageMenu } from "./menus.tsx";
import { labelled } from "./select.tsx";

const MAX_CHIPS = 3;

export function Message({ message, onIntent }: { message: ChatMessage; onIntent(intent: Intent): void }): VNode {
  const { people, seat, runs, sought, act, inspect } = usePage();
  const [anchor, setAnchor] = useState<DOMRect>();
  const { id, author, flags = 0, interaction_metadata: interaction, referenced_message: replied, used } = message;
  const name = nameOf(people, "user", author.id) ?? author.username;
  const roles = people.users.find((user) => user.id === seat.user)?.roles ?? [];
  const pingsMe =
    message.mention_everyone ||
    message.mentions.some((user) => user.id === seat.user) ||
    message.mention_roles.some((role) => roles.includes(role));
  const isEphemeral = (flags & MessageFlags.Ephemeral) !== 0;
  const related = runs.filter(
    ({ cause, made }) =>
      cause === id ||
      (cause && cause === interaction?.id) ||
      (made.includes(id) && cause !== message.message_reference?.message_id),
  );

  const article = useRef<HTMLElement>(null);
  const hadFocus = article.current?.contains(document.activeElement);
  // An edit can disable or remove the control that has the focus. The message then takes the focus, which the browser
  // would otherwise drop.
  useLayoutEffect(() => {
    if (hadFocus && document.activeElement?.matches("body, :disabled")) article.current?.focus({ preventScroll: true });
  });

  const onContextMenu = (event: MouseEvent): void => {
    if (getSelection()?.toString() || (event.target as Element).closest("a, img, dialog")) return;
    event.preventDefault();
    setAnchor(new DOMRect(event.clientX + 200, event.clientY));
  };
  return (
    <article
      ref={article}
      id={`message-${id}`}
      tabIndex={-1}
      aria-current={sought?.message === id}
      class={`message ${pingsMe ? "pings" : ""} ${isEphemeral ? "ephemeral" : ""}`}
      aria-label={`Message from ${name}`}
      onContextMenu={onContextMenu}
    >
      {used && (
        <div class="origin">
          <b>{interaction?.user.username}</b> used <span class="mention">{used}</span>
        </div>
      )}
      {replied && (
        <div class="origin">
          <Jump channel={replied.channel_id} message={replied.id} class="quote">
            <b>{replied.author.username}</b>
          </Jump>
          <div inert>
            <Markdown text={replied.content.split("\n")[0] || "…"} />
          </div>
        </div>
      )}
      {replied === null && <i class="origin">The original message was deleted.</i>}
      <Avatar name={author.username} isBot={author.bot} />
      <header>
        <b>{name}</b>
        {author.bot && <span class="badge">APP</span>}
        <Time at={Date.parse(message.timestamp)} format="t" />
        {message.isEdited && <small>(edited)</small>}
        <span class="grow" />
        {related.slice(0, MAX_CHIPS).map((run) => (
          <button
            type="button"
            class={`chip ${outcomeOf(run).tone}`}
            title="Show what the bot did"
            onClick={() => inspect(run.id)}
          >
            {run.name} · {outcomeOf(run).text}
          </button>
        ))}
        <IconButton
          icon="more"
          label="Message actions"
          class="actions"
          onClick={(button) => setAnchor(button.getBoundingClientRect())}
        />
      </header>
      <div class="body stack">
        {flags & MessageFlags.Loading ? <p class="muted thinking">{name} is thinking…</p> : <Body message={message} />}
        {message.reactions?.length ? (
          <div class="row">
            {message.reactions.map(({ emoji, count }) => (
              <button
                key={emoji.name}
                type="button"
                class="reaction"
                aria-pressed={message.mine.includes(emoji.name ?? "")}
                onClick={() => act({ type: "react", message: id, emoji: emoji.name ?? "" })}
              >
                {labelled({ id: emoji.id ?? undefined, name: emoji.name ?? "" }, String(count))}
              </button>
            ))}
          </div>
        ) : null}
        {isEphemeral && (
          <small class="only-you">
            <Icon name="eye" /> Only you can see this ·
            <button type="button" class="link" onClick={() => act({ type: "delete", message: id })}>
              Dismiss
            </button>
          </small>
        )}
      </div>
      {anchor && (
        <MessageMenu message={message} anchor={anchor} onClose={() => setAnchor(undefined)} onIntent={onIntent} />
      )}
    </article>
  );
}

function Body({ message }: { message: ChatMessage }): VNode {
  // A malformed payload that the local Discord has let through must not crash the page.
  const [error] = useErrorBoundary();
  if (error) return <p class="bad">This message cannot be shown: {String(error)}</p>;
  const { content, embeds, attachments, components = [], flags = 0 } = message;
  if (message.type === MessageType.PollResult) {
    const result = Object.fromEntries(embeds[0]?.fields?.map(({ name, value }) => [name, value]) ?? []);
    const outcome = result.victor_answer_text ? `The winner is ${result.victor_answer_text}.` : "It has no winner.";
    return (
      <p class="muted">
        The poll “{result.poll_question_text}” has closed. {outcome}
      </p>
    );
  }
  const inEmbeds = embeds.flatMap(({ image, thumbnail }) =>
    [image, thumbnail].map((media) => fileAt(attachments, media?.url)),
  );
  const loose = flags & MessageFlags.IsComponentsV2 ? [] : attachments.filter((file) => !inEmbeds.includes(file));
  return (
    <>
      {content && <Markdown text={content} />}
      {message.type === MessageType.ChannelPinnedMessage && <p class="muted">pinned a message to this channel.</p>}
      {message.message_snapshots?.map((snapshot) => (
        <Markdown text={`>>> *Forwarded*\n${snapshot.message.content}`} />
      ))}
      {message.poll && (
        <Embed
          files={[]}
          embed={{
            title: message.poll.question.text,
            description: message.poll.answers.map(({ poll_media }) => `- ${poll_media.text}`).join("\n"),
          }}
        />
      )}
      {loose.map((file) => (
        <Attachment key={file.id} file={file} />
      ))}
      {!(flags & MessageFlags.SuppressEmbeds) && embeds.map((embed) => <Embed embed={embed} files={attachments} />)}
      {components.map((item) => (
        <Component item={item} message={message} />
      ))}
    </>
  );
}
