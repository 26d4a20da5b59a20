import { ApplicationCommandOptionType as Type } from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { CommandOption, OptionChoice, People, ShownCommand } from "../../wire.ts";
import { send } from "../connection.ts";
import { type MentionKind, pickable } from "../names.ts";
import { usePage } from "../page.ts";
import { Icon, IconButton } from "../parts/icon.tsx";
import { useSuggestions } from "../parts/suggestions.tsx";
import { FileField } from "./file-field.tsx";

/** The bot is asked for suggestions once the typing has paused for this long. */
const PAUSE_MS = 120;

const KINDS: Record<number, MentionKind[]> = {
  [Type.User]: ["user"],
  [Type.Role]: ["role"],
  [Type.Mentionable]: ["user", "role"],
  [Type.Channel]: ["channel"],
};

/**
 * What the user has entered for one option of a slash command. `value` is set if they picked from a list or chose a
 * file, and is then sent instead of `text`.
 */
interface OptionInput {
  text: string;
  value?: string;
}

function choicesOf({ type, choices, channel_types }: CommandOption, people: People): OptionChoice[] {
  if (type === Type.Boolean) return ["true", "false"].map((name) => ({ name, value: name }));
  return (
    choices ?? pickable(people, KINDS[type] ?? [], channel_types).map(({ id, label }) => ({ name: label, value: id }))
  );
}

/**
 * The form in which the user fills in a slash command's options and sends it. It replaces the composer until `onDone`.
 */
export function SlashForm({ command, onDone }: { command: ShownCommand; onDone(): void }): VNode {
  const { people, seat, act, warn } = usePage();
  const { name, options } = command;
  const form = useRef<HTMLFormElement>(null);
  const isSending = useRef(false);
  const [entries, setEntries] = useState(new Map<string, OptionInput>());
  const [focused, setFocused] = useState<CommandOption>();
  const [offered, setOffered] = useState<{ for: string; choices: OptionChoice[] }>();
  const enter = (option: CommandOption, entry: OptionInput): void =>
    setEntries((old) => new Map(old).set(option.name, entry));
  const valuesOf = (): Record<string, string> =>
    Object.fromEntries(
      [...entries].filter(([, entry]) => entry.text).map(([key, { text, value = text }]) => [key, value]),
    );
  const { text = "", value: picked } = entries.get(focused?.name ?? "") ?? {};
  const question = `${focused?.name} ${text}`;

  useLayoutEffect(() => form.current?.querySelector("input")?.focus(), []);
  useEffect(() => {
    if (!focused?.autocomplete || picked !== undefined) return;
    let isCurrent = true;
    const timer = setTimeout(async () => {
      const values = { ...valuesOf(), [focused.name]: text };
      const { choices = [], error } = await send(seat, { type: "slash", name, values, focused: focused.name });
      if (isCurrent && error) warn(error);
      if (isCurrent) setOffered({ for: question, choices });
    }, PAUSE_MS);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [question, picked]);

  const local = focused
    ? choicesOf(focused, people).filter((choice) => choice.name.toLowerCase().includes(text.toLowerCase()))
    : [];
  const available = offered?.for === question ? offered.choices : local;
  const choices = picked === undefined ? available : [];
  const suggestions = useSuggestions(
    focused?.name ?? "",
    text,
    choices.map((choice) => ({
      label: choice.name,
      pick() {
        if (!focused) return;
        enter(focused, { text: choice.name, value: String(choice.value) });
        form.current?.querySelectorAll("input")[options.indexOf(focused) + 1]?.focus();
      },
    })),
    !text && !focused?.required,
  );

  const submit = async (event: SubmitEvent): Promise<void> => {
    event.preventDefault();
    if (isSending.current) return;
    isSending.current = true;
    if (await act({ type: "slash", name, values: valuesOf() })) onDone();
    isSending.current = false;
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (suggestions.onKey(event)) return;
    const isEmpty = [...entries.values()].every((entry) => !entry.text);
    if (event.key === "Escape" || (event.key === "Backspace" && isEmpty && !event.repeat)) onDone();
  };
  return (
    <form ref={form} class="composer" aria-label={`/${name}`} onSubmit={submit} onKeyDown={onKeyDown}>
      {suggestions.list}
      <div class="hint">
        <span>
          <b>{focused?.name ?? `/${name}`}</b> {(focused ?? command).description}
        </span>
        <IconButton icon="close" label="Cancel the command" onClick={onDone} />
      </div>
      <div class="box">
        <div class="options">
          <b>/{name}</b>
          {options.map((option) => (
            <span class={option.required ? "option" : "option optional"}>
              {option.name}
              {option.type === Type.Attachment ? (
                <FileField
                  label={option.name}
                  required={option.required}
                  onFiles={([file]) => enter(option, { text: file?.name ?? "", value: file?.id })}
                  onError={warn}
                />
              ) : (
                <input
                  {...(focused === option && suggestions.props)}
                  type="text"
                  aria-label={option.name}
                  required={option.required}
                  placeholder={option.required ? "" : "optional"}
                  value={entries.get(option.name)?.text ?? ""}
                  onInput={({ currentTarget }) => enter(option, { text: currentTarget.value })}
                  onFocus={() => setFocused(option)}
                  onBlur={() => setFocused(undefined)}
                />
              )}
            </span>
          ))}
        </div>
        <button type="submit" class="send" aria-label="Send">
          <Icon name="send" />
        </button>
      </div>
    </form>
  );
}
