import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import type { Seat, Status, View } from "../wire.ts";
import { Chat } from "./chat/chat.tsx";
import { send } from "./connection.ts";
import { Inspector } from "./inspector/inspector.tsx";
import { nameOf, textChannels } from "./names.ts";
import { focusComposer, PageContext, type PageState } from "./page.ts";
import { IconButton } from "./parts/icon.tsx";
import { Sidebar } from "./sidebar.tsx";
import { switchTheme } from "./theme.ts";

const NOTICE_MS = 8000;

interface ShellProps {
  view: View;
  isLost: boolean;
  seat: Seat;
  onSeat(seat: Seat): void;
}

function stateOf({ isFrozen, waitingFor }: Status): [tone: string, text: string] {
  if (isFrozen) return ["bad", "Not answering"];
  return waitingFor ? ["wait", "Working…"] : ["good", "Running"];
}

/**
 * Whether a character other than a space was typed outside any text field or dialog. The composer then takes the focus.
 * The space bar is left to buttons.
 */
function isStrayTyping({ key, ctrlKey, metaKey, altKey, target }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey || !/^\S$/u.test(key)) return false;
  return !(target as Element).closest("input, textarea, dialog");
}

/** Lays out the sidebar, the chat and the inspector. In a narrow window, the sidebar and the inspector are drawers. */
export function Shell({ view, isLost, seat, onSeat }: ShellProps): VNode {
  const { people, status } = view;
  const [notice, setNotice] = useState<{ text: string; tone: string }>();
  const [asked, setAsked] = useState<{ run: string }>();
  const [sought, setSought] = useState<PageState["sought"]>();
  const [drawer, setDrawer] = useState<"sidebar" | "inspector">();
  const toggle = (name: typeof drawer) => (): void => setDrawer(drawer === name ? undefined : name);
  const page: PageState = {
    ...view,
    seat,
    sit(change) {
      onSeat({ ...seat, ...change });
      setDrawer(undefined);
      setSought(undefined);
      focusComposer();
    },
    sought,
    go(channel, message) {
      const isDm = channel === people.dmId;
      if (!isDm && !textChannels(people).some(({ id }) => id === channel))
        return page.warn("That channel is gone, or this user may not view it.");
      page.sit({ channel: isDm ? "dm" : channel });
      if (message) setSought({ message });
    },
    async act(action) {
      setNotice(undefined);
      const { error } = await send(seat, action);
      if (error) page.warn(error);
      else if (action.type === "restart") setNotice({ text: "The Worker was killed, and is back.", tone: "good" });
      return !error;
    },
    warn: (text) => setNotice({ text, tone: "bad" }),
    inspect(run) {
      setAsked({ run });
      setDrawer("inspector");
    },
  };

  useEffect(() => {
    const timer = setTimeout(() => setNotice(undefined), NOTICE_MS);
    return () => clearTimeout(timer);
  }, [notice]);
  useLayoutEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key === "Escape") {
        setDrawer(undefined);
        focusComposer();
      }
      if (isStrayTyping(event)) focusComposer();
      const step = event.altKey && { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const part = event.shiftKey ? "user" : "channel";
      const ids = (
        event.shiftKey ? people.users.filter(({ isBot }) => !isBot) : [...textChannels(people), { id: "dm" }]
      ).map(({ id }) => id);
      page.sit({ [part]: ids.at((ids.indexOf(seat[part]) + step) % ids.length) });
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  });

  const channel = nameOf(people, "channel", seat.channel);
  const channelLabel = channel ? `#${channel}` : "your DM with the bot";
  const [tone, state] = isLost ? ["bad", "Disconnected"] : stateOf(status);
  return (
    <PageContext.Provider value={page}>
      <div class="shell" data-drawer={drawer}>
        <Sidebar />
        <main>
          <header class="bar">
            <IconButton icon="list" label="Channels and users" class="opens-sidebar" onClick={toggle("sidebar")} />
            <h1 class="grow cut" title={channel}>
              {channel ? channelLabel : "Direct message"}
            </h1>
            <span class={`chip ${tone}`} role="status">
              {state}
            </span>
            <IconButton icon="theme" label="Switch between light and dark" onClick={switchTheme} />
            <IconButton icon="panel" label="Inspector" class="opens-inspector" onClick={toggle("inspector")} />
          </header>
          {isLost && (
            <div class="banner" role="alert">
              <b>The connection is lost.</b> This page goes on when the playground is started again.
            </div>
          )}
          {status.buildError && !isLost && (
            <div class="banner" role="alert">
              <b>The last good code is still running.</b>
              <pre>{status.buildError}</pre>
            </div>
          )}
          <div class="waiting" role="status" aria-label="Waiting for">
            {status.waitingFor && !isLost && (
              <p class={status.isFrozen ? "bad" : "wait"}>
                <span class="grow">{status.waitingFor}</span>
                <button type="button" class="link" onClick={() => page.act({ type: "restart" })}>
                  Restart now
                </button>
              </p>
            )}
          </div>
          <Chat channelLabel={channelLabel} />
        </main>
        <Inspector asked={asked} />
        {notice && (
          <p class={`notice ${notice.tone}`} role="alert">
            {notice.text}
          </p>
        )}
      </div>
    </PageContext.Provider>
  );
}
