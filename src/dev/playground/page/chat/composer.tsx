import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Action, ShownCommand } from "../../wire.ts";
import { pickable } from "../names.ts";
import { usePage } from "../page.ts";
import { Icon, IconButton } from "../parts/icon.tsx";
import { type ShownSuggestion, useSuggestions } from "../parts/suggestions.tsx";
import { FileField, type Uploaded } from "./file-field.tsx";
import type { Intent } from "./menus.tsx";
import { SlashForm } from "./slash-form.tsx";

interface ComposerProps {
  placeholder: string;
  intent: Intent | undefined;
  onIntent(intent: Intent | undefined): void;
}

export function Composer({ placeholder, intent, onIntent }: ComposerProps): VNode {
  const { people, commands, chat, act, warn } = usePage();
  const [text, setText] = useState("");
  const [files, setFiles] = useState<Uploaded[]>([]);
  const [command, setCommand] = useState<ShownCommand>();
  const field = useRef<HTMLTextAreaElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const lastSent = useRef("");
  useLayoutEffect(() => field.current?.focus(), [command]);
  useLayoutEffect(() => {
    if (intent?.verb !== "edit") return;
    setText(intent.message.content);
    // The field is cleared however the editing ends, so that its text cannot be sent as a new message.
    return () => setText("");
  }, [intent]);
  useEffect(() => intent && field.current?.focus(), [intent]);

  const cancel = (): void => onIntent(undefined);
  const choose = (chosen: ShownCommand): void => {
    setText("");
    if (chosen.options.length > 0) setCommand(chosen);
    else void act({ type: "slash", name: chosen.name, values: {} });
  };
  const actionOf = (): Action => {
    const newest = chat.messages.at(-1);
    const [, emoji] = /^\+(\p{Emoji}\P{L}*)$/u.exec(text.trim()) ?? [];
    if (intent?.verb === "edit") return { type: "edit", message: intent.message.id, text };
    if (newest && emoji && !/^[\d#*]/.test(emoji))
      return { type: "react", message: (intent?.message ?? newest).id, emoji };
    if (/^\/\p{L}/u.test(text)) return { type: "line", text };
    return { type: "say", text, replyTo: intent?.message.id, files: files.map(({ id }) => id) };
  };
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (!text.trim() && files.length === 0) return;
    lastSent.current = text;
    const action = actionOf();
    if (action.type === "edit") return void ((await act(action)) && cancel());
    // Only a message sends the files. They stay in the composer after a command or a reaction.
    const sent = action.type === "say" ? files : [];
    setText("");
    setFiles(files.filter((file) => !sent.includes(file)));
    cancel();
    if (await act(action)) return;
    setText((typed) => typed || text);
    setFiles((newer) => [...sent, ...newer]);
    onIntent(intent);
  };

  const isSlash = text.startsWith("/") && !intent;
  const word = /(?<!\S)[@#][\w-]*$/.exec(text)?.[0] ?? "";
  const typed = text.slice(1).trimEnd().toLowerCase();
  const commandItems: ShownSuggestion[] = commands
    .filter(({ kind, name }) => isSlash && kind === "slash" && name.includes(typed))
    .sort((a, b) => a.name.indexOf(typed) - b.name.indexOf(typed) || a.name.localeCompare(b.name))
    .map((item) => ({ label: `/${item.name}`, detail: item.description, pick: () => choose(item) }));
  const nameItems: ShownSuggestion[] = pickable(people, ["user", "role", "channel"])
    .filter(({ label }) => word && label.toLowerCase().startsWith(word.toLowerCase()))
    .map(({ label }) => ({ label, pick: () => setText(`${text.slice(0, -word.length)}${label} `) }));
  // No suggestions are shown once the typed @name or #name is complete, so that Enter sends the message.
  const names = nameItems.some(({ label }) => label === word) ? [] : nameItems;
  const suggestions = useSuggestions(word ? "Mention" : "Commands", text, word ? names : commandItems);

  const onKeyDown = (event: KeyboardEvent): void => {
    if (suggestions.onKey(event) || event.isComposing) return;
    if (event.key === "Enter" && !event.shiftKey) void submit(event);
    if (event.key === "Escape") cancel();
    if (event.key === "ArrowUp" && !event.altKey && !text) {
      event.preventDefault();
      setText(lastSent.current);
    }
  };
  if (command) return <SlashForm command={command} onDone={() => setCommand(undefined)} />;
  return (
    <form class="composer" onSubmit={submit}>
      {suggestions.list}
      {chat.refusal && <p class="hint refusal">{chat.refusal}</p>}
      {intent && (
        <div class="hint">
          <span>
            {intent.verb === "edit" ? "Editing your message" : `Replying to ${intent.message.author.username}`}
          </span>
          <IconButton icon="close" label="Cancel" onClick={cancel} />
        </div>
      )}
      {files.length > 0 && (
        <div class="hint">
          <span class="cut">{files.map(({ name }) => name).join(", ")}</span>
          <IconButton icon="close" label="Remove the files" onClick={() => setFiles([])} />
        </div>
      )}
      <div class="box">
        <FileField
          label="Files"
          multiple
          inputRef={picker}
          onFiles={(more) => {
            setFiles((old) => [...old, ...more]);
            field.current?.focus();
          }}
          onError={warn}
        />
        <textarea
          {...suggestions.props}
          ref={field}
          rows={1}
          aria-label="Message"
          placeholder={placeholder}
          value={text}
          onInput={({ currentTarget }) => setText(currentTarget.value)}
          onKeyDown={onKeyDown}
        />
        <IconButton icon="plus" label="Attach files" onClick={() => picker.current?.click()} />
        <button type="submit" class="send" aria-label="Send">
          <Icon name="send" />
        </button>
      </div>
    </form>
  );
}
