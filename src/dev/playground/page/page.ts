import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Action, Seat, View } from "../wire.ts";

/** What every part of the page can see and do. */
export interface Page extends View {
  seat: Seat;
  sit(change: Partial<Seat>): void;
  /** Goes to the channel with that id, and there to the message, if one is given. */
  go(channel: string, message?: string): void;
  /** The message that was last gone to. It is a new object each time. */
  sought: { message: string } | undefined;
  /** Shows a refusal to the user, and gives whether there was none. */
  act(action: Action): Promise<boolean>;
  warn(text: string): void;
  /** Opens that run in the inspector. */
  inspect(run: string): void;
}

export const PageContext = createContext(undefined as unknown as Page);

export const usePage = (): Page => useContext(PageContext);

export function focusComposer(): void {
  document.querySelector<HTMLElement>(".composer [role=combobox]")?.focus();
}
