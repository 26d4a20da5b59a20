import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ChatMessage } from "../../wire.ts";
import { nameOf } from "../names.ts";
import { usePage } from "../page.ts";
import { Time } from "../parts/time.tsx";
import { Composer } from "./composer.tsx";
import type { Intent } from "./menus.tsx";
import { Message } from "./message.tsx";
import { Modal } from "./modal.tsx";

const dayOf = (message: ChatMessage | undefined): string | undefined =>
  message && new Date(message.timestamp).toDateString();

export function Chat({ channelLabel }: { channelLabel: string }): VNode {
  const { chat, people, seat, sought } = usePage();
  const { messages, modal, isTyping } = chat;
  const [intent, setIntent] = useState<Intent>();
  const scroller = useRef<HTMLDivElement>(null);
  const lastOwn = messages.findLast(
    ({ author, interaction_metadata: used }) => (used?.user ?? author).id === seat.user,
  );
  useLayoutEffect(() => setIntent(undefined), [seat.user, seat.channel]);
  // Scrolls to the newest message when the user posts or changes channel. The list is laid out from the bottom, so
  // `top: 0` is its end, and it stays there by itself unless the user scrolls up.
  useEffect(() => void scroller.current?.scrollTo({ top: 0 }), [lastOwn?.id, chat.seat.channel]);
  const isThere = messages.some(({ id }) => id === sought?.message);
  useEffect(() => {
    const element = isThere ? document.getElementById(`message-${sought?.message}`) : null;
    element?.scrollIntoView({ block: "center" });
    element?.focus({ preventScroll: true });
  }, [sought, isThere]);
  return (
    <>
      <div class="messages" ref={scroller}>
        <div
          key={[chat.seat.user, chat.seat.channel].join()}
          role="log"
          data-user={chat.seat.user}
          aria-label={`Messages in ${channelLabel}`}
        >
          <div class="welcome">
            <h2 class="cut">This is {channelLabel}</h2>
            <p>
              Your bot is running on workerd, in a Discord that lives on this machine. Send it a command, or type{" "}
              <kbd>/</kbd> for its slash commands.
            </p>
          </div>
          {messages.map((message, index) => (
            <div key={message.id}>
              {dayOf(message) !== dayOf(messages[index - 1]) && (
                <p class="day">
                  <Time at={Date.parse(message.timestamp)} format="D" />
                </p>
              )}
              <Message message={message} onIntent={setIntent} />
            </div>
          ))}
        </div>
      </div>
      <Composer
        placeholder={`Message ${channelLabel} as ${nameOf(people, "user", seat.user)}`}
        intent={intent}
        onIntent={setIntent}
      />
      <p class="typing" role="status">
        {isTyping && "The bot is typing…"}
      </p>
      {modal && <Modal key={modal.id} modal={modal} />}
    </>
  );
}
