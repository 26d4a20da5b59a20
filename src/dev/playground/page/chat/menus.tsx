import { MessageFlags } from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import type { ChatMessage } from "../../wire.ts";
import { usePage } from "../page.ts";
import { Dialog } from "../parts/dialog.tsx";

const EMOJI = ["👍", "👎", "⭐", "❤️", "🎉", "✅", "❌"];

/** The message that the composer is replying to or editing. */
export interface Intent {
  verb: "reply" | "edit";
  message: ChatMessage;
}

interface MenuProps {
  anchor: DOMRect;
  onClose(): void;
}

function Item({ label, onClose, run }: { label: string; onClose(): void; run(): unknown }): VNode {
  const choose = (): void => {
    onClose();
    run();
  };
  return (
    <button type="button" onClick={choose}>
      {label}
    </button>
  );
}

/** Lists the bot's context menu commands for a user, and for a message if `message` is given. */
function Apps({ message, target, onClose }: { message?: string; target?: string; onClose(): void }): VNode {
  const { commands, act } = usePage();
  const apps = commands.filter(({ kind }) => (kind === "message" && message) || kind === "user");
  return (
    <>
      <h2>Apps</h2>
      {apps.map(({ kind, name }) => (
        <Item
          label={name}
          onClose={onClose}
          run={() => act({ type: "menu", name, ...(kind === "user" ? { target } : { message }) })}
        />
      ))}
      {apps.length === 0 && <p class="muted">The bot has no context menu for this.</p>}
    </>
  );
}

export function UserMenu({ user, anchor, onClose }: MenuProps & { user: string }): VNode {
  const { people, act } = usePage();
  const isMember = people.users.find(({ id }) => id === user)?.isMember;
  return (
    <Dialog label="Apps" anchor={anchor} onClose={onClose}>
      <Item
        label={isMember ? "Leave the guild" : "Join the guild"}
        onClose={onClose}
        run={() => act({ type: isMember ? "leave" : "join", target: user })}
      />
      <Apps target={user} onClose={onClose} />
    </Dialog>
  );
}

export function MessageMenu({
  message,
  anchor,
  onClose,
  onIntent,
}: MenuProps & { message: ChatMessage; onIntent(intent: Intent): void }): VNode {
  const { act, warn, seat, people } = usePage();
  const { id, author, channel_id, flags = 0 } = message;
  const link = `https://discord.com/channels/${seat.channel === "dm" ? "@me" : people.guildId}/${channel_id}/${id}`;
  const copyLink = (): Promise<void> =>
    navigator.clipboard.writeText(link).catch(() => warn(`The browser did not let the page copy ${link}`));
  return (
    <Dialog label="Message actions" anchor={anchor} onClose={onClose}>
      {!(flags & MessageFlags.Ephemeral) && (
        <>
          <div class="emoji">
            {EMOJI.map((emoji) => (
              <Item label={emoji} onClose={onClose} run={() => act({ type: "react", message: id, emoji })} />
            ))}
          </div>
          <Item label="Reply" onClose={onClose} run={() => onIntent({ verb: "reply", message })} />
        </>
      )}
      {author.id === seat.user && (
        <Item label="Edit" onClose={onClose} run={() => onIntent({ verb: "edit", message })} />
      )}
      <Item label="Copy link" onClose={onClose} run={copyLink} />
      <Item label="Delete" onClose={onClose} run={() => act({ type: "delete", message: id })} />
      <Apps message={id} target={author.id} onClose={onClose} />
    </Dialog>
  );
}
