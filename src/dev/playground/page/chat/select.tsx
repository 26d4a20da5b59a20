import {
  type APIMessageComponentEmoji,
  type APISelectMenuComponent,
  type APISelectMenuOption,
  ComponentType,
} from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type MentionKind, pickable } from "../names.ts";
import { usePage } from "../page.ts";
import { Dialog } from "../parts/dialog.tsx";
import { Icon } from "../parts/icon.tsx";

const KINDS: Partial<Record<ComponentType, MentionKind[]>> = {
  [ComponentType.UserSelect]: ["user"],
  [ComponentType.RoleSelect]: ["role"],
  [ComponentType.MentionableSelect]: ["user", "role"],
  [ComponentType.ChannelSelect]: ["channel"],
};

export function labelled(emoji: APIMessageComponentEmoji | undefined, label: string | undefined): string {
  return [emoji?.id ? `:${emoji.name}:` : emoji?.name, label].filter(Boolean).join(" ");
}

export function defaultsOf(menu: {
  options?: { value: string; default?: boolean }[];
  default_values?: { id: string }[];
}): string[] {
  return (
    menu.options?.flatMap((option) => (option.default ? option.value : [])) ??
    menu.default_values?.map(({ id }) => id) ??
    []
  );
}

interface SelectProps {
  menu: APISelectMenuComponent;
  label?: string;
  onPick(values: string[]): void;
}

/** Renders any of Discord's five kinds of select menu, and calls `onPick` with the chosen values. */
export function Select({ menu, label, onPick }: SelectProps): VNode {
  const { people } = usePage();
  const { min_values: min = 1, max_values: max = 1, placeholder = "Make a selection", disabled } = menu;
  const [picked, setPicked] = useState(defaultsOf(menu));
  const [draft, setDraft] = useState(picked);
  const [anchor, setAnchor] = useState<DOMRect>();
  const types = "channel_types" in menu ? menu.channel_types : undefined;
  const options: APISelectMenuOption[] =
    "options" in menu
      ? menu.options
      : pickable(people, KINDS[menu.type] ?? [], types).map(({ id, label }) => ({ value: id, label }));
  const shown = options.flatMap((option) => (picked.includes(option.value) ? option.label : [])).join(", ");

  const finish = (values: string[]): void => {
    setAnchor(undefined);
    setPicked(values);
    onPick(values);
  };
  const toggle = (value: string): void => {
    const isOn = draft.includes(value);
    if (max === 1) finish(isOn && min === 0 ? [] : [value]);
    else setDraft(isOn ? draft.filter((other) => other !== value) : [...draft, value]);
  };
  return (
    <>
      <button
        type="button"
        class="select"
        disabled={disabled}
        aria-haspopup="dialog"
        aria-label={[label ?? placeholder, shown].filter(Boolean).join(": ")}
        onClick={({ currentTarget }) => {
          setDraft(picked);
          setAnchor(currentTarget.getBoundingClientRect());
        }}
      >
        <span class={shown ? "" : "muted"}>{shown || placeholder}</span>
        <Icon name="down" />
      </button>
      {anchor && (
        <Dialog label={label ?? placeholder} anchor={anchor} onClose={() => setAnchor(undefined)}>
          {options.map((option) => (
            <button type="button" aria-pressed={draft.includes(option.value)} onClick={() => toggle(option.value)}>
              <span>
                {labelled(option.emoji, option.label)}
                {option.description && <small>{option.description}</small>}
              </span>
              {draft.includes(option.value) && <Icon name="check" />}
            </button>
          ))}
          {options.length === 0 && <p class="muted">There is nothing to pick.</p>}
          {max > 1 && (
            <button
              type="button"
              class="button style-1"
              disabled={draft.length < min || draft.length > max}
              onClick={() => finish(draft)}
            >
              Done ({min} to {max})
            </button>
          )}
        </Dialog>
      )}
    </>
  );
}
