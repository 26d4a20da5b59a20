import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Action, Seat, View } from "../wire.ts";

/** The state and the actions that every part of the page shares. */
export interface PageState extends View {
  seat: Seat;
  sit(change: Partial<Seat>): void;
  /** Opens the channel with this id, and scrolls to the message if a message is given. */
  go(channel: string, message?: string): void;
  /**
   * The message that `go` was last asked to show, until the user or the channel changes. Each call makes a new object,
   * so that the page scrolls again.
   */
  sought: { message: string } | undefined;
  /** Sends an action to the server, and returns whether it succeeded. A refusal is shown to the user. */
  act(action: Action): Promise<boolean>;
  warn(text: string): void;
  /** Opens that run in the inspector. */
  inspect(run: string): void;
}

export const PageContext = createContext(undefined as unknown as PageState);

export const usePage = (): PageState => useContext(PageContext);

export function focusComposer(): void {
  document.querySelector<HTMLElement>(".composer [role=combobox]")?.focus();
}
