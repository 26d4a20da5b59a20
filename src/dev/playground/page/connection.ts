import { useEffect, useState } from "preact/hooks";
import type { Action, ActionResult, Seat, View } from "../wire.ts";

const RETRY_MS = 1000;

/**
 * Subscribes to the server's view for this user and channel, and returns the newest one, or `undefined` before the
 * first. While the connection is lost (`isLost`), the last view is kept.
 */
export function useView(seat: Seat): { view: View | undefined; isLost: boolean } {
  const [view, setView] = useState<View>();
  const [isLost, setLost] = useState(false);
  useEffect(() => {
    let events: EventSource | undefined;
    let retry: number | undefined;
    const close = (): void => {
      events?.close();
      clearTimeout(retry);
    };
    const connect = (): void => {
      close();
      // A browser opens at most six connections to a host, so a tab in the background must not hold a connection.
      if (document.hidden) return;
      events = new EventSource(`/api/events?${new URLSearchParams({ ...seat })}`);
      events.onmessage = ({ data }) => {
        setLost(false);
        setView((old) => ({ ...old, ...JSON.parse(data) }));
      };
      events.onerror = () => {
        close();
        setLost(true);
        retry = setTimeout(connect, RETRY_MS);
      };
    };
    connect();
    document.addEventListener("visibilitychange", connect);
    return () => {
      close();
      document.removeEventListener("visibilitychange", connect);
    };
  }, [seat]);
  return { view, isLost };
}

async function post(path: string, query: object, body: BodyInit): Promise<ActionResult> {
  try {
    return await (await fetch(`${path}?${new URLSearchParams({ ...query })}`, { method: "POST", body })).json();
  } catch {
    return { error: "The playground's server cannot be reached. Is it still running?" };
  }
}

export function send(seat: Seat, action: Action): Promise<ActionResult> {
  return post("/api/actions", seat, JSON.stringify(action));
}

export function upload(file: File): Promise<ActionResult> {
  return post("/api/files", { name: file.name }, file);
}
