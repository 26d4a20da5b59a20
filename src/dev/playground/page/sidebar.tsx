import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { ShownChannel } from "../wire.ts";
import { Link } from "./chat/markdown.tsx";
import { UserMenu } from "./chat/menus.tsx";
import { nameOf, textChannels } from "./names.ts";
import { usePage } from "./page.ts";
import { Avatar, Icon, IconButton } from "./parts/icon.tsx";

const THREAD_ICONS = { open: "thread", archived: "thread", locked: "lock" } as const;

function iconOf(id: string, thread: ShownChannel["thread"]): "at" | "hash" | "thread" | "lock" {
  if (id === "dm") return "at";
  return thread ? THREAD_ICONS[thread] : "hash";
}

export function Sidebar(): VNode {
  const { people, seat, chat, status, stored, sit } = usePage();
  const [menu, setMenu] = useState<{ user: string; anchor: DOMRect }>();
  const read = useRef(new Set<string | undefined>([undefined])).current;
  read.add(chat.messages.at(-1)?.id);
  const channelButton = ({ id, name, newest, thread }: Omit<ShownChannel, "type">): VNode => (
    <button
      key={id}
      type="button"
      class={`place ${thread ? `thread ${thread}` : ""}`}
      title={name}
      aria-current={id === seat.channel}
      onClick={() => sit({ channel: id })}
    >
      <Icon name={iconOf(id, thread)} />
      <span class="grow cut">{name}</span>
      {thread && thread !== "open" && <small>{thread}</small>}
      {!read.has(newest) && <span class="unread" role="img" aria-label="unread" />}
    </button>
  );
  return (
    <nav class="sidebar" aria-label="Channels and users">
      <div class="bar">
        <img src="/icon.svg" alt="" />
        <b>edgecog</b>
        <small>playground</small>
      </div>
      <h2>{people.guild}</h2>
      {textChannels(people).map(channelButton)}
      <h2>Direct messages</h2>
      {channelButton({
        id: "dm",
        name: people.users.find(({ isBot }) => isBot)?.name ?? "bot",
        newest: people.newestDm,
      })}
      <h2>Routes</h2>
      <p class="routes">
        {stored.routes.map((name) => (
          <Link key={name} to={`${status.workerUrl}/${name}`} class="cut">
            {new URL(status.workerUrl).host}/{name}
          </Link>
        ))}
        {stored.routes.length === 0 && <span class="muted">{status.workerUrl}/…</span>}
      </p>
      <span class="grow" />
      <h2>Speak as</h2>
      {people.users
        .filter(({ isBot }) => !isBot)
        .map(({ id, name, nick, roles, isMember }) => (
          <div key={id} class="person">
            <button type="button" class="place" aria-pressed={id === seat.user} onClick={() => sit({ user: id })}>
              <Avatar name={name} />
              <span class="cut">{nick ?? name}</span>
              <small>
                {isMember ? roles.map((role) => nameOf(people, "role", role)).join(", ") : "not in the guild"}
              </small>
            </button>
            <IconButton
              icon="more"
              class="actions"
              label={`Apps for ${name}`}
              onClick={(button) => setMenu({ user: id, anchor: button.getBoundingClientRect() })}
            />
          </div>
        ))}
      {menu && <UserMenu {...menu} onClose={() => setMenu(undefined)} />}
    </nav>
  );
}
