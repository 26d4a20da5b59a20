import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { UserMenu } from "./chat/menus.tsx";
import { nameOf, textChannels } from "./names.ts";
import { focusComposer, usePage } from "./page.ts";
import { Avatar, Icon, IconButton } from "./parts/icon.tsx";

export function Sidebar(): VNode {
  const { people, seat, chat, sit } = usePage();
  const [menu, setMenu] = useState<{ user: string; anchor: DOMRect }>();
  const read = useRef(new Set<string | undefined>([undefined])).current;
  read.add(chat.messages.at(-1)?.id);
  const place = (id: string, name: string, newest: string | undefined): VNode => (
    <button
      key={id}
      type="button"
      class="place"
      aria-current={id === seat.channel}
      onClick={() => {
        sit({ channel: id });
        requestAnimationFrame(focusComposer);
      }}
    >
      <Icon name={id === "dm" ? "at" : "hash"} />
      <span class="grow">{name}</span>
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
      {textChannels(people).map(({ id, name, newest }) => place(id, name, newest))}
      <h2>Direct messages</h2>
      {place("dm", people.users.find(({ isBot }) => isBot)?.name ?? "bot", people.newestDm)}
      <span class="grow" />
      <h2>Speak as</h2>
      {people.users
        .filter(({ isBot }) => !isBot)
        .map(({ id, name, nick, roles, isMember }) => (
          <div key={id} class="person">
            <button type="button" class="place" aria-pressed={id === seat.user} onClick={() => sit({ user: id })}>
              <Avatar name={name} />
              {nick ?? name}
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
