import { render, type VNode } from "preact";
import { useState } from "preact/hooks";
import type { Seat } from "../wire.ts";
import { useView } from "./connection.ts";
import { Shell } from "./shell.tsx";
import { restoreTheme } from "./theme.ts";

function App(): VNode {
  // The user and the channel are empty until they are chosen, and the server then uses its defaults.
  const [chosen, choose] = useState<Seat>({ user: "", channel: "" });
  const { view, isLost } = useView(chosen);
  if (!view) return <p class="empty">{isLost ? "The playground's server cannot be reached." : "Connecting…"}</p>;
  const exists = chosen.channel === "dm" || view.people.channels.some(({ id }) => id === chosen.channel);
  const seat = { user: chosen.user || view.chat.seat.user, channel: exists ? chosen.channel : view.chat.seat.channel };
  return <Shell view={view} isLost={isLost} seat={seat} onSeat={choose} />;
}

restoreTheme();
render(<App />, document.body);
